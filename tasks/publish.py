"""Tonight's orders, the report, and the run's record."""

import shutil
from dataclasses import dataclass, replace

import pandas as pd

from ..pipelines import store
from ..pipelines.backtest.comparison import against_the_rest, split_gain
from ..pipelines.backtest.reality import DOUBT, check_reality
from ..pipelines.backtest.scores import totals
from ..pipelines.errors import InputError
from ..pipelines.forecast.model import forecast_table
from ..pipelines.forecast.training import Fitted
from ..pipelines.ingest.history import History
from ..pipelines.policies.candidates import SIMPLE_RULE
from ..pipelines.policies.champion import load_champion
from ..pipelines.report.artifacts import champion_decision, largest_orders, policy_table
from ..pipelines.report.limits import with_backtest
from ..pipelines.report.orders import Tonight, decide_tonight
from ..pipelines.report.run_page import Findings, write_run_page
from ..pipelines.report.summary import RunSummary, manifest
from ..pipelines.report.totals import compare_total
from ..pipelines.report.workbook import write_workbook
from ..pipelines.segments.tables import PriceTables
from ..pipelines.uncensor.correction import Seen, hidden_units
from ..pipelines.validate.suites import validate_tonight
from ..pipelines.workspace.files import write_json, write_table
from ..pipelines.workspace.runs import Run, publish_run
from .backtest import load_scores
from .challenge import Chosen
from .demand import load_correction, load_demand, load_held_out
from .learning import Learnt
from .stage import Stages, stage


@dataclass(frozen=True)
class Ordered:
    champion: str
    tonight: Tonight
    chosen: Chosen


@stage("Writing the orders")
def write_orders(stages: Stages, run: Run, learnt: Learnt, chosen: Chosen) -> Ordered:
    """They come from the champion as it was saved, as they do in `recommend`."""
    history = store.load(History, learnt.data.history)
    champion, policy = load_champion(chosen.acting, learnt.registry)
    mapper, config = stages.cluster.stream, run.config
    known = None
    if load_correction(learnt.demand) == champion.correction:
        known = Seen.gathered(load_demand(learnt.demand, "nightly"))
    tonight = decide_tonight(
        history, champion, policy, config.pricing, config.limits, known, mapper
    )
    forecast = forecast_table(history, tonight.forecasts, mapper)
    stages.cluster.close()
    validate_tonight(config, history, tonight)
    warnings = [*compare_total(run.config, history, tonight.period_total), *tonight.warnings]
    stages.teller.warn(*warnings)
    write_table(tonight.orders, run.folder / "orders.csv")
    write_workbook(tonight.orders, history.as_of, run.folder / "orders.xlsx")
    write_table(forecast, run.folder / "forecast.parquet")
    stages.teller.show("Largest orders", largest_orders(tonight.orders, warnings))
    return Ordered(champion.name, tonight, chosen)


@stage("Writing the report")
def write_report(
    stages: Stages,
    run: Run,
    learnt: Learnt,
    chosen: Chosen,
    ordered: Ordered,
    segments: PriceTables | None,
) -> RunSummary:
    history, scores = store.load(History, learnt.data.history), load_scores(learnt.scores)
    fitted = store.load(Fitted, learnt.model.folder)
    demand = load_demand(learnt.demand, "hindsight")
    held_out, tonight = range(learnt.data.timeline.split, history.periods), ordered.tonight
    quantity = tonight.orders.order_quantity
    reality = check_reality(history, demand, held_out, run.config.seed)
    if reality and reality.is_doubtful:
        stages.teller.warn(f"{reality} {DOUBT}")
    summary = RunSummary(
        run_dir=run.published,
        as_of=history.as_of,
        series=history.series,
        champion=ordered.champion,
        decision=chosen.ruling,
        held_out_from=history.calendar.date(held_out.start),
        held_out_periods=len(held_out),
        policies=totals(scores),
        comparisons=against_the_rest(scores, ordered.champion),
        split_gain=split_gain(scores[ordered.champion], scores[SIMPLE_RULE]),
        accuracy=fitted.accuracy,
        reality=reality,
        importance=fitted.importance,
        order_lines=int((quantity > 0).sum()),
        units_ordered=int(quantity.sum()),
        spend=round(float(quantity @ tonight.orders.unit_cost), 2),
        price_changes=tonight.price_changes,
        price_tables=len(segments.planned) if segments else 0,
        limits=with_backtest(tonight.limits, scores[ordered.champion].limits),
        seconds={},
        reused=tuple(stages.reused),
        warnings=tuple(stages.teller.warnings),
    )
    forecast = pd.read_parquet(run.folder / "forecast.parquet")
    tables = tonight.orders, forecast, tonight.prices, segments
    tested = load_held_out(learnt.model).map(lambda _, x: x.mean[:, -len(held_out) :, 0]).whole()
    found = Findings(history, hidden_units(history, demand), tested, scores, *tables)
    write_run_page(run.folder / "report.html", run.config.catalog, summary, found)
    stages.teller.show(
        "Policies", policy_table(summary.policies, summary.champion, summary.split_gain)
    )
    stages.teller.show(
        "Champion decision", champion_decision(chosen.ruling, summary.champion, reality)
    )
    return summary


def publish(
    stages: Stages, run: Run, learnt: Learnt, ordered: Ordered, summary: RunSummary
) -> RunSummary:
    """Not a task: it must not be tried again once the run has its name."""
    summary = replace(summary, seconds={name: round(s, 2) for name, s in stages.seconds.items()})
    for kept, table in (
        (learnt.demand, "demand.parquet"),
        (learnt.response, "elasticity.parquet"),
        (learnt.response, "cross_elasticity.parquet"),
        (learnt.scores, "backtest.parquet"),
    ):
        if kept:
            shutil.copyfile(kept / table, run.folder / table)
    hashes = store.load(History, learnt.data.history).hashes | stages.hashes
    write_json(run.folder / "manifest.json", manifest(run.config, hashes, summary))
    total = ordered.tonight.period_total
    publish_run(run, ordered.chosen.live, total, promote=summary.decision.promoted)
    if ordered.chosen.refusal:
        raise InputError(ordered.chosen.refusal)
    return summary

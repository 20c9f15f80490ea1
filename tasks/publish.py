"""Tonight's orders, the report, and the run's record."""

import shutil
from dataclasses import dataclass, replace

import pandas as pd

from ..pipelines.core.errors import InputError
from ..pipelines.data.history import History
from ..pipelines.decide.limits import with_backtest
from ..pipelines.decide.orders import Tonight, decide_tonight
from ..pipelines.decide.totals import compare_total
from ..pipelines.demand.censoring.correction import hidden_units
from ..pipelines.demand.censoring.demand import PointInTimeDemand
from ..pipelines.demand.forecast.model import forecast_table
from ..pipelines.demand.forecast.training import DemandFit
from ..pipelines.evaluate.comparison import against_the_rest, split_gain
from ..pipelines.evaluate.reality import DOUBT, check_reality
from ..pipelines.evaluate.scores import totals
from ..pipelines.model.bundle import load_champion
from ..pipelines.policies.candidates import SIMPLE_RULE
from ..pipelines.report.artifacts import champion_decision, largest_orders, policy_table
from ..pipelines.report.run_page import Findings, write_run_page
from ..pipelines.report.summary import RunSummary, manifest
from ..pipelines.report.workbook import write_workbook
from ..pipelines.segments.tables import PriceTables
from ..pipelines.validate.suites import validate_tonight
from ..pipelines.workspace import store
from ..pipelines.workspace.files import write_json, write_table
from ..pipelines.workspace.runs import Run, publish_run
from .backtest import load_scores
from .challenge import Chosen
from .demand import load_correction, load_held_out, load_point_in_time, load_smoothed
from .learning import TrainingArtifacts
from .stage import RunContext, stage


@dataclass(frozen=True)
class Ordered:
    champion: str
    tonight: Tonight
    chosen: Chosen


@stage("Writing the orders")
def write_orders(
    context: RunContext, run: Run, trained: TrainingArtifacts, chosen: Chosen
) -> Ordered:
    """They come from the champion as it was saved, as they do in `recommend`."""
    history = store.load(History, trained.data.history)
    champion, policy = load_champion(chosen.acting, trained.registry)
    mapper = context.cluster.stream
    config = run.config
    known = None
    if load_correction(trained.demand) == champion.correction:
        known = PointInTimeDemand.gathered(load_point_in_time(trained.demand))
    tonight = decide_tonight(
        history, champion, policy, config.pricing, config.limits, known, mapper
    )
    forecast = forecast_table(history.sales, tonight.forecasts, mapper)
    context.cluster.close()
    validate_tonight(config, history.sales, tonight)
    warnings = [
        *compare_total(run.config, history.inventory, history.observations, tonight.period_total),
        *tonight.warnings,
    ]
    context.reporter.warn(*warnings)
    write_table(tonight.orders, run.folder / "orders.csv")
    write_workbook(tonight.orders, history.as_of, run.folder / "orders.xlsx")
    write_table(forecast, run.folder / "forecast.parquet")
    context.reporter.show("Largest orders", largest_orders(tonight.orders, warnings))
    return Ordered(champion.name, tonight, chosen)


@stage("Writing the report")
def write_report(
    context: RunContext,
    run: Run,
    trained: TrainingArtifacts,
    chosen: Chosen,
    ordered: Ordered,
    segments: PriceTables | None,
) -> RunSummary:
    history = store.load(History, trained.data.history)
    scores = load_scores(trained.scores)
    fitted = store.load(DemandFit, trained.model.folder)
    demand = load_smoothed(trained.demand)
    held_out = range(trained.data.time_split.split, history.periods)
    tonight = ordered.tonight
    quantity = tonight.orders.order_quantity
    reality = check_reality(
        history.inventory, history.observations, demand, held_out, run.config.seed
    )
    if reality and reality.is_doubtful:
        context.reporter.warn(f"{reality} {DOUBT}")
    summary = RunSummary(
        run_dir=run.published,
        as_of=history.as_of,
        series=history.series,
        champion=ordered.champion,
        decision=chosen.promotion,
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
        reused=tuple(context.reused),
        warnings=tuple(context.reporter.warnings),
    )
    forecast = pd.read_parquet(run.folder / "forecast.parquet")
    tables = tonight.orders, forecast, tonight.prices, segments
    tested = load_held_out(trained.model).map(lambda _, x: x.mean[:, -len(held_out) :, 0]).whole()
    found = Findings(history, hidden_units(history.observations, demand), tested, scores, *tables)
    write_run_page(run.folder / "report.html", run.config.catalog, summary, found)
    context.reporter.show(
        "Policies", policy_table(summary.policies, summary.champion, summary.split_gain)
    )
    context.reporter.show(
        "Champion decision", champion_decision(chosen.promotion, summary.champion, reality)
    )
    return summary


def publish(
    context: RunContext, run: Run, trained: TrainingArtifacts, ordered: Ordered, summary: RunSummary
) -> RunSummary:
    """Not a task: it must not be tried again once the run has its name."""
    summary = replace(summary, seconds={name: round(s, 2) for name, s in context.seconds.items()})
    for kept, table in (
        (trained.demand, "demand.parquet"),
        (trained.response, "elasticity.parquet"),
        (trained.response, "cross_elasticity.parquet"),
        (trained.scores, "backtest.parquet"),
    ):
        if kept:
            shutil.copyfile(kept / table, run.folder / table)
    hashes = store.load(History, trained.data.history).provenance.hashes | context.hashes
    write_json(run.folder / "manifest.json", manifest(run.config, hashes, summary))
    total = ordered.tonight.period_total
    publish_run(run, ordered.chosen.live, total, promote=summary.decision.promoted)
    if ordered.chosen.refusal:
        raise InputError(ordered.chosen.refusal)
    return summary

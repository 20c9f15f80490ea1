"""A backfill's stages, for one catalog."""

import json
import shutil
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError
from ..pipelines.core.sharding import Sharded
from ..pipelines.data.catalog import KEY
from ..pipelines.data.costs import check_costs
from ..pipelines.data.history import History
from ..pipelines.data.ingest import read_history
from ..pipelines.demand.censoring.correction import correct_demand
from ..pipelines.demand.censoring.demand import SmoothedDemand
from ..pipelines.demand.censoring.em import fit_correction
from ..pipelines.evaluate.comparison import split_gain
from ..pipelines.evaluate.reality import DOUBT, check_reality
from ..pipelines.evaluate.scores import backtest_table, join_shards
from ..pipelines.evaluate.walk_forward.folds import Dated, lay_out_walks
from ..pipelines.evaluate.walk_forward.plan import BackfillPlan, BackfillRequest, plan_backfill
from ..pipelines.evaluate.walk_forward.result import (
    CatalogResult,
    Retrain,
    Walked,
    backfill_table,
    over_all_legs,
    sum_up,
)
from ..pipelines.evaluate.walk_forward.retailer import read_record
from ..pipelines.evaluate.walk_forward.walk import CHAMPION, RETAILER, score_walk
from ..pipelines.model.bundle import ModelBundle
from ..pipelines.policies.candidates import SIMPLE_RULE, check_candidates, usual_candidates
from ..pipelines.policies.registry import Registry
from ..pipelines.report.backfill_page import over_time
from ..pipelines.validate.history import validate_history
from ..pipelines.validate.suites import validate_backtest
from ..pipelines.workspace import store
from ..pipelines.workspace.reuse import find, keeping, key_of
from .ingest import hand_on
from .learning import learn_and_test, refit
from .reporter import Reporter, say
from .stage import RunContext, stage

_WARNINGS = "warnings.json"
_FLAGS_OF_THE_PAST = ("outlier", "level_change", "missing_rows", "odd_purchase_order")


@dataclass(frozen=True)
class Planned:
    history: Path
    plan: BackfillPlan
    days: list[date]


@stage("Reading the files")
def plan_dates(context: RunContext, config: Config, request: BackfillRequest) -> Planned:
    check_candidates(config)
    context.reporter.warn(*context.cluster.check())
    # The reader's other warnings are about tonight's orders, and `check` gives them.
    history = read_history(config)
    about_the_past = [
        each for each in history.provenance.findings if each.flag in _FLAGS_OF_THE_PAST
    ]
    provenance = replace(history.provenance, warnings=()).with_findings(about_the_past)
    history = check_costs(config, replace(history, provenance=provenance))
    validate_history(history)
    plan = plan_backfill(history.sales, request)
    context.reporter.warn(*history.provenance.warnings, *plan.warnings)
    if config.limits.given and len(plan.series) < history.series:
        context.reporter.warn(
            "[limits] are for the whole catalog, so this part of it is replayed without."
        )
    days = [history.calendar.date(fold.start) for fold in plan.folds]
    say(f"  {len(plan.series):,} series, {len(plan.span)} {config.period}s, {len(days)} retrains")
    return Planned(store.save(history, context.folder / "whole"), plan, days)


@stage("Retraining as of {day}")
def retrain_as_of(context: RunContext, config: Config, day: date) -> tuple[Retrain, Path]:
    """As `retrain --as-of` would in an empty workspace, but every policy is refitted."""
    inner = RunContext(context.folder, context.cluster, Reporter(None))
    try:
        data = hand_on(inner, config, check_costs(config, read_history(config, day)))
    except InputError as error:
        raise type(error)(f"As of {day}: {error}") from None
    settings = (config.forecast, config.policies, config.pricing, config.backtest, config.seed)
    key = key_of(data.trade, settings, config.limits, Registry.of(config), context.cluster.device)
    folder = dates_folder(config) / f"{day}-{key[:12]}"
    if reused := bool(find(folder, key)):
        say("  reused: what was known then, and the settings, are unchanged")
    else:
        trained = learn_and_test(inner, config, data)
        usual = usual_candidates(
            priced=config.pricing.enabled, channels=bool(data.trade.load().observations.channels)
        )
        names = [trained.winner(), *(config.policies.candidates or usual), SIMPLE_RULE]
        refitted = refit(inner, config, trained, list(dict.fromkeys(names)))
        with keeping(folder, key) as draft:
            for part in ("champion", "policies"):
                shutil.copytree(refitted / part, draft / part)
            (draft / _WARNINGS).write_text(json.dumps(inner.reporter.warnings), encoding="utf-8")
    return Retrain(day, store.load(ModelBundle, folder / "champion").name, reused), folder


@stage("Walking through the dates")
def walk_forward(
    context: RunContext, config: Config, planned: Planned, dates: list[tuple[Retrain, Path]]
) -> Walked:
    history = store.load(History, planned.history)
    plan = planned.plan
    correction = fit_correction(history.sales, config.forecast.infer_stockouts)
    demand = correct_demand(history.sales, correction, SmoothedDemand, context.cluster.stream)
    dated = [Dated(folder / "champion", folder / "policies") for _, folder in dates]
    walks = lay_out_walks(history, demand, plan, dated, config)
    scores = join_shards(context.cluster.map(score_walk, walks), [walk.rows for walk in walks])

    simulated = over_all_legs({name: scores[name] for name in scores if name != RETAILER}, plan)
    validate_backtest(backtest_table(history.catalog.products[KEY].iloc[plan.series], simulated))
    on_record = read_record(history.sales, demand, plan.series, plan.span).known
    policies, comparisons, retailer = sum_up(scores, plan, on_record)
    reality = check_reality(
        history.inventory,
        history.observations,
        Sharded.of(demand, history.series),
        plan.span,
        config.seed,
    )
    if reality and reality.is_doubtful:
        context.reporter.warn(f"{reality} {DOUBT}")
    result = CatalogResult(
        name=config.catalog,
        config=config.file,
        series=len(plan.series),
        period=config.period,
        periods=len(plan.span),
        dates=tuple(retrain for retrain, _ in dates),
        policies=policies,
        comparisons=comparisons,
        split_gain=split_gain(simulated[CHAMPION], simulated[SIMPLE_RULE]),
        retailer=retailer,
        reality=reality,
    )
    table = backfill_table(history.sales, plan, scores, on_record)
    return Walked(result, table, over_time(history.calendar, plan, scores, on_record))


def warnings_of(folder: Path) -> list[str]:
    """What the retrain of one date warned of, also when that date is reused."""
    return list(json.loads((folder / _WARNINGS).read_text(encoding="utf-8")))


def dates_folder(config: Config) -> Path:
    return config.root / "backfills" / "dates"

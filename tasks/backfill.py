"""The stages of one catalog's backfill: plan the dates, retrain as of each, walk through them."""

from datetime import date
from pathlib import Path

from ..pipelines.core.config import Config
from ..pipelines.core.errors import InputError
from ..pipelines.data.costs import check_costs
from ..pipelines.data.ingest import read_in_shards
from ..pipelines.data.sharded_history import save_in_shards
from ..pipelines.evaluate.simulator_check import INACCURACY_WARNING
from ..pipelines.evaluate.walk_forward.catalog_backfill import (
    PlannedBackfill,
    backfill_warnings,
    read_history_to_backfill,
    score_backfill,
)
from ..pipelines.evaluate.walk_forward.dated_retrains import (
    DatedRetrain,
    StoredRetrain,
    policies_to_refit,
    retrain_folder,
    retrain_key,
)
from ..pipelines.evaluate.walk_forward.plan import BackfillRequest, plan_backfill
from ..pipelines.evaluate.walk_forward.result import BackfillOutput
from ..pipelines.model.stage_results import StoredHistory
from ..pipelines.policies.candidates import check_candidates
from ..pipelines.report.backfill_page import backfill_figures
from ..pipelines.validate.history import validate_history
from ..pipelines.validate.suites import validate_backtest
from ..pipelines.workspace.files import remove
from .backtest import open_workers
from .learning import learn_and_test, refit
from .reporter import Reporter, say
from .stage import RunContext, stage


@stage("Reading the files")
def plan_dates(context: RunContext, config: Config, request: BackfillRequest) -> PlannedBackfill:
    """Read and store the whole history, and choose the series and the dates to retrain on."""
    folder = context.folder / "whole"
    remove(folder)
    check_candidates(config)
    context.reporter.warn(*context.cluster.check())
    history = read_history_to_backfill(config, context.cluster.stream)
    validate_history(history)
    plan = plan_backfill(history.sales, request)
    context.reporter.warn(*backfill_warnings(config, history, plan))
    days = [history.calendar.date(fold.start) for fold in plan.folds]
    say(f"  {len(plan.series):,} series, {len(plan.span)} {config.period}s, {len(days)} retrains")
    save_in_shards(history, folder)
    return PlannedBackfill(history_folder=folder, plan=plan, days=days)


@stage("Retraining as of {day}")
def retrain_as_of(context: RunContext, config: Config, day: date) -> DatedRetrain:
    """Train as `retrain --as-of` would in an empty workspace, but refit every policy."""
    try:
        known = check_costs(config, read_in_shards(config, day, context.cluster.stream))
        history = StoredHistory.save(known, context.folder / "history", config)
    except InputError as error:
        raise type(error)(f"As of {day}: {error}") from None
    del known  # The stages load only what they need of it.
    key = retrain_key(config, history.trade, context.cluster.device)
    folder = retrain_folder(config, day, key)
    stored = StoredRetrain.find(folder, key)
    if stored is not None:
        say("  reused: what was known then, and the settings, are unchanged")
        return DatedRetrain(day=day, stored=stored, reused=True)

    # This reporter only collects. The flow merges the warnings of all dates, and gives them once.
    quiet = RunContext(context.folder, context.cluster, Reporter(None))
    trained = learn_and_test(quiet, config, history)
    refitted = refit(quiet, config, trained, policies_to_refit(config, trained))
    with StoredRetrain.drafting(folder, key) as draft:
        draft.save(refitted, quiet.reporter.warnings)
    return DatedRetrain(day=day, stored=StoredRetrain.just_sealed(folder), reused=False)


@stage("Walking through the dates")
def walk_forward(
    context: RunContext,
    config: Config,
    planned: PlannedBackfill,
    retrains: list[DatedRetrain],
    table_file: Path,
) -> BackfillOutput:
    """Simulate the planned periods under every policy, write the table, and sum it up."""
    with open_workers(context) as workers:
        scored = score_backfill(
            config, planned, retrains, workers, table_file=table_file, check=validate_backtest
        )
        result = scored.result(config)
        figures = backfill_figures(scored)
    if result.reality and result.reality.is_inaccurate:
        context.reporter.warn(f"{result.reality} {INACCURACY_WARNING}")
    return BackfillOutput(result, table_file, figures)

"""The stage that reads the retailer's files into a history."""

from ..pipelines.model.stage_results import StoredHistory
from ..pipelines.policies.candidates import check_candidates
from ..pipelines.report.artifacts import data_checks
from ..pipelines.validate.continuity import footprint
from ..pipelines.validate.history import validate_history
from ..pipelines.validate.nightly_checks import read_checked_history
from ..pipelines.workspace import store
from ..pipelines.workspace.runs import Run
from .reporter import say
from .stage import RunContext, stage


@stage("Reading the files")
def ingest(context: RunContext, run: Run) -> StoredHistory:
    """Check the candidates and the cluster, then read, validate and store the history."""
    config = run.config
    check_candidates(config)
    context.reporter.warn(*context.cluster.check())
    history, warnings = read_checked_history(
        config, run.as_of, accept_data_loss=run.accept_data_loss, mapper=context.cluster.stream
    )
    validate_history(history)
    context.reporter.warn(*warnings)
    context.reporter.show("Data checks", data_checks(history, warnings))
    store.save(footprint(history), run.folder / "footprint")
    say(f"  {history.series:,} series x {history.periods} {config.period}s")
    return StoredHistory.save(history, context.folder / "history", config)

"""Files to history."""

from dataclasses import dataclass
from pathlib import Path

from ..pipelines import store
from ..pipelines.config import Config
from ..pipelines.forecast.training import Timeline
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.costs import check_costs
from ..pipelines.ingest.history import History
from ..pipelines.ingest.views import View, view_of
from ..pipelines.policies.candidates import check_candidates
from ..pipelines.report.artifacts import data_checks
from ..pipelines.simulate.timeline import choose_timeline
from ..pipelines.validate.continuity import check_continuity, footprint
from ..pipelines.validate.history import validate_history
from ..pipelines.workspace.files import remove
from ..pipelines.workspace.runs import Run
from .stage import Stages, stage
from .telling import say


@dataclass(frozen=True)
class Ingested:
    history: Path
    sales: View
    trade: View
    timeline: Timeline


@stage("Reading the files")
def ingest(stages: Stages, run: Run) -> Ingested:
    check_candidates(run.config)
    stages.teller.warn(*stages.cluster.check())
    history = check_costs(run.config, read_history(run.config, run.as_of))
    hidden, accept = run.as_of is not None, run.accept_data_loss
    changes = check_continuity(run.config, history, hidden=hidden, accept=accept)
    validate_history(history)
    warnings = (*history.warnings, *changes)
    stages.teller.warn(*warnings)
    stages.teller.show("Data checks", data_checks(history, warnings))
    store.save(footprint(history), run.folder / "footprint")
    say(f"  {history.series:,} series x {history.periods} {run.config.period}s")
    return hand_on(stages, run.config, history)


def hand_on(stages: Stages, config: Config, history: History) -> Ingested:
    remove(folder := stages.folder / "history")
    store.save(history, folder)
    views = (view_of(history, folder, "sales"), view_of(history, folder, "trade"))
    return Ingested(folder, *views, choose_timeline(history, config.backtest.periods))

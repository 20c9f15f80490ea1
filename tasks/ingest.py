"""Files to history."""

from dataclasses import dataclass
from pathlib import Path

from ..pipelines.core.config import Config
from ..pipelines.core.time_split import TimeSplit
from ..pipelines.data.costs import check_costs
from ..pipelines.data.history import History
from ..pipelines.data.ingest import read_history
from ..pipelines.data.views import SalesView, TradeView
from ..pipelines.model.time_split import choose_time_split
from ..pipelines.policies.candidates import check_candidates
from ..pipelines.report.artifacts import data_checks
from ..pipelines.validate.continuity import check_continuity, footprint
from ..pipelines.validate.history import validate_history
from ..pipelines.workspace import store
from ..pipelines.workspace.files import remove
from ..pipelines.workspace.runs import Run
from .reporter import say
from .stage import RunContext, stage


@dataclass(frozen=True)
class Ingested:
    history: Path
    sales: SalesView
    trade: TradeView
    time_split: TimeSplit


@stage("Reading the files")
def ingest(context: RunContext, run: Run) -> Ingested:
    check_candidates(run.config)
    context.reporter.warn(*context.cluster.check())
    history = check_costs(run.config, read_history(run.config, run.as_of))
    hidden = run.as_of is not None
    accept = run.accept_data_loss
    changes = check_continuity(
        run.config, history.observations, history.provenance, hidden=hidden, accept=accept
    )
    validate_history(history)
    warnings = (*history.provenance.warnings, *changes)
    context.reporter.warn(*warnings)
    context.reporter.show(
        "Data checks", data_checks(history.observations, history.provenance, warnings)
    )
    store.save(footprint(history.observations), run.folder / "footprint")
    say(f"  {history.series:,} series x {history.periods} {run.config.period}s")
    return hand_on(context, run.config, history)


def hand_on(context: RunContext, config: Config, history: History) -> Ingested:
    remove(folder := context.folder / "history")
    store.save(history, folder)
    return Ingested(
        history=folder,
        sales=SalesView.of(history, folder),
        trade=TradeView.of(history, folder),
        time_split=choose_time_split(history, config.backtest.periods),
    )

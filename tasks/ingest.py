"""Stage 1: files to history."""

from pathlib import Path

from ..pipelines import store
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.costs import check_costs
from ..pipelines.policies.candidates import check_candidates, choose_device
from ..pipelines.simulate.timeline import choose_timeline
from ..pipelines.validate.continuity import check_continuity, footprint
from ..pipelines.validate.history import validate_history
from ..pipelines.workspace import Run
from .stage import note, say, stage


@stage("Reading the files")
def ingest(run: Run) -> Path:
    check_candidates(run.config)
    choose_device(run.config)
    history = check_costs(run.config, read_history(run.config, run.as_of))
    hidden, accept = run.as_of is not None, run.accept_data_loss
    changes = check_continuity(run.config, history, hidden=hidden, accept=accept)
    for warning in (*changes, *validate_history(history)):
        note(run, warning)
    store.save(footprint(history), run.folder / "footprint")
    store.save(choose_timeline(history, run.config.backtest.periods), run.stages / "timeline")
    say(f"  {history.series:,} series x {history.periods} {run.config.period}s")
    return store.save(history, run.stages / "history")

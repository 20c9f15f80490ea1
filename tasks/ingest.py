"""Stage 1: files to history."""

from dataclasses import replace
from pathlib import Path

from ..pipelines import store
from ..pipelines.ingest.catalog import read_history
from ..pipelines.ingest.costs import check_costs
from ..pipelines.policies.candidates import check_candidates, choose_device
from ..pipelines.simulate.timeline import choose_timeline
from ..pipelines.validate.suites import validate_history
from ..pipelines.workspace import Run
from .stage import say, stage


@stage("Reading the files")
def ingest(run: Run) -> Path:
    check_candidates(run.config)
    choose_device(run.config)
    history = read_history(run.config, run.as_of)
    history = replace(history, warnings=(*history.warnings, *check_costs(run.config, history)))
    validate_history(history)
    store.save(choose_timeline(history, run.config.backtest.periods), run.stages / "timeline")
    say(f"  {history.series:,} series x {history.periods} {run.config.period}s")
    return store.save(history, run.stages / "history")

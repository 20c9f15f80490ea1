"""Stage 4: history to scenarios."""

from pathlib import Path

from ..pipelines import store
from ..pipelines.forecast.training import Fitted, Timeline
from ..pipelines.ingest.history import History
from ..pipelines.simulate.lead_times import lead_time_chances
from ..pipelines.simulate.replay import build_outlook, build_scenario
from ..pipelines.uncensor.views import DemandViews
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace import Run
from .stage import stage


@stage("Turning history into a simulator")
def build_scenarios(run: Run, history_path: Path, demand_path: Path, model_path: Path) -> Path:
    """One to train the candidates on, one to test them on, and one to refit the champion on."""
    history, views = store.load(History, history_path), store.load(DemandViews, demand_path)
    fitted = store.load(Fitted, model_path)
    split = store.load(Timeline, run.stages / "timeline").split
    earlier = lead_time_chances(history.until(split))
    for name, forecasts, demand, lead_times in (
        ("train", fitted.training, views.before_split, earlier),
        ("test", fitted.held_out, views.hindsight, earlier),
        ("refit", fitted.training, views.hindsight, lead_time_chances(history)),
    ):
        stop, layout = demand.sales.shape[1], fitted.model.layout
        outlook = build_outlook(history, views.nightly.seen, forecasts, layout, lead_times, stop)
        scenario = build_scenario(history, demand, forecasts, outlook)
        validate_scenario(history, scenario, forecasts.first)
        store.save(scenario, run.stages / "scenarios" / name)
    return run.stages / "scenarios"

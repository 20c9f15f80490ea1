"""Stage 4: history to scenarios."""

from pathlib import Path

from ..pipelines import store
from ..pipelines.forecast.training import Fitted, Timeline
from ..pipelines.ingest.history import History
from ..pipelines.simulate.replay import build_outlook, build_scenario
from ..pipelines.simulate.suppliers import learn_suppliers
from ..pipelines.uncensor.vantages import Vantages
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace import Run
from .stage import stage


@stage("Turning history into a simulator")
def build_scenarios(run: Run, history_path: Path, demand_path: Path, model_path: Path) -> Path:
    """One to train the candidates on, one to test them on, and one to refit the champion on."""
    history, vantages = store.load(History, history_path), store.load(Vantages, demand_path)
    fitted = store.load(Fitted, model_path)
    split = store.load(Timeline, run.stages / "timeline").split
    earlier = learn_suppliers(history.until(split))
    for name, forecasts, demand, suppliers in (
        ("train", fitted.training, vantages.before_split, earlier),
        ("test", fitted.held_out, vantages.hindsight, earlier),
        ("refit", fitted.training, vantages.hindsight, learn_suppliers(history)),
    ):
        stop, layout = demand.sales.shape[1], fitted.model.layout
        outlook = build_outlook(history, vantages.nightly.seen, forecasts, layout, suppliers, stop)
        scenario = build_scenario(history, demand, forecasts, outlook)
        validate_scenario(history, scenario, forecasts.first)
        store.save(scenario, run.stages / "scenarios" / name)
    return run.stages / "scenarios"

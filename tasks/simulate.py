"""History to scenarios."""

from ..pipelines import store
from ..pipelines.forecast.training import Fitted
from ..pipelines.ingest.views import View
from ..pipelines.simulate.replay import build_outlook, build_scenario
from ..pipelines.simulate.suppliers import learn_suppliers
from ..pipelines.uncensor.vantages import Vantages
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace.reuse import Kept
from .stage import Output, reusable


@reusable("Turning history into a simulator")
def build_scenarios(out: Output, trade: View, corrected: Kept, model: Kept, split: int) -> None:
    """One to train the candidates on, one to test them on, and one to refit the champion on."""
    history, vantages = trade.load(), store.load(Vantages, corrected.folder)
    fitted = store.load(Fitted, model.folder)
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
        store.save(scenario, out.folder / name)

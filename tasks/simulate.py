"""History to scenarios."""

from ..pipelines import store
from ..pipelines.config import Pricing
from ..pipelines.forecast.training import Fitted
from ..pipelines.ingest.views import View
from ..pipelines.simulate.replay import build_outlook, build_scenario
from ..pipelines.simulate.repricing import reprice
from ..pipelines.simulate.suppliers import learn_suppliers
from ..pipelines.uncensor.vantages import Vantages
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace.reuse import Kept
from .prices import load_repricing
from .stage import Output, reusable


@reusable("Turning history into a simulator")
def build_scenarios(
    out: Output,
    trade: View,
    corrected: Kept,
    model: Kept,
    response: Kept | None,
    pricing: Pricing,
    split: int,
) -> None:
    """One to train the candidates on, one to test them on, and one to refit the champion on."""
    history, vantages = trade.load(), store.load(Vantages, corrected.folder)
    fitted = store.load(Fitted, model.folder)
    earlier = learn_suppliers(history.until(split))
    seen, (train, test, refit) = vantages.nightly.seen, load_repricing(response, pricing)
    for name, forecasts, demand, suppliers, repricing in (
        ("train", fitted.training, vantages.before_split, earlier, train),
        ("test", fitted.held_out, vantages.hindsight, earlier, test),
        ("refit", fitted.training, vantages.hindsight, learn_suppliers(history), refit),
    ):
        stop, layout = demand.sales.shape[1], fitted.model.layout
        outlook = build_outlook(history, seen, forecasts, layout, suppliers, stop)
        scenario = build_scenario(history, demand, forecasts, outlook)
        scenario = reprice(scenario, history, seen, layout, forecasts.first, repricing)
        validate_scenario(history, scenario, forecasts.first)
        store.save(scenario, out.folder / name)

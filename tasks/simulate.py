"""History to scenarios."""

from typing import get_args

from ..pipelines import store
from ..pipelines.config import Pricing
from ..pipelines.forecast.response.training import Responses
from ..pipelines.forecast.training import Fitted
from ..pipelines.ingest.views import View
from ..pipelines.simulate.parts import Part, Sources
from ..pipelines.uncensor.vantages import Vantages
from ..pipelines.validate.suites import validate_scenario
from ..pipelines.workspace.reuse import Kept
from .stage import Output, reusable


@reusable("Turning history into a simulator")
def build_scenarios(
    out: Output, trade: View, corrected: Kept, model: Kept, response: Kept | None, pricing: Pricing
) -> None:
    history, fitted = trade.load(), store.load(Fitted, model.folder)
    responses = store.load(Responses, response.folder) if response else None
    sources = Sources(history, store.load(Vantages, corrected.folder), fitted, responses, pricing)
    for part in get_args(Part):
        scenario = sources.scenario(part)
        first = (fitted.held_out if part == "test" else fitted.training).first
        validate_scenario(history, scenario, first)
        store.save(scenario, out.folder / part)

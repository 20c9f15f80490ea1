"""The three scenarios of a retrain."""

from dataclasses import dataclass
from typing import Literal

from ..config import Pricing
from ..forecast.response.training import Responses
from ..forecast.training import Fitted
from ..ingest.history import History
from ..uncensor.vantages import Vantages
from .replay import build_outlook, build_scenario
from .repricing import Repricing, reprice
from .scenario import Scenario
from .suppliers import learn_suppliers

Part = Literal["train", "test", "refit"]


@dataclass(frozen=True)
class Sources:
    """All that has been learnt when the simulator is built."""

    history: History
    vantages: Vantages
    fitted: Fitted
    responses: Responses | None
    pricing: Pricing

    @property
    def split(self) -> int:
        return self.vantages.before_split.sales.shape[1]

    def scenario(self, part: Part) -> Scenario:
        """To train the candidates on, to test them on, or to refit the champion on."""
        history, fitted, vantages, split = self.history, self.fitted, self.vantages, self.split
        known, model = (
            (history, fitted.model) if part == "refit" else (history.until(split), fitted.trial)
        )
        forecasts = fitted.held_out if part == "test" else fitted.training
        demand = vantages.before_split if part == "train" else vantages.hindsight
        suppliers, stop = learn_suppliers(known), demand.sales.shape[1]
        outlook = build_outlook(history, vantages.nightly, forecasts, model, suppliers, stop)
        scenario = build_scenario(history, demand, forecasts, outlook)
        if self.responses is None:
            return scenario
        # Tested, a policy meets customers that it has not learnt.
        trial, full = self.responses.trial, self.responses.full
        belief, truth = full if part == "refit" else trial, trial if part == "train" else full
        seen, repricing = vantages.nightly.seen, Repricing(self.pricing, belief, truth)
        return reprice(scenario, history, seen, model.layout, forecasts.first, repricing)

"""Order up to a base-stock level, but never more than a cap at once, which suits lost sales."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ...simulate.compiled.forms import OrderForm, orders_by
from ...simulate.decision import Decision, Observation
from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..base import Policy
from ..side_by_side import with_settings_per_series
from ..tuning import Range
from .quantiles import SHIFT_RANGE, newsvendor_level


@dataclass(frozen=True)
class CappedBaseStock(Policy):
    """Orders min(base-stock level - position, cap)."""

    shift: float = 0.0
    """Added to the critical ratio's log-odds: more of it means more safety stock."""
    cap: float = 1.0
    """The largest order, in standard deviations above the mean demand between two deliveries."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        return {"shift": SHIFT_RANGE, "cap": (-1.0, 8.0, 0.5)}

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return series x periods x (base-stock level, largest order), in units."""
        mean, variance = outlook.demand_between_deliveries
        largest_order = (mean + self.cap * variance.sqrt()).clamp(min=1)
        return torch.cat([newsvendor_level(outlook, self.shift), largest_order], 2)

    @with_settings_per_series
    @orders_by(OrderForm.CAPPED_BASE_STOCK)
    def act(self, observation: Observation) -> Decision:
        base_stock_level, largest_order = observation.prepared.unbind(1)
        return Decision(torch.minimum(base_stock_level - observation.position, largest_order))

"""The (s, S) rule: when the position falls below the reorder point s, order up to S."""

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
from .lots import LOT_FACTOR_RANGE, order_lot, worth_stocking
from .quantiles import SHIFT_RANGE, critical_ratio, gamma_quantile


@dataclass(frozen=True)
class MinMax(Policy):
    """s is a quantile of the demand until the next delivery, lower for a lot that lasts longer."""

    shift: float = -0.5
    """Added to the critical ratio's log-odds: more of it means more safety stock."""
    lot_factor: float = 1.0
    """Multiplies the economic order quantity."""
    undershoot: float = 0.5
    """The usual drop below s, in review periods of demand. S - s is the lot less that much."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        ranges = {"shift": SHIFT_RANGE, "undershoot": (-2.0, 4.0, 0.5)}
        if terms.order_cost.any():
            ranges["lot_factor"] = LOT_FACTOR_RANGE
        return ranges

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return series x periods x (s, S), in units. s is 0 where stocking does not pay."""
        review = outlook.terms.review_period[:, None]
        mean, variance = outlook.demand_until_next_delivery()
        mean = mean[:, :, 0]
        variance = variance[:, :, 0]
        rate = mean / (outlook.terms.mean_lead_time[:, None] + review)
        lot = order_lot(outlook, rate, self.lot_factor)
        periods_held = torch.maximum(review, (lot - 1) / rate)
        ratio = critical_ratio(outlook, periods_held, self.shift)
        reorder_point = gamma_quantile(mean, variance, ratio)
        order_up_to = reorder_point + (lot - 1 - self.undershoot * rate * review).clamp(min=0)
        return torch.stack([reorder_point * worth_stocking(outlook, rate, lot), order_up_to], 2)

    @with_settings_per_series
    @orders_by(OrderForm.MIN_MAX)
    def act(self, observation: Observation) -> Decision:
        reorder_point, order_up_to = observation.prepared.unbind(1)
        position = observation.position
        return Decision(torch.where(position <= reorder_point - 0.5, order_up_to - position, 0))

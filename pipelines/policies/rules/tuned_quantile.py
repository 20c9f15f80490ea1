"""Project stock to the order's arrival, and top it up to a tuned quantile of demand.

Lost sales do not carry over, so a shortage before the arrival must not enlarge the order. For
each period j from now up to the arrival, the rule sets a level for the demand from j until the
next delivery, and takes off the supply from j on. The smallest of these gaps is the need.

The periods from j until the next delivery are called span j. Span 0 is the longest.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from ...core.tensors import hstack_series
from ...simulate.compiled.forms import OrderForm, orders_by
from ...simulate.decision import Decision, Observation
from ...simulate.outlook import Outlook
from ...supply.terms import Terms
from ..base import Policy
from ..side_by_side import with_settings_per_series
from ..tuning import Range
from .lots import LOT_FACTOR_RANGE, has_lots, order_at_least_a_lot, order_lot, worth_stocking
from .quantiles import SHIFT_RANGE, critical_ratio, gamma_at_score

_NEVER_BINDS = 1e30
"""The level of a span that does not count. Its gap is never the smallest."""


class QuantileColumns(NamedTuple):
    """One period of what `TunedQuantile` prepares, in units."""

    lot: Tensor
    """The least to order at once, per series."""
    levels: Tensor
    """Series x spans."""

    @classmethod
    def of(cls, prepared: Tensor) -> Self:
        return cls(lot=prepared[:, 0], levels=prepared[:, 1:])


@dataclass(frozen=True)
class TunedQuantile(Policy):
    """Orders the smallest gap between a span's level and its supply, in lots."""

    shift: float = -0.3
    """Added to the critical ratio's log-odds: more of it means more safety stock."""
    early_risk: float = 0.5
    """The share of the variance of demand before the arrival that safety stock covers."""
    offset: float = 0.0
    """Units added to every level. It decides when a slow mover is worth one more."""
    skew: float = 0.7
    """The shape that demand is taken to have: from 0, a normal distribution, to 1, a gamma."""
    tilt: float = 0.0
    """Added to the log-odds for span 0. It fades linearly to nothing at the arrival."""
    late_risk: float = 0.5
    """The share of the variance from late and short deliveries that safety stock covers."""
    lot_factor: float = 1.0
    """Multiplies the economic order quantity, where an order has a fixed cost."""
    lot_shift: float = 0.0
    """Added to the log-odds, times the share of a lot's life that is beyond the review period."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        ranges = {
            "shift": SHIFT_RANGE,
            "early_risk": (0.0, 1.0, 0.4),
            "skew": (0.0, 1.0, 0.4),
            "tilt": (-3.0, 3.0, 0.6),
            "offset": (-0.45, 0.45, 0.3),
        }
        if terms.is_unreliable:
            ranges["late_risk"] = (0.0, 2.0, 0.25)
        if terms.order_cost.any():
            ranges["lot_factor"] = LOT_FACTOR_RANGE
        if has_lots(terms):
            ranges["lot_shift"] = (-4.0, 4.0, 0.5)
        return ranges

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return series x periods x (the lot, then each span's level): see `QuantileColumns`."""
        terms = outlook.terms
        arrival = terms.median_lead_time
        review = terms.review_period[:, None]
        spans = terms.lead_time_pmf.shape[1]
        span_start = torch.arange(spans, device=arrival.device).expand(len(arrival), -1)
        review_mean, review_variance = outlook.demand_between_deliveries
        rate = review_mean[:, :, 0] / review
        lot = order_lot(outlook, rate, self.lot_factor)

        z_score = self._safety_factor(outlook, span_start, (lot - 1) / rate)
        mean, variance = self._demand_to_cover(outlook)
        normal_quantile = mean + z_score * variance.sqrt()
        levels = torch.lerp(normal_quantile, gamma_at_score(mean, variance, z_score), self.skew)

        # Rounding up to whole packs will add about this much.
        rounding = torch.minimum(terms.pack_size[:, None, None] - 1, review_variance.sqrt()) / 2
        levels = levels + self.offset - rounding
        # Only the longest span decides whether a slow mover is worth one unit.
        levels = torch.where((span_start > 0)[:, None], levels.clamp(min=1), levels)
        levels = levels * worth_stocking(outlook, rate, lot)[:, :, None]
        # A backlog does carry over, so there the longest span is the only one.
        last_start = torch.zeros_like(arrival) if terms.backlog else arrival
        levels = torch.where((span_start <= last_start)[:, None], levels, _NEVER_BINDS)
        return torch.cat([lot[:, None], levels.mT], 1).mT

    @with_settings_per_series
    @orders_by(OrderForm.SPAN_QUANTILES)
    def act(self, observation: Observation) -> Decision:
        columns = QuantileColumns.of(observation.prepared)
        need = span_gaps(columns.levels, observation).amin(1)
        return Decision(order_at_least_a_lot(need, columns.lot))

    def _safety_factor(self, outlook: Outlook, span_start: Tensor, lot_life: Tensor) -> Tensor:
        """Return the standard normal score of the critical ratio: series x periods x spans.

        `lot_life` is the periods that a lot takes to sell. One that outlasts the review period is
        held longer, and risks a shortage less often.
        """
        review = outlook.terms.review_period[:, None]
        periods_held = torch.maximum(review, lot_life)
        shift = self.shift + self.lot_shift * (1 - review / periods_held)
        ratio = critical_ratio(outlook, periods_held, shift)
        arrival = outlook.terms.median_lead_time
        earliness = (1 - span_start / arrival.clamp(min=1)).clamp(min=0)[:, :, None]
        tilted_ratio = (ratio.logit()[:, None] + self.tilt * earliness).sigmoid().mT
        return 2**0.5 * torch.erfinv(2 * tilted_ratio - 1)

    def _demand_to_cover(self, outlook: Outlook) -> tuple[Tensor, Tensor]:
        """Return the mean and the variance that each level is set for: series x periods x spans."""
        terms = outlook.terms
        review_mean, review_variance = outlook.demand_between_deliveries
        span_mean, span_variance = outlook.demand_by_span
        # Spans take the median lead time as certain. These are span 0's moments with a random one.
        total_mean, total_variance = outlook.demand_until_next_delivery()
        mean = torch.maximum(span_mean + total_mean - span_mean[:, :, :1], review_mean)

        from_lateness = (total_variance - span_variance[:, :, :1]).clamp(min=0)
        fill_variance = terms.fill_outcomes.var(1, correction=0)[:, None, None]
        from_short_deliveries = fill_variance * total_mean * review_mean
        from_demand = torch.lerp(review_variance, span_variance, self.early_risk)
        return mean, from_demand + self.late_risk * (from_lateness + from_short_deliveries)


def span_gaps(levels: Tensor, observation: Observation) -> Tensor:
    """Return each span's level less the supply from its start on: series x spans, in units.

    Span 0 counts the whole position. A later one leaves out the stock on hand, and what arrives
    before it starts.
    """
    supply = hstack_series(observation.on_hand, observation.arriving[:, :-1])
    supply_before = supply.cumsum(1)
    supply_before[:, 0] = 0
    return levels - observation.position[:, None] + supply_before

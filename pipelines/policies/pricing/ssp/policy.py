"""(s, S, p) for a demand that is believed: solved anew in each period, for that period's forecast.

The solver's period is the review period, and its stock is the position. A lead time adds its
demand to what that position must cover.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from scipy import special
from torch import Tensor

from ....core.tensors import as_array
from ....simulate.decision import Observation
from ....simulate.outlook import Outlook
from ....simulate.pricing.menu import PriceMenu, pick
from ....supply.terms import Terms
from ...rules.lots import order_lot, worth_stocking
from ...tuning import Range
from ..price_rule import Plan, PriceRule
from .solver import SspProblems, solve

_EDGES = np.concatenate([[-np.inf], np.linspace(-1.8, 3.1, 15), [np.inf]])
CHANCES = np.diff(special.ndtr(_EDGES))
"""Of the outcomes of demand. They are finest at the top, where safety stock is decided."""
_SCORES = -np.diff(np.exp(-(_EDGES**2) / 2)) / np.sqrt(2 * np.pi) / CHANCES
_LEVELS = 32


@dataclass(frozen=True)
class MinMaxPrice(PriceRule):
    price_settings: ClassVar[tuple[str, ...]] = ("markup", "scarcity")
    tuned_on: ClassVar[int] = 128

    scarcity: float = 0.3
    shift: float = -0.5
    """Added to the log of the cost of a shortage."""
    lot_factor: float = 1.0
    """On the economic order quantity."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        lots = {"lot_factor": (0.2, 3.0, 0.2)} if terms.order_cost.any() else {}
        return {"shift": (-6.0, 6.0, 0.5)} | lots

    def prepare(self, outlook: Outlook) -> Tensor:
        terms = outlook.terms
        margin = outlook.price - outlook.unit_cost
        mean, variance = (x[:, :, 0] for x in outlook.demand_until_next_delivery())
        rate = mean / (terms.mean_lead_time + terms.review_period)[:, None]
        pays = worth_stocking(outlook, rate, order_lot(outlook, rate, self.lot_factor))
        return torch.stack([mean, variance, margin, outlook.underage - margin, pays], 2)

    def stock_up(self, observation: Observation) -> tuple[Tensor, Tensor]:
        margin = observation.prepared[:, 2:3]
        order = self._solve(observation, torch.ones_like(margin), margin, 1 + 0 * margin[:, 0])[0]
        return order, 0 * order

    def plan(
        self, observation: Observation, offer: PriceMenu, noise: np.ndarray | None = None
    ) -> Plan:
        """`noise` is series x outcomes, in standard deviations: its shape, where that is known."""
        worth, steady, lift = self.steady(offer)
        response = offer.demand / pick(offer.demand, steady).clamp(min=1e-9)[:, None]
        margin = offer.amount - worth[:, None]
        order, values = self._solve(observation, response, margin, lift, noise)
        values = values * pick(offer.demand, steady)[:, None]
        values = values + offer.side_effects(values[:, 0], jointly=False)
        # The position hides what is on the shelf while an order is on its way.
        waits = observation.terms.median_lead_time > 0
        return Plan(order, values - waits * self.shortfall(observation, offer, order, worth), lift)

    def _solve(
        self,
        observation: Observation,
        response: Tensor,
        margin: Tensor,
        lift: Tensor,
        noise: np.ndarray | None = None,
    ) -> tuple[Tensor, Tensor]:
        """The order, and what each price is worth for each unit of the steady demand."""
        terms = observation.terms
        position = as_array(observation.position)
        mean, variance, _, penalty, pays = as_array(observation.prepared[:, :5]).T[:, :, None]
        review = as_array(terms.review_period)
        holding_cost = as_array(terms.holding_cost).clip(1e-9)
        share = (review / (review + as_array(terms.mean_lead_time)))[:, None]
        dispersion = variance / mean.clip(1e-9)
        mean = (mean * as_array(lift)[:, None]).clip(1e-3)
        rate = share * mean
        demand = rate * as_array(response)
        unit = as_array(margin)
        exposed_demand = _outcomes(mean - rate + demand, dispersion, noise, share)
        shortage = penalty * review[:, None] + 0 * unit if terms.backlog else penalty + unit
        shortage = shortage.clip(1e-9) * np.exp(self.shift)

        # A pack or a minimum order acts as the order cost that would make it the economic quantity.
        holding_cost = holding_cost * review
        least = as_array(terms.smallest_order * terms.fill_rate)
        forced = holding_cost * (least - 1) * (least - 1 - rate[:, 0]).clip(0) / (2 * rate[:, 0])
        order_cost = np.maximum(self.lot_factor**2 * as_array(terms.order_cost), forced)
        lot = np.sqrt(2 * order_cost * demand.max(1) / holding_cost)
        waiting = lot * np.minimum(holding_cost / shortage.min(1), 1)
        lowest = exposed_demand.min((1, 2)) - waiting
        lowest = lowest if terms.backlog else lowest.clip(0)
        highest = np.maximum(exposed_demand.max((1, 2)) + 1.3 * lot, position)
        taken = _outcomes(demand, dispersion, noise, 1.0)
        costs = holding_cost, shortage, order_cost
        found = solve(
            SspProblems(unit * demand, taken, exposed_demand, CHANCES, *costs, lowest, highest),
            _LEVELS,
        )

        order = (found.order_up_to - position) * (position < found.reorder_point) * pays[:, 0]
        worth = found.price_values_at(position + order * as_array(observation.may_order))
        worth = (worth - worth[:, :1]) / rate
        return torch.tensor(order).to(margin), torch.tensor(worth).to(margin)


def _outcomes(
    mean: np.ndarray, dispersion: np.ndarray, noise: np.ndarray | None, share: np.ndarray | float
) -> np.ndarray:
    """Series x prices x outcomes: a gamma's, moved toward the shape of `noise` by that `share`."""
    relative = (dispersion / mean.clip(1e-9)).clip(1e-6, 36)[:, :, None]
    root = (1 - relative / 9 + _SCORES * np.sqrt(relative / 9)).clip(0)
    ratio = root * root * root
    if noise is not None:
        seen = (1 + np.sqrt(relative) * noise[:, None]).clip(0)
        ratio = np.where(
            np.isnan(seen), ratio, ratio + np.reshape(share, (-1, 1, 1)) * (seen - ratio)
        )
    return ratio * (mean / (ratio @ CHANCES))[:, :, None]

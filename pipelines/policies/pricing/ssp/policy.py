"""The (s, S, p) rule for a known demand: solved anew in each period, for that period's forecast.

The solver's period is the review period, and its stock is the position. A lead time adds its
demand to what that position must cover.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
import torch
from scipy import special
from torch import Tensor

from ....core.tensors import as_array
from ....simulate.decision import Observation
from ....simulate.outlook import Outlook
from ....simulate.pricing.menu import PriceMenu, pick
from ....simulate.scenario import Scenario
from ....supply.terms import Terms
from ...base import Training
from ...rules.lots import LOT_FACTOR_RANGE, order_lot, worth_stocking
from ...rules.quantiles import SHIFT_RANGE
from ...samples import sample_groups
from ...tuning import Range
from ..price_rule import PriceRule, PricingPlan
from .solver import SspProblems, solve

_EDGES = np.concatenate([[-np.inf], np.linspace(-1.8, 3.1, 15), [np.inf]])
"""The standard normal scores at which demand is cut into outcomes. The cuts are finest at the top,
where safety stock is decided."""
OUTCOME_PMF = np.diff(special.ndtr(_EDGES))
"""The probability of each outcome of demand."""
_OUTCOME_SCORES = -np.diff(np.exp(-(_EDGES**2) / 2)) / np.sqrt(2 * np.pi) / OUTCOME_PMF
"""The mean standard normal score within each outcome."""
_ORDERING_DECISIONS = 24_000
"""How many series-periods the settings for orders are tuned on."""
_STOCK_LEVELS = 32
"""The size of the solver's grid."""
_GRID_LOTS = 1.3
"""The grid reaches this many economic order quantities above the highest demand."""


class SspColumns(NamedTuple):
    """The columns that `MinMaxPrice` prepares, in order."""

    mean: Tensor
    """The forecast of the demand until the next delivery, in units."""
    variance: Tensor
    margin: Tensor
    """What a unit earns at the retailer's price."""
    shortage_cost: Tensor
    """What a unit short costs besides its margin."""
    worth_stocking: Tensor
    """1 where stocking pays at all, and otherwise 0."""

    @classmethod
    def of(cls, prepared: Tensor) -> Self:
        """Name one period's columns. Those that a subclass adds after them are left out."""
        return cls(*prepared[:, : len(cls._fields)].unbind(1))


@dataclass(frozen=True, kw_only=True)
class _PriceOptions:
    """The prices that the solver chooses among, as it needs to know them."""

    response: Tensor
    """Series x options: the demand over that at the list price."""
    unit_margin: Tensor
    """Series x options: the price less the value of a unit of stock."""
    lift: Tensor
    """Per series: the factor on the forecast at the list price."""


@dataclass(frozen=True, kw_only=True)
class _ReviewDemand:
    """The demand of one review period, in units."""

    at_list_price: np.ndarray
    """Its mean, series x 1."""
    mean: np.ndarray
    """Its mean at each price, series x options."""
    outcomes: np.ndarray
    """Series x options x outcomes."""
    exposed_outcomes: np.ndarray
    """The same with the lead time's demand added, which is at the list price."""


@dataclass(frozen=True)
class MinMaxPrice(PriceRule):
    """Below s, orders up to S. It charges the price that is best for the stock after ordering."""

    price_settings: ClassVar[tuple[str, ...]] = ("markup", "scarcity")
    tuning_decisions: ClassVar[int] = 12_000

    scarcity: float = 0.3
    shift: float = -0.5
    """Added to the log of the cost of a shortage: more of it means more safety stock."""
    lot_factor: float = 1.0
    """Multiplies the economic order quantity, by its square on the fixed cost of an order."""

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        ranges = {"shift": SHIFT_RANGE}
        if terms.order_cost.any():
            ranges["lot_factor"] = LOT_FACTOR_RANGE
        return ranges

    @classmethod
    def fit_ordering(cls, scenario: Scenario, training: Training) -> Self:
        """Tune on a sample, since every decision is a dynamic program."""
        groups = scenario.groups()
        sample = sample_groups(scenario, groups, _ORDERING_DECISIONS, training.seed)
        return super().fit_ordering(sample, training)

    def prepare(self, outlook: Outlook) -> Tensor:
        """Return series x periods x `SspColumns`."""
        terms = outlook.terms
        margin = outlook.price - outlook.unit_cost
        mean, variance = outlook.demand_until_next_delivery()
        rate = mean[:, :, 0] / (terms.mean_lead_time + terms.review_period)[:, None]
        columns = SspColumns(
            mean=mean[:, :, 0],
            variance=variance[:, :, 0],
            margin=margin,
            shortage_cost=outlook.underage - margin,
            worth_stocking=worth_stocking(outlook, rate, order_lot(outlook, rate, self.lot_factor)),
        )
        return torch.stack(columns, 2)

    def order_and_surplus(self, observation: Observation) -> tuple[Tensor, Tensor]:
        """Solve with the retailer's price as the only option. Nothing counts as surplus."""
        margin = SspColumns.of(observation.prepared).margin
        ones = torch.ones_like(margin)
        options = _PriceOptions(response=ones[:, None], unit_margin=margin[:, None], lift=ones)
        order, _ = self._solve(observation, options, noise=None)
        return order, torch.zeros_like(order)

    def plan(
        self, observation: Observation, menu: PriceMenu, noise: np.ndarray | None = None
    ) -> PricingPlan:
        """Solve for the order and each price's value.

        `noise` is the shape of demand, where that is known: series x outcomes, in standard
        deviations.
        """
        list_price = self.list_price(menu)
        list_demand = pick(menu.demand, list_price.option)[:, None]
        options = _PriceOptions(
            response=menu.demand / list_demand.clamp(min=1e-9),
            unit_margin=menu.amount - list_price.unit_value[:, None],
            lift=list_price.lift,
        )
        order, values_per_unit = self._solve(observation, options, noise)
        values = values_per_unit * list_demand
        values = values + menu.side_effects(values[:, 0], jointly=False)
        # The position hides what is on the shelf while an order is on its way.
        has_lead_time = observation.terms.median_lead_time > 0
        penalty = self.shortage_penalty(observation, menu, order, list_price.unit_value)
        values = values - has_lead_time * penalty
        return PricingPlan(order=order, values=values, lift=list_price.lift)

    def _solve(
        self, observation: Observation, options: _PriceOptions, noise: np.ndarray | None
    ) -> tuple[Tensor, Tensor]:
        """Return the raw order, and what each price gains over the default: series x options.

        The gain is in money for each unit of the demand at the list price.
        """
        demand = _review_demand(observation, options, noise)
        problems = self._problems(observation, demand, as_array(options.unit_margin))
        solution = solve(problems, _STOCK_LEVELS)

        position = as_array(observation.position)
        is_stocked = as_array(SspColumns.of(observation.prepared).worth_stocking)
        order = (solution.order_up_to - position) * (position < solution.reorder_point) * is_stocked
        values = solution.price_values_at(position + order * as_array(observation.may_order))
        gain = (values - values[:, :1]) / demand.at_list_price
        like = options.unit_margin
        return torch.tensor(order).to(like), torch.tensor(gain).to(like)

    def _problems(
        self, observation: Observation, demand: _ReviewDemand, unit_margin: np.ndarray
    ) -> SspProblems:
        """State each series' costs for a review period, and the range of stock to solve for."""
        terms = observation.terms
        review = as_array(terms.review_period)
        holding_cost = as_array(terms.holding_cost).clip(1e-9) * review
        penalty = as_array(SspColumns.of(observation.prepared).shortage_cost)[:, None]
        if terms.backlog:
            shortage_cost = np.broadcast_to(penalty * review[:, None], unit_margin.shape)
        else:
            shortage_cost = penalty + unit_margin
        shift = np.asarray(self.shift, float).reshape(-1, 1)
        shortage_cost = shortage_cost.clip(1e-9) * np.exp(shift)

        # A pack or a minimum order acts as the order cost that would make it the economic quantity.
        rate = demand.at_list_price[:, 0]
        smallest = as_array(terms.smallest_order * terms.fill_rate)
        implied_cost = holding_cost * (smallest - 1) * (smallest - 1 - rate).clip(0) / (2 * rate)
        lot_factor = np.asarray(self.lot_factor, float)
        order_cost = np.maximum(lot_factor**2 * as_array(terms.order_cost), implied_cost)

        lot = np.sqrt(2 * order_cost * demand.mean.max(1) / holding_cost)
        planned_backlog = lot * np.minimum(holding_cost / shortage_cost.min(1), 1)
        lowest = demand.exposed_outcomes[:, :, 0].min(1) - planned_backlog
        highest = demand.exposed_outcomes[:, :, -1].max(1) + _GRID_LOTS * lot
        return SspProblems(
            margin=unit_margin * demand.mean,
            demand=demand.outcomes,
            exposed_demand=demand.exposed_outcomes,
            probabilities=OUTCOME_PMF,
            holding_cost=holding_cost,
            shortage_cost=shortage_cost,
            order_cost=order_cost,
            lowest=lowest if terms.backlog else lowest.clip(0),
            highest=np.maximum(highest, as_array(observation.position)),
        )


def _review_demand(
    observation: Observation, options: _PriceOptions, noise: np.ndarray | None
) -> _ReviewDemand:
    """Take the review period's share of the forecast until the next delivery, at each price."""
    columns = SspColumns.of(observation.prepared)
    forecast = as_array(columns.mean)[:, None]
    dispersion = as_array(columns.variance)[:, None] / forecast.clip(1e-9)
    review = as_array(observation.terms.review_period)
    review_share = (review / (review + as_array(observation.terms.mean_lead_time)))[:, None]
    until_delivery = (forecast * as_array(options.lift)[:, None]).clip(1e-3)
    at_list_price = review_share * until_delivery
    mean = at_list_price * as_array(options.response)
    exposed_mean = until_delivery - at_list_price + mean
    return _ReviewDemand(
        at_list_price=at_list_price,
        mean=mean,
        outcomes=_outcomes(mean, dispersion, noise, noise_weight=1.0),
        exposed_outcomes=_outcomes(exposed_mean, dispersion, noise, noise_weight=review_share),
    )


def _outcomes(
    mean: np.ndarray,
    dispersion: np.ndarray,
    noise: np.ndarray | None,
    noise_weight: np.ndarray | float,
) -> np.ndarray:
    """Discretise a demand with that mean and variance-to-mean ratio: series x options x outcomes.

    The shape is a gamma's, by Wilson and Hilferty's approximation. Where `noise` is known, it is
    moved toward that shape by `noise_weight`.
    """
    squared_variation = (dispersion / mean.clip(1e-9)).clip(1e-6, 36)[:, :, None]
    # In place, since these arrays are most of a search's memory traffic.
    root = _OUTCOME_SCORES * np.sqrt(squared_variation / 9)
    root += 1 - squared_variation / 9
    np.maximum(root, 0, out=root)
    over_mean = root * root
    over_mean *= root
    if noise is not None:
        empirical = (1 + np.sqrt(squared_variation) * noise[:, None]).clip(0)
        blended = over_mean + np.reshape(noise_weight, (-1, 1, 1)) * (empirical - over_mean)
        over_mean = np.where(np.isnan(empirical), over_mean, blended)
    total = over_mean.reshape(-1, len(OUTCOME_PMF)) @ OUTCOME_PMF
    over_mean *= (mean / total.reshape(mean.shape))[:, :, None]
    return over_mean

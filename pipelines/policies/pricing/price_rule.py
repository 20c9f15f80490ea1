"""The base class of the rules that set prices.

Each takes the price that earns most in this period. It values a unit of stock above or below its
cost, according to how much stock there is.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import torch
from torch import Tensor

from ...simulate.decision import Decision, Observation
from ...simulate.pricing.menu import PriceMenu, pick
from ...simulate.scenario import Scenario
from ..base import Policy, Training
from ..samples import sample_groups
from ..side_by_side import with_settings_per_series
from ..tuning import Range, tune

_PRICE_RANGES: dict[str, Range] = {
    "shift": (-6.0, 6.0, 0.4),
    "follow": (0.0, 1.3, 0.3),
    "markup": (-0.5, 0.8, 0.08),
    "clearance": (0.0, 6.0, 0.5),
    "scarcity": (0.0, 1.5, 0.3),
}
_NORMAL_DENSITY_AT_0 = 0.3989423


@dataclass(frozen=True, kw_only=True)
class ListPrice:
    """The price that each series would charge with stock to spare. Orders are sized for it."""

    option: Tensor
    """Its index on the menu."""
    unit_value: Tensor
    """What a unit of stock is taken to be worth, in money."""
    lift: Tensor
    """The factor on the stock levels that were prepared for the retailer's price."""


@dataclass(frozen=True, kw_only=True)
class PricingPlan:
    """A rule's raw order in one period, and the values by which it chooses a price."""

    order: Tensor
    values: Tensor
    """Series x options: what each price is expected to earn, in money."""
    lift: Tensor
    """As in `ListPrice`."""


@dataclass(frozen=True)
class PriceRule(Policy):
    """A subclass prepares stock levels, and says what to order in `order_and_surplus`."""

    needs_pricing: ClassVar[bool] = True
    jointly: ClassVar[bool] = False
    """Whether it counts what its price does to related products."""
    price_settings: ClassVar[tuple[str, ...]] = ("markup", "clearance")
    """The fields that are tuned with prices, besides `shift` and `follow`."""
    tuning_decisions: ClassVar[int] = 16_000
    """How many series-periods those are tuned on. They are common to all, and replay is slow."""

    follow: float = 0.9
    """Stock levels are scaled by the new price's factor on demand, raised to this power."""
    markup: float = 0.0
    """A unit of stock is valued at its cost plus this share of its margin."""
    clearance: float = 0.0
    """That value falls by this many holding costs for each period of surplus stock."""
    scarcity: float = 0.0
    """The weight with which the period's expected shortage counts against a price."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """Tune the ordering at the retailer's prices; then the prices, and safety stock again."""
        rule = cls.fit_ordering(scenario.at_retailers_prices, training)
        if not scenario.has_prices_to_set:
            return rule
        assert scenario.outlook.pricing is not None
        free = scenario.outlook.pricing.free.any(1).numpy()
        groups = [group for group in scenario.groups() if free[group].any()]
        sample = sample_groups(scenario, groups, cls.tuning_decisions, training.seed)
        start = next((policy for policy in training.earlier if type(policy) is cls), None)
        return tune(rule, cls.price_ranges(), sample, training.seed, start=start)

    @classmethod
    def fit_ordering(cls, scenario: Scenario, training: Training) -> Self:
        """Tune the fields in `ranges`, on a scenario without prices to set."""
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed)

    @classmethod
    def price_ranges(cls) -> dict[str, Range]:
        """Return the fields that are tuned with prices, in the form of `ranges`."""
        return {name: _PRICE_RANGES[name] for name in ("shift", "follow", *cls.price_settings)}

    @abstractmethod
    def order_and_surplus(self, observation: Observation) -> tuple[Tensor, Tensor]:
        """Return each series' raw order, and the units of its stock that count as surplus."""

    def scale_levels(self, prepared: Tensor, lift: Tensor) -> Tensor:
        """Return one period of what was prepared, with its stock levels multiplied by `lift`."""
        return prepared * lift[:, None]

    @with_settings_per_series
    def act(self, observation: Observation) -> Decision:
        menu = observation.offer
        if menu is None:
            order, _ = self.order_and_surplus(observation)
            return Decision(order)
        plan = self.plan(observation, menu)
        return Decision(plan.order, pick(menu.price, plan.values.argmax(1)))

    def plan(self, observation: Observation, menu: PriceMenu) -> PricingPlan:
        """Order for the list price, and value each price given the surplus or shortage."""
        list_price = self.list_price(menu)
        scaled = self.scale_levels(observation.prepared, list_price.lift)
        order, surplus = self.order_and_surplus(replace(observation, prepared=scaled))
        surplus_periods = surplus.detach() / pick(menu.demand, list_price.option).clamp(min=0.05)
        write_down = self.clearance * observation.terms.holding_cost * surplus_periods
        unit_value = (list_price.unit_value - write_down).clamp(min=0)
        margin = menu.margin(unit_value, jointly=self.jointly)
        penalty = self.shortage_penalty(observation, menu, order, unit_value)
        return PricingPlan(order=order, values=margin - penalty, lift=list_price.lift)

    def list_price(self, menu: PriceMenu) -> ListPrice:
        """Find the price with the best margin over a unit's value, which includes the markup."""
        best_at_cost = menu.margin(menu.unit_cost, jointly=False).argmax(1)
        unit_margin = pick(menu.amount, best_at_cost) - menu.unit_cost
        unit_value = menu.unit_cost + self.markup * unit_margin
        option = menu.margin(unit_value, jointly=self.jointly).argmax(1)
        lift = pick(menu.forecast_lift, option) ** self.follow
        return ListPrice(option=option, unit_value=unit_value, lift=lift)

    def shortage_penalty(
        self, observation: Observation, menu: PriceMenu, order: Tensor, unit_value: Tensor
    ) -> Tensor | float:
        """Return the weighted cost of this period's expected shortage: series x options."""
        scarcity = torch.as_tensor(self.scarcity).to(order).reshape(-1, 1)
        if not scarcity.any():
            return 0.0
        terms = observation.terms
        arrives_at_once = terms.median_lead_time[:, 0] == 0
        delivered = order.clamp(min=0) * observation.may_order * arrives_at_once
        shortage = _expected_shortage(menu, (observation.available + delivered).detach())
        unit_penalty = (terms.shortage_cost(menu.amount[:, 0]) + terms.holding_cost)[:, None]
        if not terms.backlog:
            lost_margin = menu.amount - unit_value[:, None]
            unit_penalty = lost_margin + unit_penalty
        return scarcity * unit_penalty * shortage


def _expected_shortage(menu: PriceMenu, available: Tensor) -> Tensor:
    """Return the units short at each price, series x options, by the normal loss function."""
    deviation = (menu.demand * menu.dispersion[:, None]).sqrt() + 1e-3
    z_score = (available[:, None] - menu.demand) / deviation
    density = _NORMAL_DENSITY_AT_0 * (-(z_score**2) / 2).exp()
    return deviation * (density - z_score * torch.special.ndtr(-z_score))

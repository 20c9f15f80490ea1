"""What the rules that set prices share: each takes the price that earns most in this period,
with stock valued above or below its cost by how much of it there is."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import torch
from torch import Tensor

from ...core.sharding import in_batches
from ...simulate.decision import Decision, Observation
from ...simulate.pricing.menu import PriceMenu, pick
from ...simulate.scenario import Scenario
from ..base import Policy, Training
from ..tuning import Range, tune

_PRICE_RANGES: dict[str, Range] = {
    "shift": (-6.0, 6.0, 0.4),
    "follow": (0.0, 1.3, 0.3),
    "markup": (-0.5, 0.8, 0.08),
    "clearance": (0.0, 6.0, 0.5),
    "scarcity": (0.0, 1.5, 0.3),
}


@dataclass(frozen=True)
class Plan:
    """A rule's working in one period."""

    order: Tensor
    values: Tensor
    """Series x options: what each price is worth."""
    lift: Tensor
    """The factor on the stock levels that were prepared for the retailer's price."""


@dataclass(frozen=True)
class PriceRule(Policy):
    needs_pricing: ClassVar[bool] = True
    jointly: ClassVar[bool] = False
    """Whether it counts what its price does to related products."""
    price_settings: ClassVar[tuple[str, ...]] = ("markup", "clearance")
    tuned_on: ClassVar[int] = 256
    """Series. The few settings are common to all, and a replay with prices is slow."""

    follow: float = 0.9
    """Stock levels go with the demand at the new price, to this power."""
    markup: float = 0.0
    """A unit of stock is worth its cost plus this share of its margin."""
    clearance: float = 0.0
    """And less, by this many holding costs for each period of surplus."""
    scarcity: float = 0.0
    """How much of the period's expected shortage counts against a price."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """First the ordering, at the retailer's prices; then the prices, and safety stock again."""
        rule = cls.fit_ordering(scenario.at_retailers_prices, training)
        if not scenario.has_prices_to_set:
            return rule
        sample = _sample(scenario, cls.tuned_on, training.seed)
        return tune(rule, cls.price_ranges(), sample, training.seed)

    @classmethod
    def fit_ordering(cls, scenario: Scenario, training: Training) -> Self:
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed)

    @classmethod
    def price_ranges(cls) -> dict[str, Range]:
        return {name: _PRICE_RANGES[name] for name in ("shift", "follow", *cls.price_settings)}

    @abstractmethod
    def stock_up(self, observation: Observation) -> tuple[Tensor, Tensor]:
        """The order, and the units of stock that count as surplus."""

    def rescale(self, observation: Observation, lift: Tensor) -> Observation:
        return replace(observation, prepared=observation.prepared * lift[:, None])

    def act(self, observation: Observation) -> Decision:
        if (offer := observation.offer) is None:
            return Decision(self.stock_up(observation)[0])
        plan = self.plan(observation, offer)
        return Decision(plan.order, pick(offer.price, plan.values.argmax(1)))

    def plan(self, observation: Observation, offer: PriceMenu) -> Plan:
        terms = observation.terms
        worth, steady, lift = self.steady(offer)
        order, surplus = self.stock_up(self.rescale(observation, lift))
        periods = surplus.detach() / pick(offer.demand, steady).clamp(min=0.05)
        worth = (worth - self.clearance * terms.holding_cost * periods).clamp(min=0)
        values = offer.margin(worth, jointly=self.jointly)
        return Plan(order, values - self.shortfall(observation, offer, order, worth), lift)

    def steady(self, offer: PriceMenu) -> tuple[Tensor, Tensor, Tensor]:
        """What a unit is worth, the option to charge with stock to spare, and the lift that it
        gives. Orders go by that price."""
        best = offer.margin(offer.unit_cost, jointly=False).argmax(1)
        worth = offer.unit_cost + self.markup * (pick(offer.amount, best) - offer.unit_cost)
        steady = offer.margin(worth, jointly=self.jointly).argmax(1)
        return worth, steady, pick(offer.forecast_lift, steady) ** self.follow

    def shortfall(
        self, observation: Observation, offer: PriceMenu, order: Tensor, worth: Tensor
    ) -> Tensor | float:
        """Series x options: what counts against each price for this period's expected shortage."""
        if not self.scarcity:
            return 0.0
        terms = observation.terms
        at_once = order.clamp(min=0) * observation.may_order * (terms.median_lead_time[:, 0] == 0)
        short = _shortage(offer, (observation.available + at_once).detach())
        forgone = (offer.amount - worth[:, None]) * (not terms.backlog)
        penalty = forgone + (terms.shortage_cost(offer.amount[:, 0]) + terms.holding_cost)[:, None]
        return self.scarcity * penalty * short


def _shortage(offer: PriceMenu, available: Tensor) -> Tensor:
    """Expected at each price, for normal demand."""
    spread = (offer.demand * offer.dispersion[:, None]).sqrt() + 1e-3
    cover = (available[:, None] - offer.demand) / spread
    return spread * (0.3989423 * (-(cover**2) / 2).exp() - cover * torch.special.ndtr(-cover))


def _sample(scenario: Scenario, series: int, seed: int) -> Scenario:
    """Whole groups that have a price to set."""
    assert scenario.outlook.pricing is not None
    free = scenario.outlook.pricing.free.any(1).numpy()
    groups = [group for group in scenario.groups() if free[group].any()]
    shuffled = [groups[number] for number in np.random.default_rng(seed).permutation(len(groups))]
    return scenario.part(in_batches(shuffled, series)[0])

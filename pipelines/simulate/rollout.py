"""A policy, run through a market period by period."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import torch
from torch import Tensor

from ..core.tensors import along_series, map_tensors
from .channels import ChannelForecast, Rationing
from .markets.history import Customers
from .outlook import Outlook, Terms
from .pricing.history import PriceHistory
from .pricing.menu import PriceMenu, pick
from .pricing.outlook import PriceState
from .step import Outcome, SamplePath, State, feasible_order, step


@dataclass(frozen=True)
class Observation:
    """One period, batched over series."""

    terms: Terms
    prepared: Tensor
    """This period's slice of what the policy prepared."""
    on_hand: Tensor
    arriving: Tensor
    """Series x periods from now: the open orders, spread over when they may arrive."""
    may_order: Tensor
    offer: PriceMenu | None = None
    """The prices to choose from; None where the retailer's stand."""
    sharing: ChannelForecast | None = None
    """Where there are two channels."""
    trail: PriceHistory | None = None

    @cached_property
    def position(self) -> Tensor:
        return self.on_hand + self.arriving.sum(1)

    @property
    def available(self) -> Tensor:
        """What can be expected on the shelf in this period, without its own order."""
        return self.on_hand + self.arriving[:, 0]

    @torch.no_grad()
    def split(self, order: Tensor, price: Tensor | None) -> Rationing:
        """What there is to share between the channels, given the period's other decisions."""
        sharing = self.sharing
        terms = self.terms
        offer = self.offer
        assert sharing is not None
        if offer is not None and price is not None:
            mean = pick(offer.demand, offer.choice(price))
            sharing = replace(
                sharing, mean=mean, variance=mean * offer.dispersion, price=price.to(mean)
            )
        order = feasible_order(order * self.may_order / terms.fill_rate, self.position, terms)
        available = self.available + order * terms.fill_rate * terms.lead_time[:, 0]
        worth = (
            sharing.price - sharing.unit_cost + terms.penalty(sharing.price) + terms.holding_cost
        )
        shipping = 0 if terms.shipping_cost is None else terms.shipping_cost
        return Rationing(sharing, available, torch.stack([worth - shipping, worth], 1))


@dataclass(frozen=True)
class Decision:
    order: Tensor
    """Units wished for; the ordering rules are applied afterwards."""
    price: Tensor | None = None
    """The nearest price on offer is taken; without a wish, the nearest to the present one."""
    online_share: Tensor | None = None
    """Of the period's stock, to reserve online; without a wish, the balanced split."""


class Actor(Protocol):
    @property
    def sets_prices(self) -> bool: ...

    def prepare(self, outlook: Outlook) -> Tensor:
        """Series x periods x anything: all that does not depend on stock, worked out at once.

        A period's slice must not depend on later periods of the outlook.
        """

    def act(self, observation: Observation) -> Decision: ...


Limit = Callable[[Outlook, int, Observation, Tensor, Tensor, Tensor | None], Tensor]
"""Cuts a period's orders, given them, the unit costs and the policy's prices."""


@dataclass(frozen=True)
class Trajectory:
    outcome: Outcome
    """Series x periods."""
    states: list[State]
    """Before each period, and after the last."""

    def total(self, salvage: float = 1.0) -> Tensor:
        """Per series: rewards, less the opening stock's cost, plus the terminal value.

        The terminal value is the share `salvage` of what the stock left and on order cost.
        """
        return self.outcome.profit.sum(1) - (1 - salvage) * self.states[-1].cost


def observe(
    outlook: Outlook,
    period: int,
    prepared: Tensor,
    on_hand: Tensor,
    arriving: Tensor,
    shelf: PriceState | None,
) -> Observation:
    """A policy thinks in units delivered; suppliers are asked for, and owe, units ordered."""
    terms = outlook.terms
    pricing = outlook.pricing
    channels = outlook.channels
    arriving = arriving * terms.fill_rate[:, None]
    may_order = outlook.may_order[:, period]
    seen = Observation(terms, prepared, on_hand, arriving, may_order)
    if shelf is None and channels is None:
        return seen
    forecast = outlook.mean[:, period, 0], outlook.variance[:, period, 0]
    price = outlook.price[:, period]
    unit_cost = outlook.unit_cost[:, period]
    if channels is not None:
        facts = torch.stack([*forecast, price, unit_cost], 1)
        seen = replace(seen, sharing=channels.sharing(period, shelf, facts))
    if pricing is None or shelf is None:
        return seen
    available = seen.available.detach() + (terms.usual_lead_time[:, 0] == 0)
    offer = pricing.offer(period, shelf, torch.stack([*forecast, unit_cost], 1), available)
    return replace(seen, offer=offer, trail=shelf.trail)


def allowed(decision: Decision, observation: Observation) -> Decision:
    """The units to ask the supplier for, a price that is on offer, and a share that can be."""
    offer = observation.offer
    price = None
    share = decision.online_share
    if offer is not None:
        price = offer.price[:, 0] if decision.price is None else offer.nearest(decision.price)
    if observation.sharing is None:
        share = None
    else:
        if share is None:
            split = observation.split(decision.order, price)
            share = split.share_of(split.balanced)
        forecast = observation.sharing.share
        share = torch.where((forecast > 0) & (forecast < 1), share.clamp(0, 1), forecast)
    return Decision(decision.order / observation.terms.fill_rate, price, share)


def opening_shelf(
    outlook: Outlook, actor: Actor, shelf: PriceState | None = None
) -> PriceState | None:
    """None unless prices are set here; else the retailer's, if none is carried over."""
    if (pricing := outlook.pricing) is None or not actor.sets_prices:
        return None
    shelf = shelf or pricing.opening()
    if pricing.trail is None or not getattr(actor, "learns", False):
        return replace(shelf, trail=None)
    return replace(shelf, trail=shelf.trail or pricing.trail.opening())


class Simulation:
    """A market in progress: `observe` a period, and `advance` by a decision."""

    def __init__(
        self,
        outlook: Outlook,
        market: SamplePath,
        state: State,
        *,
        relaxed: bool,
        limit: Limit | None = None,
    ) -> None:
        self.outlook = outlook
        self.customers = market.customers
        self.relaxed = relaxed
        self.markets = market.by_period()
        self.states = [state]
        self.limit = limit

    @property
    def period(self) -> int:
        return len(self.states) - 1

    def observe(self, prepared: Tensor) -> Observation:
        """After the last period, it is that period's outlook with the stock that is left."""
        state = self.states[-1]
        period = min(self.period, len(self.markets) - 1)
        arriving = (state.on_order.T[:, None] * self.outlook.terms.arrival_chances).sum(0).T
        return observe(self.outlook, period, prepared, state.on_hand, arriving, state.shelf)

    def advance(self, observation: Observation, wished: Decision) -> Outcome:
        state = self.states[-1]
        now = self.markets[self.period]
        terms = self.outlook.terms
        decision = allowed(wished, observation)
        shelf = state.shelf
        wish = decision.order * observation.may_order
        position = state.on_hand + state.on_order.sum(1)
        if self.relaxed:
            order = torch.minimum(wish, terms.room(position)).clamp(min=0)
        else:
            order = feasible_order(wish, position, terms)
        if self.limit:
            order = self.limit(
                self.outlook, self.period, observation, order, now.unit_cost, decision.price
            )
        if decision.price is not None:
            assert self.outlook.pricing and self.customers and shelf
            free = self.outlook.pricing.free[:, self.period]
            paid = self.customers.charged(self.period, decision.price[:, None], free)
            now = map_tensors(
                lambda x: x[0], at_prices(now, self.customers, self.period, shelf, paid, paid[:, 0])
            )
            shelf = self.customers.after(self.period, shelf, decision.price, free)
        trail = state.shelf and state.shelf.trail
        state, outcome = step(state, order, now, terms, decision.online_share)
        if shelf and trail and self.customers:
            sold_out = ((outcome.left <= 0) | (outcome.lost > 0)) & (not terms.backlog)
            sold = outcome.price, outcome.sales, sold_out
            shelf = replace(shelf, trail=trail.after(*sold, self.customers.promo[:, self.period]))
        self.states.append(replace(state, shelf=shelf) if shelf else state)
        return outcome


def at_prices(
    now: SamplePath,
    customers: Customers,
    period: int,
    shelf: PriceState,
    price: Tensor,
    paid: Tensor,
) -> SamplePath:
    """A period's market at each `price`, as options x series. Related products cost `paid`."""
    demand = customers.demand(period, now.demand, shelf, price, paid)
    online = None
    if now.online is not None:
        online = customers.online(period, now.demand, now.online, price, demand).T
    others = (x[None] for x in now.columns[2:])
    return SamplePath(demand.T, price.to(now.price).T, *others, online=online)


def roll_out(
    actor: Actor,
    outlook: Outlook,
    market: SamplePath,
    state: State,
    *,
    relaxed: bool = False,
    carried: bool = False,
    limit: Limit | None = None,
    copies: int = 1,
) -> Trajectory:
    """With `relaxed`, orders are not rounded, so that the result has a gradient.

    The opening stock is valued at the first period's cost, unless it is `carried` over from the
    rollout before, and keeps what it was bought for. Where the outlook holds `copies` of its
    series, one after another, the actor prepares for one.
    """
    state = state if carried else state.valued_at(market.unit_cost[:, 0])
    state = replace(state, shelf=opening_shelf(outlook, actor, state.shelf))
    run = Simulation(outlook, market, state, relaxed=relaxed, limit=limit)
    outcomes = []
    if copies > 1:
        rows = torch.arange(len(state.on_hand) // copies)
        outlook = outlook.take(rows, 0 * rows, outlook.periods)
    for prepared in along_series(actor.prepare(outlook)).unbind(1):
        observation = run.observe(prepared.T.repeat(1, copies).T if copies > 1 else prepared)
        outcomes.append(run.advance(observation, actor.act(observation)))
    return Trajectory(map_tensors(lambda *periods: torch.stack(periods).T, *outcomes), run.states)

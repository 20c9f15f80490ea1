"""A policy, run through a market period by period."""

from dataclasses import dataclass, replace
from typing import Protocol

import torch
from torch import Tensor

from .offer import Offer
from .outlook import Outlook, Terms
from .pricing import Shelf
from .step import Market, Outcome, State, feasible_order, step
from .windows import map_tensors


@dataclass(frozen=True)
class Observation:
    """One period, batched over series."""

    terms: Terms
    prepared: Tensor
    """This period's slice of what the policy prepared."""
    on_hand: Tensor
    arriving: Tensor
    """Series x periods from now: the open orders, spread over when they may arrive."""
    offer: Offer | None = None
    """The prices to choose from; None where the retailer's stand."""

    @property
    def position(self) -> Tensor:
        return self.on_hand + self.arriving.sum(1)

    @property
    def available(self) -> Tensor:
        """What can be expected on the shelf in this period, without its own order."""
        return self.on_hand + self.arriving[:, 0]


@dataclass(frozen=True)
class Decision:
    order: Tensor
    """Units wished for; the ordering rules are applied afterwards."""
    price: Tensor | None = None
    """The nearest price on offer is taken; without a wish, the nearest to the present one."""


class Actor(Protocol):
    @property
    def sets_prices(self) -> bool: ...

    def prepare(self, outlook: Outlook) -> Tensor:
        """Series x periods x anything: all that does not depend on stock, worked out at once.

        A period's slice must not depend on later periods of the outlook.
        """

    def act(self, observation: Observation) -> Decision: ...


@dataclass(frozen=True)
class Rollout:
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
    shelf: Shelf | None,
) -> Observation:
    """A policy thinks in units delivered; suppliers are asked for, and owe, units ordered."""
    terms, pricing = outlook.terms, outlook.pricing
    seen = Observation(terms, prepared, on_hand, arriving * terms.fill_rate[:, None])
    if pricing is None or shelf is None:
        return seen
    facts = (
        outlook.mean[:, period, 0],
        outlook.variance[:, period, 0],
        outlook.unit_cost[:, period],
    )
    available = seen.available.detach() + (terms.usual_lead_time[:, 0] == 0)
    return replace(seen, offer=pricing.offer(period, shelf, torch.stack(facts, 1), available))


def decide(actor: Actor, observation: Observation) -> Decision:
    """The units to ask the supplier for, and a price that is on offer, if any are."""
    decision, offer, price = actor.act(observation), observation.offer, None
    if offer is not None:
        price = offer.price[:, 0] if decision.price is None else offer.nearest(decision.price)
    return Decision(decision.order / observation.terms.fill_rate, price)


def opening_shelf(actor: Actor, outlook: Outlook, shelf: Shelf | None = None) -> Shelf | None:
    """None unless the actor sets prices here; else the retailer's, if none is carried over."""
    if outlook.pricing is None or not actor.sets_prices:
        return None
    return shelf or outlook.pricing.opening()


def roll_out(
    actor: Actor,
    outlook: Outlook,
    market: Market,
    state: State,
    *,
    relaxed: bool = False,
    carried: bool = False,
) -> Rollout:
    """With `relaxed`, orders are not rounded, so that the result has a gradient.

    The opening stock is valued at the first period's cost, unless it is `carried` over from the
    rollout before, and keeps what it was bought for.
    """
    state = state if carried else state.valued_at(market.unit_cost[:, 0])
    states, outcomes = [replace(state, shelf=opening_shelf(actor, outlook, state.shelf))], []
    terms, pricing, customers = outlook.terms, outlook.pricing, market.customers
    columns = (actor.prepare(outlook).unbind(1), outlook.may_order.unbind(1), market.by_period())
    for period, (prepared, may_order, now) in enumerate(zip(*columns, strict=True)):
        state, shelf = states[-1], states[-1].shelf
        arriving = (state.on_order[:, :, None] * terms.arrival_chances).sum(1)
        decision = decide(actor, observe(outlook, period, prepared, state.on_hand, arriving, shelf))
        wish, position = decision.order * may_order, state.on_hand + state.on_order.sum(1)
        if relaxed:
            order = torch.minimum(wish, terms.max_stock - position).clamp(min=0)
        else:
            order = feasible_order(wish, position, terms)
        if decision.price is not None:
            assert pricing and customers and shelf
            paid = customers.charged(period, decision.price[:, None], pricing.free[:, period])
            demand = customers.demand(period, now.demand, shelf, paid, paid[:, 0])
            now = replace(now, demand=demand[:, 0], price=paid[:, 0].to(now.price))
            shelf = customers.after(period, shelf, decision.price, pricing.free[:, period])
        state, outcome = step(state, order, now, terms)
        states.append(replace(state, shelf=shelf) if shelf else state)
        outcomes.append(outcome)
    return Rollout(map_tensors(lambda *periods: torch.stack(periods, 1), *outcomes), states)

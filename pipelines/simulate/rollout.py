"""A policy, run through a market period by period."""

from dataclasses import dataclass, fields
from typing import Protocol

import torch
from torch import Tensor

from .outlook import Outlook, Terms
from .step import Market, Outcome, State, feasible_order, step


@dataclass(frozen=True)
class Observation:
    """One period, batched over series."""

    terms: Terms
    prepared: Tensor
    """This period's slice of what the policy prepared."""
    on_hand: Tensor
    arriving: Tensor
    """Series x periods from now: the open orders, spread over when they may arrive."""

    @property
    def position(self) -> Tensor:
        return self.on_hand + self.arriving.sum(1)


@dataclass(frozen=True)
class Decision:
    order: Tensor
    """Units wished for; the ordering rules are applied afterwards."""


class Actor(Protocol):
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


def units_to_ask_for(
    actor: Actor, terms: Terms, prepared: Tensor, on_hand: Tensor, arriving: Tensor
) -> Tensor:
    """A policy thinks in units delivered; suppliers are asked for, and owe, units ordered."""
    observation = Observation(terms, prepared, on_hand, arriving * terms.fill_rate[:, None])
    return actor.act(observation).order / terms.fill_rate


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
    terms, states, outcomes = outlook.terms, [state], []
    columns = (getattr(market, each.name).unbind(1) for each in fields(market))
    for prepared, may_order, *period in zip(
        actor.prepare(outlook).unbind(1), outlook.may_order.unbind(1), *columns, strict=True
    ):
        state = states[-1]
        arriving = (state.on_order[:, :, None] * terms.arrival_chances).sum(1)
        wish = units_to_ask_for(actor, terms, prepared, state.on_hand, arriving) * may_order
        position = state.on_hand + state.on_order.sum(1)
        if relaxed:
            order = torch.minimum(wish, terms.max_stock - position).clamp(min=0)
        else:
            order = feasible_order(wish, position, terms)
        state, outcome = step(state, order, Market(*period), terms)
        states.append(state)
        outcomes.append(outcome)
    stacked = (torch.stack([getattr(o, f.name) for o in outcomes], 1) for f in fields(Outcome))
    return Rollout(Outcome(*stacked), states)

"""Every policy through the same markets, from the same opening stock."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from ..core.config import Limits
from ..core.tensors import map_tensors
from ..policies.base import BaseStock, Policy
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.outlook import Outlook, Terms
from ..simulate.rollout import roll_out
from ..simulate.step import SamplePath, State
from .oracle import hindsight_plan
from .scores import IDLE, ORACLE, Score


@dataclass(frozen=True)
class Round:
    """A stretch of periods. Each policy carries its stock and prices into the next."""

    outlook: Outlook
    market: SamplePath
    policies: dict[str, Policy]
    draws: int
    """How many times it holds each series."""

    def at_your_prices(self) -> "Round":
        pricing = self.outlook.pricing
        held = pricing and replace(pricing, free=torch.zeros_like(pricing.free))
        return replace(self, outlook=replace(self.outlook, pricing=held))

    def one_error_worse(self) -> "Round":
        customers = self.market.customers and replace(self.market.customers, doubt=1.0)
        return replace(self, market=replace(self.market, customers=customers))


@dataclass(frozen=True)
class Played:
    """Series x periods."""

    reward: np.ndarray
    sales: np.ndarray
    left: np.ndarray
    market: SamplePath
    """With the prices that were charged, and the demand at those."""
    online_sales: np.ndarray | None = None
    limits: np.ndarray | None = None

    @property
    def lost(self) -> np.ndarray:
        return (self.market.demand.double().numpy() - self.sales).clip(0)

    @property
    def online(self) -> list[np.ndarray]:
        """The sales and the lost demand, where there are two channels."""
        if self.online_sales is None or self.market.online is None:
            return []
        return [
            self.online_sales,
            (self.market.online.double().numpy() - self.online_sales).clip(0),
        ]


class Idle(BaseStock):
    def prepare(self, outlook: Outlook) -> Tensor:
        return torch.zeros_like(outlook.mean[:, :, :1])


def whole_market(rounds: list[Round]) -> SamplePath:
    markets = (replace(each.market, customers=None) for each in rounds)
    return map_tensors(lambda *parts: torch.cat(parts, 1), *markets)


@torch.no_grad()
def evaluate_policies(
    rounds: list[Round],
    terms: Terms,
    opening: State,
    salvage: float,
    score: Callable[[Played], Score],
    limits: Limits,
) -> dict[str, Score]:
    """The policies' scores, the oracle's, and that of never ordering.

    The oracle does not choose prices. For each series it takes the best of those that any policy
    charged, the retailer's included. Nor does it know `limits`, which need one draw of all series.
    """
    market = whole_market(rounds)
    opening = opening.valued_at(market.unit_cost[:, 0])
    reviews = torch.cat([each.outlook.may_order for each in rounds], 1)

    def hindsight(met: SamplePath) -> Played:
        plan = hindsight_plan(terms, reviews, met, opening, salvage)
        return Played(plan.by_period, plan.sales, plan.left.clip(0), met, plan.online_sales)

    play = partial(_play, opening=opening, salvage=salvage, limits=limits)
    scores = {}
    replayed = hindsight(market)
    best = replayed
    for name in (*rounds[0].policies, IDLE):
        played = play(name, rounds)
        scores[name] = replace(score(played), limits=played.limits)
        if name != IDLE and any(x.outlook.pricing and x.policies[name].sets_prices for x in rounds):
            held = play(name, [each.at_your_prices() for each in rounds])
            worse = play(name, [each.one_error_worse() for each in rounds])
            scores[name] = replace(scores[name], replayed=score(held), doubted=score(worse))
            best = _better(best, hindsight(played.market))
    oracle = score(best) if best is replayed else replace(score(best), replayed=score(replayed))
    return scores | {ORACLE: oracle}


def _play(name: str, rounds: list[Round], opening: State, salvage: float, limits: Limits) -> Played:
    outcomes = []
    state = opening
    limiter = SharedLimits(limits) if limits.given else None
    for each in rounds:
        policy = Idle() if name == IDLE else each.policies[name]
        rollout = roll_out(
            policy, each.outlook, each.market, state, carried=True, limit=limiter, copies=each.draws
        )
        state = rollout.states[-1]
        outcomes.append(rollout.outcome)
    outcome = map_tensors(lambda *parts: torch.cat(parts, 1), *outcomes)
    reward, sales, left = (
        x.double().numpy() for x in (outcome.profit, outcome.sales, outcome.left)
    )
    reward[:, -1] -= (1 - salvage) * state.cost.numpy()
    met = replace(whole_market(rounds), demand=outcome.sales + outcome.lost, price=outcome.price)
    played = Played(reward, sales, left, met)
    volume = rounds[0].outlook.terms.volume
    if limiter:
        record = limiter.record(outcome, opening.on_hand, met.unit_cost, volume)
        played = replace(played, limits=record[None])
    if (online := outcome.online) is None:
        return played
    met = replace(met, online=online.demand)
    return replace(played, market=met, online_sales=online.sales.double().numpy())


def _better(one: Played, other: Played) -> Played:
    """Series by series."""
    first = one.reward.sum(1, keepdims=True) >= other.reward.sum(1, keepdims=True)
    return Played(
        np.where(first, one.reward, other.reward),
        np.where(first, one.sales, other.sales),
        np.where(first, one.left, other.left),
        map_tensors(lambda x, y: x.where(torch.as_tensor(first), y), one.market, other.market),
        np.where(first, one.online[0], other.online[0]) if one.online else None,
    )

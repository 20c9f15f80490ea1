"""Every policy through the same markets, from the same opening stock."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from torch import Tensor

from ..core.config_schema import LimitsConfig
from ..core.tensors import as_array, map_tensors
from ..policies.base import BaseStock, Policy
from ..simulate.channels import ONLINE
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.outlook import Outlook
from ..simulate.rollout import roll_out
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..supply.terms import Terms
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
        customers = self.market.customers and self.market.customers.stressed(1.0)
        return replace(self, market=replace(self.market, customers=customers))


@dataclass(frozen=True)
class Played:
    """Series x periods."""

    reward: np.ndarray
    sales: np.ndarray
    left: np.ndarray
    lost: np.ndarray
    market: SamplePath
    """With the prices that were charged, and the demand at those."""
    channel_sales: np.ndarray
    """Series x periods x channels."""
    limits: np.ndarray | None = None

    @property
    def online(self) -> list[np.ndarray]:
        """The sales and the lost demand, where there are two channels."""
        if self.channel_sales.shape[2] == 1:
            return []
        sales = self.channel_sales[:, :, ONLINE]
        return [sales, (as_array(self.market.demand[:, :, ONLINE]) - sales).clip(0)]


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
    limits: LimitsConfig,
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
        lost = (as_array(met.demand.sum(2)) - plan.sales).clip(0)
        return Played(plan.by_period, plan.sales, plan.left.clip(0), lost, met, plan.channel_sales)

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


def _play(
    name: str, rounds: list[Round], opening: State, salvage: float, limits: LimitsConfig
) -> Played:
    outcomes = []
    state = opening
    limiter = SharedLimits(limits)
    for each in rounds:
        policy = Idle() if name == IDLE else each.policies[name]
        rollout = roll_out(
            policy,
            each.outlook,
            each.market,
            state,
            (*CONSTRAINTS, limiter),
            carried=True,
            copies=each.draws,
        )
        state = rollout.states[-1]
        outcomes.append(rollout.outcome)
    outcome = map_tensors(lambda *parts: torch.cat(parts, 1), *outcomes)
    reward, sales, left = (
        x.double().numpy() for x in (outcome.profit, outcome.sales, outcome.ending_stock)
    )
    reward[:, -1] -= (1 - salvage) * state.cost.numpy()
    met = replace(whole_market(rounds), demand=outcome.channel_demand, price=outcome.price)
    lost = (as_array(outcome.sales + outcome.lost) - sales).clip(0)
    played = Played(reward, sales, left, lost, met, as_array(outcome.channel_sales))
    if not limits.given:
        return played
    used = limiter.realised_use(outcome, opening.on_hand, met.unit_cost, rounds[0].outlook.terms)
    return replace(played, limits=np.stack([used, limiter.shadow_prices])[None])


def _better(one: Played, other: Played) -> Played:
    """Series by series."""
    first = one.reward.sum(1, keepdims=True) >= other.reward.sum(1, keepdims=True)

    def better(ours: Tensor, theirs: Tensor) -> Tensor:
        return ours.where(torch.as_tensor(first).view(-1, *[1] * (ours.dim() - 1)), theirs)

    return Played(
        np.where(first, one.reward, other.reward),
        np.where(first, one.sales, other.sales),
        np.where(first, one.left, other.left),
        np.where(first, one.lost, other.lost),
        map_tensors(better, one.market, other.market),
        np.where(first[:, :, None], one.channel_sales, other.channel_sales),
    )

"""Stretches of periods whose chance has been drawn, and the rollouts to make through them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import torch
from torch import Tensor

from ..policies.base import BaseStock, Policy
from ..policies.learned.direct_backprop.policy import DirectBackprop
from ..simulate.outlook import Outlook
from ..simulate.replay import Replay
from ..simulate.sample_path import SamplePath
from ..workspace import store
from .scores import IDLE


@dataclass(frozen=True, kw_only=True)
class SampledFold:
    """A stretch of periods, its sample path, and the policies as they were trained for it.

    Each policy carries its stock and prices from one fold into the next.
    """

    outlook: Outlook
    path: SamplePath
    policies: dict[str, Policy]
    draws: int
    """How many times the outlook and the path hold each series."""

    @cached_property
    def replay(self) -> Replay:
        return Replay(self.outlook, self.path, self.draws)

    def lets_set_prices(self, name: str) -> bool:
        """Whether the policy of that name sets prices in this fold."""
        return self.outlook.pricing is not None and self.policies[name].sets_prices

    def with_fixed_prices(self) -> "SampledFold":
        """Return the fold in which no policy may depart from the retailer's prices."""
        pricing = self.outlook.pricing
        if pricing is None:
            return self
        fixed = replace(pricing, free=torch.zeros_like(pricing.free))
        return replace(self, outlook=replace(self.outlook, pricing=fixed))

    def with_stressed_elasticities(self) -> "SampledFold":
        """Return the fold in which every elasticity is one standard error worse."""
        customers = self.path.customers
        if customers is None:
            return self
        return replace(self, path=replace(self.path, customers=customers.stressed(1.0)))


class NeverOrder(BaseStock):
    """A base stock of zero. Its reward is the floor that a share of the oracle's counts from."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return torch.zeros_like(outlook.mean[:, :, :1])


class Rollout(NamedTuple):
    """One policy's way through the folds, and what becomes of prices on it."""

    name: str
    prices: Literal["free", "fixed", "stressed"] = "free"

    def policy(self, fold: SampledFold) -> Policy:
        return NeverOrder() if self.name == IDLE else fold.policies[self.name]

    def conditions(self, fold: SampledFold) -> SampledFold:
        """Return the fold as this rollout meets it."""
        if self.prices == "fixed":
            return fold.with_fixed_prices()
        return fold.with_stressed_elasticities() if self.prices == "stressed" else fold


class RolloutPlan(NamedTuple):
    """The rollouts that score some policies, and never ordering."""

    stand_ins: dict[str, str]
    """For each name, the first of those whose policies act alike in every fold."""
    rollouts: list[Rollout]
    """Those of the stand-ins."""


def plan_rollouts(folds: list[SampledFold]) -> RolloutPlan:
    """Plan one rollout for each distinct policy, and two more if it sets prices."""
    first_of_kind: dict[tuple[object, ...], str] = {}
    stand_ins = {}
    rollouts = []
    for name in folds[0].policies:
        kind = tuple(_identity(fold.policies[name]) for fold in folds)
        stand_ins[name] = first_of_kind.setdefault(kind, name)
        if stand_ins[name] != name:
            continue
        rollouts.append(Rollout(name))
        if any(fold.lets_set_prices(name) for fold in folds):
            rollouts += [Rollout(name, "fixed"), Rollout(name, "stressed")]
    return RolloutPlan(stand_ins | {IDLE: IDLE}, [*rollouts, Rollout(IDLE)])


def _identity(policy: Policy) -> object:
    """Return what is equal only for policies that act alike. One without a network is its rule."""
    if type(policy) is DirectBackprop and not policy.weights and not policy.rationer:
        policy = policy.priced_rule or policy.rule
    try:
        return type(policy), store.digest(policy)
    except TypeError:  # It holds something that has no digest.
        return object()

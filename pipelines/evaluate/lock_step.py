"""Settle the shared limits for a catalog that no process may hold: period by period, in all shards.

The shards' periods wait on disk. In memory are one rollout's state and claims, a row per series.
The result is the orders that each rollout is allowed. With those, a shard is scored on its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ..core.config_schema import LimitsConfig
from ..core.tensors import map_tensors
from ..simulate.constraints.limits.claims import Claims, join_claims, state_claims
from ..simulate.constraints.limits.shared import SharedLimits
from ..simulate.constraints.registry import CONSTRAINTS
from ..simulate.decision import Actor, Decision, constrain, observe
from ..simulate.rollout import Simulation, opening_state
from ..simulate.state import State
from .evaluation import WARM_UP_RULE, RolloutAllotment, SampledShard
from .sampled_folds import Rollout, SampledFold, plan_rollouts
from .spill import Spilled

_WARM_UP = Rollout("warm-up")


class LockStep:
    """One draw of a catalog under shared limits: `add` every shard, `settle`, and take each."""

    def __init__(self, limits: LimitsConfig, folder: Path) -> None:
        self._limits = limits
        self._folder = folder
        self._shards: list[_WaitingShard] = []
        self._shadow_prices: dict[Rollout, np.ndarray] = {}
        self._orders: dict[Rollout, Path] = {}
        """Files of periods x series in single precision, the series shard by shard."""

    def add(self, rows: np.ndarray, shard: SampledShard) -> None:
        """Put one draw of the catalog's series `rows` on disk."""
        folder = self._folder / str(len(self._shards))
        warm_up = shard.warm_up
        opening = shard.opening
        if warm_up is not None:
            opening = opening.valued_at(warm_up.path.unit_cost[:, 0])
            warm_up = replace(warm_up, policies={_WARM_UP.name: WARM_UP_RULE})
        waiting = _WaitingShard(
            rows=rows,
            folder=folder,
            folds=[Spilled(fold, folder / str(number)) for number, fold in enumerate(shard.folds)],
            warm_up=[] if warm_up is None else [Spilled(warm_up, folder / "warm_up")],
            rest=Spilled(replace(shard, folds=[], warm_up=None), folder / "rest"),
            opening=opening,
        )
        self._shards.append(waiting)

    @torch.no_grad()
    def settle(self) -> None:
        """Make the warm-up, and then every rollout, and keep their orders."""
        warming = [_Walker(shard, shard.warm_up, _WARM_UP) for shard in self._shards]
        self._walk(warming, self._folder / "warm_up")
        for shard, walker in zip(self._shards, warming, strict=True):
            shard.opening = walker.state.valued_at(shard.folds[0].open().path.unit_cost[:, 0])
        plan = plan_rollouts([fold.open() for fold in self._shards[0].folds])
        for number, rollout in enumerate(plan.rollouts):
            self._orders[rollout] = self._folder / f"orders_{number}"
            walkers = [_Walker(shard, shard.folds, rollout) for shard in self._shards]
            self._shadow_prices[rollout] = self._walk(walkers, self._orders[rollout])

    def settled(self) -> Iterator[tuple[SampledShard, dict[Rollout, RolloutAllotment]]]:
        """Yield each shard, warmed up, with its allotments: what `evaluate_policies` takes."""
        series = sum(len(shard.rows) for shard in self._shards)
        first = 0
        for shard in self._shards:
            columns = slice(first, first + len(shard.rows))
            first = columns.stop
            allotments = {}
            for rollout, file in self._orders.items():
                orders = np.memmap(file, np.float32, mode="r").reshape(-1, series)[:, columns]
                allotments[rollout] = RolloutAllotment(
                    torch.tensor(orders).T, self._shadow_prices[rollout]
                )
            folds = [fold.open() for fold in shard.folds]
            yield replace(shard.rest.open(), folds=folds, opening=shard.opening), allotments

    def _walk(self, walkers: "list[_Walker]", file: Path) -> np.ndarray:
        """Take all shards through their folds. Write the orders, and return the shadow prices."""
        limits = SharedLimits(self._limits)
        series = sum(len(walker.rows) for walker in walkers)
        with file.open("wb") as stream:
            for number, fold in enumerate(walkers[0].folds):
                for walker in walkers:
                    walker.enter(number)
                for _ in range(fold.open().outlook.periods):
                    claims = ((walker.rows, walker.claim(self._limits)) for walker in walkers)
                    orders = limits.settle(join_claims(claims, series)).astype(np.float32)
                    for walker in walkers:
                        walker.allot(orders[walker.rows])
                        stream.write(orders[walker.rows].tobytes())
                for walker in walkers:
                    walker.leave()
        return limits.shadow_prices


@dataclass(kw_only=True)
class _WaitingShard:
    """A `SampledShard` on disk."""

    rows: np.ndarray
    folder: Path
    folds: list[Spilled[SampledFold]]
    warm_up: list[Spilled[SampledFold]]
    """One fold, or none."""
    rest: Spilled[SampledShard]
    opening: State


class _Walker:
    """One shard on one rollout. It opens its fold once a period, to step and to decide again."""

    _fold: Spilled[SampledFold]
    _actor: Actor
    _prepared: Spilled[Tensor]
    _decision: Decision
    """That of the period which is under way."""
    _periods_decided: int

    def __init__(
        self, shard: _WaitingShard, folds: list[Spilled[SampledFold]], rollout: Rollout
    ) -> None:
        self.rows = shard.rows
        self.folds = folds
        self.state = shard.opening
        self._folder = shard.folder
        self._rollout = rollout

    def enter(self, number: int) -> None:
        """Begin that fold."""
        self._fold = self.folds[number]
        fold = self._open()
        self._actor = self._rollout.policy(fold)
        self._prepared = Spilled(self._actor.prepare(fold.outlook), self._folder / "prepared")
        self._periods_decided = 0
        self._keep(opening_state(self._actor, fold.outlook, self.state))

    def claim(self, limits: LimitsConfig) -> Claims:
        """End the period that is under way, if any, and return the claims of the next."""
        simulation = self._catch_up()
        period = simulation.period
        prepared = self._prepared.open()[:, period]
        observation = observe(simulation.outlook, period, simulation.known(), prepared)
        decision = constrain(self._actor.act(observation), observation, CONSTRAINTS)
        self._decision = map_tensors(torch.clone, decision)
        self._periods_decided += 1
        return state_claims(limits, decision, observation)

    def allot(self, orders: np.ndarray) -> None:
        """Put those orders in the place of the ones that were claimed."""
        self._decision = self._decision.with_order(torch.tensor(orders).to(self._decision.order))

    def leave(self) -> None:
        """End the fold's last period."""
        self._catch_up()

    def _catch_up(self) -> Simulation:
        """Return the simulation after the last period that has been decided."""
        fold = self._open()
        simulation = Simulation(fold.outlook, fold.path, self.state)
        if self._periods_decided:
            simulation.states *= self._periods_decided  # Their number tells it the period.
            simulation.remind(self._actor, simulation.advance(self._decision))
            self._keep(simulation.states[-1])
        return simulation

    def _open(self) -> SampledFold:
        return self._rollout.conditions(self._fold.open())

    def _keep(self, state: State) -> None:
        """Keep a copy, since a view would hold the fold's file open."""
        self.state = map_tensors(torch.clone, state)

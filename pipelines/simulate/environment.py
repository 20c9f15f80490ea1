"""A scenario as a Gymnasium environment, over the same step function as everything else."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import gymnasium
import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from . import spaces
from .pricing.groups import ProductGroups
from .rollout import Simulation
from .scenario import Scenario
from .starts import recorded
from .step import Outcome

Reward = Literal["profit", "scaled"]
Info = dict[str, Any]


class Episode:
    """Some series of a scenario, side by side through the same periods."""

    def __init__(self, scenario: Scenario, generator: np.random.Generator, reward: Reward) -> None:
        self.scenario = scenario
        self.reward = reward
        outlook = scenario.outlook
        market = scenario.draw(generator)
        state = recorded(scenario).valued_at(market.unit_cost[:, 0])
        state = replace(state, shelf=outlook.pricing.opening() if outlook.pricing else None)
        self.run = Simulation(outlook, market, state, relaxed=False)
        self.prepared = spaces.describe(outlook)
        self.seen = self.run.observe(self.prepared[:, 0])

    @property
    def is_over(self) -> bool:
        return self.run.period == self.scenario.periods

    @property
    def observation(self) -> np.ndarray:
        return spaces.encode(self.seen).float().numpy()

    def step(self, action: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The rewards, and what happened."""
        if self.is_over:
            raise gymnasium.error.ResetNeeded("The episode is over. Call reset().")
        if not np.isfinite(action).all():
            raise ValueError("An action holds NaN or infinity.")
        period = self.run.period
        wished = torch.tensor(action, dtype=torch.float32)
        outcome = self.run.advance(self.seen, spaces.decode(wished, self.seen))
        profit = outcome.profit - (self.is_over and self.scenario.ends) * self.run.states[-1].cost
        reward = profit if self.reward == "profit" else self._scaled(profit, period)
        self.seen = self.run.observe(self.prepared[:, min(period + 1, self.scenario.periods - 1)])
        return reward.double().numpy(), _told(outcome) | {"profit": profit.numpy()}

    def _scaled(self, profit: torch.Tensor, period: int) -> torch.Tensor:
        """Less the margin on all demand at the retailer's price, which no action changes, and over
        what a usual forecast error costs."""
        now = self.run.markets[period]
        outlook = self.scenario.outlook
        per_unit = (outlook.terms.holding_cost * outlook.underage[:, 0].clamp(min=0)).sqrt()
        stake = self.prepared[:, 0, 1] * (per_unit + outlook.terms.holding_cost)
        return (profit - (now.price - now.unit_cost) * now.demand) / (stake + 1e-9)


def _told(outcome: Outcome) -> dict[str, np.ndarray]:
    told = {name: getattr(outcome, name) for name in ("order", "price", "sales", "lost", "left")}
    if outcome.online is not None:
        told |= {"reserved_online": outcome.online.reserved, "online_sales": outcome.online.sales}
    return {name: values.numpy() for name, values in told.items()}


class EpisodeSampler:
    """Where episodes come from: series drawn at random, for `periods` from a random start."""

    def __init__(self, scenario: Scenario, periods: int | None, reward: Reward) -> None:
        if reward not in ("profit", "scaled"):
            raise ValueError(f'reward is "profit" or "scaled", not {reward!r}.')
        self.periods = scenario.periods if periods is None else periods
        if not (scenario.periods if scenario.ends else 1) <= self.periods <= scenario.periods:
            raise ValueError(f"periods = {periods}, but the scenario has {scenario.periods}.")
        self.scenario = _unrelated(scenario)
        self.reward = reward
        entries = self.episode(1, np.random.default_rng(0)).observation.shape[1]
        outlook = scenario.outlook
        count = spaces.actions(priced=bool(outlook.pricing), channels=bool(outlook.channels))
        self.observations = gymnasium.spaces.Box(-spaces.LIMIT, spaces.LIMIT, (entries,))
        self.actions = gymnasium.spaces.Box(-1.0, 1.0, (count,))

    def episode(self, series: int, generator: np.random.Generator) -> Episode:
        first = int(generator.integers(self.scenario.periods - self.periods + 1))
        rows = generator.integers(self.scenario.series, size=series)
        return Episode(
            self.scenario.part(rows, first, first + self.periods), generator, self.reward
        )


def _unrelated(scenario: Scenario) -> Scenario:
    """Environments must not affect each other, so related products keep the retailer's prices."""
    pricing = scenario.outlook.pricing
    customers = scenario.customers
    if pricing is None or customers is None:
        return scenario
    own = torch.arange(scenario.series)
    pricing = replace(pricing, related=ProductGroups(own, pricing.related.slot))
    return replace(
        scenario,
        outlook=replace(scenario.outlook, pricing=pricing),
        customers=replace(customers, related=ProductGroups(own, customers.related.slot)),
    )


class Environment(gymnasium.Env[np.ndarray, np.ndarray]):
    """One series at a time."""

    def __init__(self, source: EpisodeSampler) -> None:
        self.source = source
        self._episode = None
        self.observation_space = source.observations
        self.action_space = source.actions

    _episode: Episode | None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        self._episode = self.source.episode(1, self.np_random)
        return self._episode.observation[0], {"series": int(self._episode.scenario.members[0])}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, Info]:
        if (episode := self._episode) is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        reward, told = episode.step(np.reshape(action, (1, *self.source.actions.shape)))
        over = episode.is_over
        ends = episode.scenario.ends
        info = {name: float(values[0]) for name, values in told.items()}
        return episode.observation[0], float(reward[0]), over and ends, over and not ends, info


class BatchedEnvironment(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """Many series in one call of the step function. They end together, and the next step resets."""

    metadata: ClassVar[Info] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(self, source: EpisodeSampler, num_envs: int) -> None:
        if num_envs < 1:
            raise ValueError("num_envs must be at least 1.")
        self.source = source
        self.num_envs = num_envs
        self._episode = None
        self.single_observation_space = source.observations
        self.single_action_space = source.actions
        self.observation_space = batch_space(source.observations, num_envs)
        self.action_space = batch_space(source.actions, num_envs)

    _episode: Episode | None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        self._episode = self.source.episode(self.num_envs, self.np_random)
        return self._episode.observation, self._masked({"series": self._episode.scenario.members})

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        if (episode := self._episode) is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        every = np.ones(self.num_envs, bool)
        if episode.is_over:
            observation, info = self.reset()
            return observation, 0.0 * every, ~every, ~every, info
        reward, told = episode.step(
            np.reshape(actions, (self.num_envs, *self.source.actions.shape))
        )
        over = every & episode.is_over
        ends = episode.scenario.ends
        return episode.observation, reward, over & ends, over & (not ends), self._masked(told)

    def _masked(self, told: dict[str, np.ndarray]) -> Info:
        """As Gymnasium has it, `_name` says which environments have a `name`."""
        return told | {f"_{name}": np.ones(self.num_envs, bool) for name in told}

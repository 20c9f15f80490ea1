"""A scenario as a Gymnasium environment, with the same constraints and step as any policy has."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import gymnasium
import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from torch import Tensor

from . import spaces
from .channels import ONLINE
from .constraints.registry import CONSTRAINTS
from .decision import Observation, constrain, observe
from .markets.history import without_cross_effects
from .rollout import Simulation
from .scenario import Scenario
from .step import Outcome

Reward = Literal["profit", "scaled"]
Info = dict[str, Any]


class Episode:
    """Some series of a scenario, side by side through the same periods."""

    def __init__(self, scenario: Scenario, generator: np.random.Generator, reward: Reward) -> None:
        self.scenario = scenario
        self.reward = reward
        outlook = scenario.outlook
        path = scenario.draw(generator)
        state = scenario.recorded_state().valued_at(path.unit_cost[:, 0])
        if outlook.pricing is not None:
            state = replace(state, prices=outlook.pricing.opening_state())
        self._simulation = Simulation(outlook, path, state)
        self._prepared = spaces.prepare(outlook)
        self._observation = self._observe()

    @property
    def is_over(self) -> bool:
        return self._simulation.period == self.scenario.periods

    @property
    def terminated(self) -> bool:
        return self.is_over and self.scenario.process.terminates

    @property
    def truncated(self) -> bool:
        return self.is_over and not self.terminated

    @property
    def observation(self) -> np.ndarray:
        return spaces.encode(self._observation).float().numpy()

    def step(self, action: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Take an action for each series. Return the rewards, and what happened."""
        if self.is_over:
            raise gymnasium.error.ResetNeeded("The episode is over. Call reset().")
        if not np.isfinite(action).all():
            raise ValueError("An action holds NaN or infinity.")
        period = self._simulation.period
        decision = spaces.decode(torch.tensor(action, dtype=torch.float32), self._observation)
        outcome = self._simulation.advance(constrain(decision, self._observation, CONSTRAINTS))
        profit = outcome.profit
        if self.terminated:
            profit = profit - self._simulation.states[-1].cost
        reward = profit if self.reward == "profit" else self._scaled(profit, period)
        self._observation = self._observe()
        return reward.double().numpy(), self._info(outcome, profit)

    def _observe(self) -> Observation:
        """After the last period, it is that period's outlook with the stock that is left."""
        period = min(self._simulation.period, self.scenario.periods - 1)
        state = self._simulation.known()
        return observe(self.scenario.outlook, period, state, self._prepared[:, period])

    def _scaled(self, profit: Tensor, period: int) -> Tensor:
        """The profit less the margin on all demand at the retailer's price, which no action
        changes, and over what a usual forecast error costs."""
        now = self._simulation.periods[period]
        outlook = self.scenario.outlook
        holding_cost = outlook.terms.holding_cost
        mismatch_cost = (holding_cost * outlook.underage[:, 0].clamp(min=0)).sqrt()
        scale = self._prepared[:, 0, 1] * (mismatch_cost + holding_cost)
        return (profit - (now.price - now.unit_cost) * now.demand.sum(1)) / (scale + 1e-9)

    def _info(self, outcome: Outcome, profit: Tensor) -> dict[str, np.ndarray]:
        """Gymnasium's `info`. Its keys are public."""
        info = {
            "order": outcome.order,
            "price": outcome.price,
            "sales": outcome.sales,
            "lost": outcome.lost,
            "left": outcome.ending_stock,
        }
        if self.scenario.outlook.channels is not None:
            info["reserved_online"] = outcome.channel_stock[:, ONLINE]
            info["online_sales"] = outcome.channel_sales[:, ONLINE]
        info["profit"] = profit
        return {name: values.numpy() for name, values in info.items()}


class EpisodeSampler:
    """Draws episodes: series at random, for `periods` from a random start.

    Environments must not affect each other, so related products keep the retailer's prices.
    """

    def __init__(self, scenario: Scenario, periods: int | None, reward: Reward) -> None:
        if reward not in ("profit", "scaled"):
            raise ValueError(f'reward is "profit" or "scaled", not {reward!r}.')
        self.periods = scenario.periods if periods is None else periods
        shortest = scenario.periods if scenario.process.terminates else 1
        if not shortest <= self.periods <= scenario.periods:
            raise ValueError(f"periods = {periods}, but the scenario has {scenario.periods}.")
        self.scenario = without_cross_effects(scenario)
        self.reward = reward
        entries = self.episode(1, np.random.default_rng(0)).observation.shape[1]
        bound = spaces.OBSERVATION_BOUND
        self.observations = gymnasium.spaces.Box(-bound, bound, (entries,))
        self.actions = gymnasium.spaces.Box(-1.0, 1.0, (spaces.action_size(scenario.outlook),))

    def episode(self, series: int, generator: np.random.Generator) -> Episode:
        """Draw so many series, with replacement, and one window of periods for all of them."""
        first = int(generator.integers(self.scenario.periods - self.periods + 1))
        rows = generator.integers(self.scenario.series, size=series)
        scenario = self.scenario.part(rows, first, first + self.periods)
        return Episode(scenario, generator, self.reward)


class Environment(gymnasium.Env[np.ndarray, np.ndarray]):
    """One series at a time."""

    def __init__(self, source: EpisodeSampler) -> None:
        self.source = source
        self.observation_space = source.observations
        self.action_space = source.actions
        self._episode: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        self._episode = self.source.episode(1, self.np_random)
        return self._episode.observation[0], {"series": int(self._episode.scenario.members[0])}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, Info]:
        episode = self._episode
        if episode is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        reward, infos = episode.step(np.reshape(action, (1, *self.source.actions.shape)))
        info = {name: float(values[0]) for name, values in infos.items()}
        return episode.observation[0], float(reward[0]), episode.terminated, episode.truncated, info


class BatchedEnvironment(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """Many series in one call of the step function. They end together, and the next step resets."""

    metadata: ClassVar[Info] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(self, source: EpisodeSampler, num_envs: int) -> None:
        if num_envs < 1:
            raise ValueError("num_envs must be at least 1.")
        self.source = source
        self.num_envs = num_envs
        self.single_observation_space = source.observations
        self.single_action_space = source.actions
        self.observation_space = batch_space(source.observations, num_envs)
        self.action_space = batch_space(source.actions, num_envs)
        self._episode: Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        self._episode = self.source.episode(self.num_envs, self.np_random)
        return self._episode.observation, self._masked({"series": self._episode.scenario.members})

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        episode = self._episode
        if episode is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        if episode.is_over:
            observation, info = self.reset()
            return observation, np.zeros(self.num_envs), self._all(False), self._all(False), info
        actions = np.reshape(actions, (self.num_envs, *self.source.actions.shape))
        reward, info = episode.step(actions)
        terminated = self._all(episode.terminated)
        truncated = self._all(episode.truncated)
        return episode.observation, reward, terminated, truncated, self._masked(info)

    def _all(self, flag: bool) -> np.ndarray:
        return np.full(self.num_envs, flag)

    def _masked(self, info: dict[str, np.ndarray]) -> Info:
        """As Gymnasium has it, `_name` says which environments have a `name`."""
        return info | {f"_{name}": self._all(True) for name in info}

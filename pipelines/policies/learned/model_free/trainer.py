"""The libraries' algorithms on the batched environment."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from sb3_contrib import ARS
from stable_baselines3 import A2C, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from ....simulate.environment import BatchedEnvironment, EpisodeSampler
from ....simulate.scenario import Scenario
from ...base import Training
from ..weights import Weights

_VERSIONS = 8
"""Kept along the way, for validation to choose among."""
_DISCOUNT = 0.9
_WINDOW = 16
_FULL_SIZE = 40_000
"""Series-periods from which a catalog gets the whole training."""


class _Adapter(VecEnv):
    """Stable-Baselines3 has a vector interface of its own, which resets in the same step."""

    def __init__(self, environment: BatchedEnvironment, seed: int) -> None:
        self.environment = environment
        self.luck = None
        environment.reset(seed=seed)
        source = environment.source
        super().__init__(environment.num_envs, source.observations, source.actions)

    luck: int | None
    """While it is set, every episode is the same one."""

    def reset(self) -> np.ndarray:
        return self.environment.reset(seed=self.luck)[0]

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        seen, reward, ended, cut, _ = self.environment.step(self.actions)
        infos: list[dict[str, Any]] = [{} for _ in seen]
        if (over := ended | cut).any():
            infos = [{"terminal_observation": x, "TimeLimit.truncated": cut[0]} for x in seen]
            seen = self.reset()
        return seen, reward.clip(-20, 20).astype(np.float32), over, infos

    def close(self) -> None:
        self.environment.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.environment, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.environment, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **named: Any
    ) -> list[Any]:
        return [getattr(self.environment, method_name)(*args, **named)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs


class _Keeper(BaseCallback):
    def __init__(self, adapter: _Adapter, steps: int, training: Training) -> None:
        super().__init__()
        self.adapter = adapter
        self.steps = steps
        self.training = training
        self.versions: list[Weights] = []

    def _on_rollout_start(self) -> None:
        """ARS compares its perturbations on the same luck."""
        if isinstance(self.model, ARS):
            self.adapter.luck = self.training.seed + self.model.num_timesteps
        if (share := self.model.num_timesteps / self.steps) * _VERSIONS >= len(self.versions) + 1:
            self.versions.append(_weights(self.model))
            self.training.advance(share)

    def _on_step(self) -> bool:
        return True


def train(
    algorithm: str, scenario: Scenario, training: Training, effort: float | None
) -> list[Weights]:
    effort = effort or float(np.clip(scenario.size / _FULL_SIZE, 0.02, 1))
    periods = int(scenario.outlook.terms.median_lead_time.max()) + _WINDOW
    periods = scenario.periods if scenario.process.terminates else min(periods, scenario.periods)
    width, calls = {"a2c": (256, 10_000), "sac": (64, 6_000), "ars": (128, 30_000)}[algorithm]
    environment = BatchedEnvironment(EpisodeSampler(scenario, periods, "scaled"), width)
    adapter = _Adapter(environment, training.seed)
    steps = width * max(int(effort * calls), 40)
    if algorithm == "ars":  # It counts each call once for every environment.
        steps *= width
    with _own_randomness():
        model = _model(algorithm, adapter, training)
        keeper = _Keeper(adapter, steps, training)
        model.set_logger(Logger(None, []))
        model.learn(steps, keeper)
    return [*keeper.versions, _weights(model)]


def _model(algorithm: str, adapter: _Adapter, training: Training) -> BaseAlgorithm:
    shared: dict[str, Any] = {"env": adapter, "seed": training.seed, "device": training.device}
    network: dict[str, Any] = {"net_arch": [64, 64], "activation_fn": nn.Tanh}
    if algorithm == "a2c":
        return A2C(
            "MlpPolicy",
            learning_rate=lambda left: 0.002 * (0.05 + left),
            n_steps=8,
            gamma=_DISCOUNT,
            gae_lambda=0.9,
            use_rms_prop=False,
            normalize_advantage=True,
            policy_kwargs=network | {"log_std_init": -2.0},
            **shared,
        )
    if algorithm == "sac":
        model = SAC(
            "MlpPolicy",
            learning_rate=lambda left: 0.002 * (0.05 + left),
            buffer_size=200_000,
            learning_starts=0,
            gamma=_DISCOUNT,
            tau=0.05,
            ent_coef=0.1,
            policy_kwargs=network,
            **shared,
        )
        # From its usual wide start, most orders are none or far too many, and teach it nothing.
        nn.init.constant_(dict(model.actor.named_parameters())["log_std.bias"], -1.5)
        return model
    return ARS(
        "LinearPolicy",
        n_delta=4,
        learning_rate=lambda left: 0.06 * (0.05 + left),
        delta_std=0.05,
        n_eval_episodes=adapter.num_envs,
        policy_kwargs={"with_bias": True},
        **shared,
    )


def _weights(model: Any) -> Weights:
    """ARS keeps its weights apart from its policy, which holds the last perturbation."""
    policy = model.policy
    if isinstance(model, ARS):
        policy.load_from_vector(torch.as_tensor(model.weights).cpu().numpy())
        parts = [policy.action_net]
    elif isinstance(model, SAC):
        parts = [policy.actor.latent_pi, policy.actor.mu]
    else:
        parts = [policy.mlp_extractor.policy_net, policy.action_net]
    values = (each for part in parts for each in part.parameters())
    return {str(n): each.detach().cpu().numpy().copy() for n, each in enumerate(values)}


@contextmanager
def _own_randomness() -> Iterator[None]:
    """The library seeds the global generators, which are not its to change."""
    python = random.getstate()
    numpy = np.random.get_state()
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)

"""The subclasses that Stable-Baselines3 asks for. Importing this module needs that library."""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

from ...simulate.environment import BatchedEnvironment

_MAX_REWARD = 20


class VecEnvAdapter(VecEnv):
    """The batched environment in the library's own interface, which resets in the same step."""

    episode_seed: int | None = None
    """While it is set, every episode is the same one."""

    def __init__(self, environment: BatchedEnvironment, seed: int) -> None:
        self.environment = environment
        environment.reset(seed=seed)
        source = environment.source
        super().__init__(environment.num_envs, source.observations, source.actions)

    def reset(self) -> np.ndarray:
        observations, _ = self.environment.reset(seed=self.episode_seed)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, reward, terminated, truncated, _ = self.environment.step(self.actions)
        done = terminated | truncated
        infos: list[dict[str, Any]] = [{} for _ in observations]
        if done.any():
            infos = [
                {"terminal_observation": observation, "TimeLimit.truncated": truncated[0]}
                for observation in observations
            ]
            observations = self.reset()
        return observations, reward.clip(-_MAX_REWARD, _MAX_REWARD).astype(np.float32), done, infos

    def close(self) -> None:
        self.environment.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.environment, attr_name)] * self.num_envs

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.environment, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        return [getattr(self.environment, method_name)(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs


class _RolloutStartCallback(BaseCallback):
    """Calls a function before each rollout."""

    def __init__(self, function: Callable[[], None]) -> None:
        super().__init__()
        self._function = function

    def _on_rollout_start(self) -> None:
        self._function()

    def _on_step(self) -> bool:
        return True


def learn_quietly(
    model: BaseAlgorithm, timesteps: int, on_rollout_start: Callable[[], None]
) -> None:
    """Train the model, without the log that the library would write."""
    model.set_logger(Logger(None, []))
    model.learn(timesteps, _RolloutStartCallback(on_rollout_start))

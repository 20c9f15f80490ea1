"""The model-free baselines of Madeka et al. (section 6.2), trained by Stable-Baselines3.

The libraries are optional, so only training imports them. A stored policy is plain weights, and
deciding needs nothing but torch.
"""

import random
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import torch
from torch import Tensor, nn

from ...simulate import spaces
from ...simulate.decision import Decision, Observation
from ...simulate.environment import BatchedEnvironment, EpisodeSampler
from ...simulate.outlook import Outlook
from ...simulate.scenario import Scenario
from ..base import Policy, Training
from .validation import Validation
from .weights import Weights

if TYPE_CHECKING:
    from .sb3_adapter import VecEnvAdapter

_CHECKPOINTS = 8
"""The sets of weights that are kept along the way, for validation to choose among."""
_DISCOUNT = 0.9
_WINDOW = 16
"""The periods in an episode, after the lead time."""
_FULL_SIZE = 40_000
"""The series-periods from which a catalog gets the whole training."""
_MIN_EFFORT = 0.02
_MIN_VECTOR_STEPS = 40


@dataclass(frozen=True)
class ModelFree(Policy):
    """A policy that starts from no rule and falls back on none. It leaves prices alone."""

    is_rule: ClassVar[bool] = False
    needs_modules: ClassVar[tuple[str, ...]] = ("stable_baselines3", "sb3_contrib")
    environments: ClassVar[int]
    """The episodes that run side by side in training."""
    vector_steps: ClassVar[int]
    """The steps of all those environments together in a whole training."""
    squashes: ClassVar[bool] = False
    """Whether a tanh bounds the action. Otherwise it is cut off."""

    weights: Weights
    """An MLP with tanh between its layers: each layer's matrix and then its bias, keyed from 0."""
    rations: bool
    """Whether it was trained to set the online share."""

    def prepare(self, outlook: Outlook) -> Tensor:
        return spaces.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        tensors = [torch.from_numpy(self.weights[str(key)]) for key in range(len(self.weights))]
        matrices = tensors[::2]
        biases = tensors[1::2]
        signal = spaces.encode(observation)
        # The channels' entries come last, and may have come or gone since training.
        signal = nn.functional.pad(signal, (0, matrices[0].shape[1] - signal.shape[1]))
        for layer, (matrix, bias) in enumerate(zip(matrices, biases, strict=True)):
            signal = nn.functional.linear(signal.tanh() if layer else signal, matrix, bias)
        decision = spaces.decode(signal.tanh() if self.squashes else signal, observation)
        if self.rations and observation.sharing is not None:
            return decision
        return Decision(decision.order)

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, effort: float | None = None) -> Self:
        """`effort` scales the steps of training; by default a small catalog gets fewer."""
        validation = Validation(scenario.at_retailers_prices)
        rations = scenario.outlook.channels is not None
        checkpoints = cls._train(validation.train, training, effort)
        trained = [cls(weights, rations) for weights in checkpoints]
        return validation.best(trained[-1], trained, training.seed)

    @classmethod
    def _train(cls, scenario: Scenario, training: Training, effort: float | None) -> list[Weights]:
        """Run the library's algorithm, and return the weights at evenly spaced checkpoints."""
        from .sb3_adapter import VecEnvAdapter, learn_quietly

        effort = effort or float(np.clip(scenario.size / _FULL_SIZE, _MIN_EFFORT, 1))
        timesteps = cls._timesteps(max(int(effort * cls.vector_steps), _MIN_VECTOR_STEPS))
        periods = scenario.periods
        if not scenario.process.terminates:
            periods = min(int(scenario.outlook.terms.median_lead_time.max()) + _WINDOW, periods)
        sampler = EpisodeSampler(scenario, periods, "scaled")
        adapter = VecEnvAdapter(BatchedEnvironment(sampler, cls.environments), training.seed)
        checkpoints: list[Weights] = []

        def on_rollout_start() -> None:
            adapter.episode_seed = cls._episode_seed(model, training)
            share_done = model.num_timesteps / timesteps
            if share_done * _CHECKPOINTS >= len(checkpoints) + 1:
                checkpoints.append(_numbered_weights(cls._actor_layers(model)))
                training.advance(share_done)

        with _global_generators_restored():
            model = cls._model(adapter, training)
            learn_quietly(model, timesteps, on_rollout_start)
        return [*checkpoints, _numbered_weights(cls._actor_layers(model))]

    @classmethod
    @abstractmethod
    def _model(cls, adapter: "VecEnvAdapter", training: Training) -> Any:
        """Build the library's algorithm, with its hyperparameters."""

    @classmethod
    @abstractmethod
    def _actor_layers(cls, model: Any) -> list[nn.Module]:
        """Return the modules that lead from an observation to the model's mean action."""

    @classmethod
    def _timesteps(cls, vector_steps: int) -> int:
        """Convert steps of the vector environment to the library's count."""
        return cls.environments * vector_steps

    @classmethod
    def _episode_seed(cls, model: Any, training: Training) -> int | None:
        """Return the seed of all episodes in the coming rollout; None if each is to be new."""
        return None


@dataclass(frozen=True)
class A2c(ModelFree):
    """Advantage actor-critic: the synchronous form of the paper's A3C."""

    environments: ClassVar[int] = 256
    vector_steps: ClassVar[int] = 10_000

    @classmethod
    def _model(cls, adapter: "VecEnvAdapter", training: Training) -> Any:
        from stable_baselines3 import A2C

        return A2C(
            "MlpPolicy",
            adapter,
            learning_rate=lambda remaining: 0.002 * (0.05 + remaining),
            n_steps=8,
            gamma=_DISCOUNT,
            gae_lambda=0.9,
            use_rms_prop=False,
            normalize_advantage=True,
            policy_kwargs={"net_arch": [64, 64], "activation_fn": nn.Tanh, "log_std_init": -2.0},
            seed=training.seed,
            device=training.device,
        )

    @classmethod
    def _actor_layers(cls, model: Any) -> list[nn.Module]:
        return [model.policy.mlp_extractor.policy_net, model.policy.action_net]


@dataclass(frozen=True)
class Sac(ModelFree):
    """Soft actor-critic."""

    environments: ClassVar[int] = 64
    vector_steps: ClassVar[int] = 6_000
    squashes: ClassVar[bool] = True

    @classmethod
    def _model(cls, adapter: "VecEnvAdapter", training: Training) -> Any:
        from stable_baselines3 import SAC

        model = SAC(
            "MlpPolicy",
            adapter,
            learning_rate=lambda remaining: 0.002 * (0.05 + remaining),
            buffer_size=200_000,
            learning_starts=0,
            gamma=_DISCOUNT,
            tau=0.05,
            ent_coef=0.1,
            policy_kwargs={"net_arch": [64, 64], "activation_fn": nn.Tanh},
            seed=training.seed,
            device=training.device,
        )
        # From its usual wide start, most orders are none or far too many, and teach it nothing.
        nn.init.constant_(dict(model.actor.named_parameters())["log_std.bias"], -1.5)
        return model

    @classmethod
    def _actor_layers(cls, model: Any) -> list[nn.Module]:
        return [model.policy.actor.latent_pi, model.policy.actor.mu]


@dataclass(frozen=True)
class Ars(ModelFree):
    """Augmented random search, over a linear policy."""

    environments: ClassVar[int] = 128
    vector_steps: ClassVar[int] = 30_000

    @classmethod
    def _model(cls, adapter: "VecEnvAdapter", training: Training) -> Any:
        from sb3_contrib import ARS

        return ARS(
            "LinearPolicy",
            adapter,
            n_delta=4,
            learning_rate=lambda remaining: 0.06 * (0.05 + remaining),
            delta_std=0.05,
            n_eval_episodes=adapter.num_envs,
            policy_kwargs={"with_bias": True},
            seed=training.seed,
            device=training.device,
        )

    @classmethod
    def _actor_layers(cls, model: Any) -> list[nn.Module]:
        # ARS keeps its weights apart from its policy, which holds the last perturbation.
        model.policy.load_from_vector(torch.as_tensor(model.weights).cpu().numpy())
        return [model.policy.action_net]

    @classmethod
    def _timesteps(cls, vector_steps: int) -> int:
        """ARS counts each vector step once more for every environment."""
        return cls.environments**2 * vector_steps

    @classmethod
    def _episode_seed(cls, model: Any, training: Training) -> int | None:
        """ARS compares its perturbations on common random numbers."""
        return training.seed + model.num_timesteps


def _numbered_weights(layers: Iterable[nn.Module]) -> Weights:
    tensors = (tensor for layer in layers for tensor in layer.parameters())
    return {str(key): tensor.detach().cpu().numpy().copy() for key, tensor in enumerate(tensors)}


@contextmanager
def _global_generators_restored() -> Iterator[None]:
    """Undo the library's seeding of the global generators, which are not its to change."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)

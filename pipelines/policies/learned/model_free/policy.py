"""A trained actor, as plain weights: deciding needs no library but torch."""

from dataclasses import dataclass
from typing import ClassVar, Self

import torch
from torch import Tensor

from ....simulate import spaces
from ....simulate.decision import Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.scenario import Scenario
from ...base import Policy, Training
from ..validation import Validation
from ..weights import Weights


@dataclass(frozen=True)
class ModelFree(Policy):
    """It starts from no rule and falls back on none. It orders, and leaves prices alone."""

    is_rule: ClassVar[bool] = False
    needs_modules: ClassVar[tuple[str, ...]] = ("stable_baselines3", "sb3_contrib")
    algorithm: ClassVar[str]
    squashes: ClassVar[bool] = False
    """Whether a tanh bounds the action. Otherwise it is cut off."""

    weights: Weights
    """Of an MLP with tanh between its layers: each layer's matrix, and then its bias."""
    rations: bool

    @classmethod
    def fit(cls, scenario: Scenario, training: Training, effort: float | None = None) -> Self:
        """`effort` scales the steps of training; by default a small catalog gets fewer."""
        from .trainer import train

        validation = Validation(scenario.at_retailers_prices)
        versions = train(cls.algorithm, validation.earlier, training, effort)
        trained = [cls(weights, scenario.outlook.channels is not None) for weights in versions]
        return validation.best(trained[-1], trained, training.seed)

    def prepare(self, outlook: Outlook) -> Tensor:
        return spaces.prepare(outlook)

    def act(self, observation: Observation) -> Decision:
        layers = [torch.from_numpy(self.weights[str(n)]) for n in range(len(self.weights))]
        rations = self.rations and observation.sharing is not None
        signal = spaces.encode(observation)
        # The channels' entries come last, and may have come or gone since training.
        signal = torch.nn.functional.pad(signal, (0, layers[0].shape[1] - signal.shape[1]))
        for number, (matrix, bias) in enumerate(zip(layers[::2], layers[1::2], strict=True)):
            signal = torch.nn.functional.linear(signal.tanh() if number else signal, matrix, bias)
        decision = spaces.decode(signal.tanh() if self.squashes else signal, observation)
        return decision if rations else Decision(decision.order)


@dataclass(frozen=True)
class A2c(ModelFree):
    """The synchronous form of the paper's A3C."""

    algorithm: ClassVar[str] = "a2c"


@dataclass(frozen=True)
class Sac(ModelFree):
    algorithm: ClassVar[str] = "sac"
    squashes: ClassVar[bool] = True


@dataclass(frozen=True)
class Ars(ModelFree):
    algorithm: ClassVar[str] = "ars"

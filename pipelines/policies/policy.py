"""What every policy is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

from torch import Tensor

from ..simulate.outlook import Outlook
from ..simulate.rollout import Decision, Observation
from ..simulate.scenario import Scenario


@dataclass(frozen=True)
class Training:
    seed: int = 0
    device: str = "cpu"
    report: Callable[[str], None] = lambda message: None
    advance: Callable[[float], None] = lambda share_done: None


class Policy(ABC):
    """A frozen dataclass: its fields are all that it has learnt, and all that is saved."""

    is_rule: ClassVar[bool] = True
    """A rule has a few settings. Anything else must beat the best rule clearly to be champion."""

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        return cls()

    @abstractmethod
    def prepare(self, outlook: Outlook) -> Tensor:
        """Series x periods x anything: all that does not depend on stock."""

    @abstractmethod
    def act(self, observation: Observation) -> Decision: ...


class BaseStock(Policy):
    """Orders up to the level that it prepared."""

    def act(self, observation: Observation) -> Decision:
        return Decision(observation.prepared[:, 0] - observation.position)

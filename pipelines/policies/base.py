"""What every policy is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

from torch import Tensor

from ..simulate.outlook import Outlook, Terms
from ..simulate.rollout import Decision, Observation
from ..simulate.scenario import Scenario
from .tuning import Range, tune


@dataclass(frozen=True)
class Training:
    seed: int = 0
    device: str = "cpu"
    report: Callable[[str], None] = lambda message: None
    advance: Callable[[float], None] = lambda share_done: None
    done: tuple["Policy", ...] = ()
    """The policies that have been fitted to the same scenario already."""

    def count(self, steps: int) -> Iterator[int]:
        """From 0, telling of the progress on the way."""
        for step in range(steps):
            yield step
            if (step + 1) % 20 == 0:
                self.advance((step + 1) / steps)
            if (step + 1) % 100 == 0:
                self.report(f"step {step + 1} of {steps}")

    def knowing(self, *policies: "Policy") -> "Training":
        return replace(self, done=(*self.done, *policies))

    def fitted(self, kind: type["Rule"], scenario: Scenario) -> "Rule":
        """For a policy that builds on a rule: that rule, tuned only if it has not been yet."""
        known = (policy for policy in self.done if type(policy) is kind)
        return next(known, None) or kind.fit(scenario, self)


class Policy(ABC):
    """A frozen dataclass: its fields are all that it has learnt, and all that is saved."""

    is_rule: ClassVar[bool] = True
    """A rule has a few settings. Anything else must beat the best rule clearly to be champion."""
    needs_pricing: ClassVar[bool] = False
    learns: ClassVar[bool] = False
    """Whether it is shown the trail of its prices and sales."""
    needs_modules: ClassVar[tuple[str, ...]] = ()
    """Those of the `baselines` extra that training imports."""

    @property
    def sets_prices(self) -> bool:
        return self.needs_pricing

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        """The fields to tune."""
        return {}

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed)

    @abstractmethod
    def prepare(self, outlook: Outlook) -> Tensor:
        """Series x periods x anything: all that does not depend on stock."""

    @abstractmethod
    def act(self, observation: Observation) -> Decision: ...


Rule = TypeVar("Rule", bound=Policy)


class BaseStock(Policy):
    """Orders up to the level that it prepared."""

    def act(self, observation: Observation) -> Decision:
        return Decision(observation.prepared[:, 0] - observation.position)

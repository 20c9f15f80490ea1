"""The base class of every policy, and the context in which one is trained."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

from ..core.config_schema import PricingConfig
from ..simulate.compiled.forms import OrderForm, orders_by
from ..simulate.decision import Actor, Decision, Observation
from ..simulate.scenario import Scenario
from ..supply.terms import Terms
from .side_by_side import with_settings_per_series
from .tuning import Range, tune

_STEPS_PER_ADVANCE = 20
_STEPS_PER_REPORT = 100

AnyPolicy = TypeVar("AnyPolicy", bound="Policy")


@dataclass(frozen=True)
class Training:
    """What `Policy.fit` gets besides the scenario."""

    seed: int = 0
    device: str = "cpu"
    report: Callable[[str], None] = lambda message: None
    """Takes a line for the log."""
    advance: Callable[[float], None] = lambda share_done: None
    """Takes the share of the training that is done, for the progress bar."""
    done: tuple["Policy", ...] = ()
    """The policies that have been fitted to the same scenario already."""
    earlier: tuple["Policy", ...] = ()
    """In a refit: the policies as they were fitted before the split. A slow search starts there."""
    pilot: bool = False
    """Whether a network should be trained in full only if a short pilot run shows a clear gain."""

    def count(self, steps: int) -> Iterator[int]:
        """Iterate like `range(steps)`, and report the progress on the way."""
        for step in range(steps):
            yield step
            completed = step + 1
            if completed % _STEPS_PER_ADVANCE == 0:
                self.advance(completed / steps)
            if completed % _STEPS_PER_REPORT == 0:
                self.report(f"step {completed} of {steps}")

    def to_send(self, device: str) -> "Training":
        """Return a copy for another process, which is to report in its own way."""
        return replace(self, device=device, report=Training.report, advance=Training.advance)

    def knowing(self, *policies: "Policy") -> "Training":
        """Return a copy in which those policies count as fitted too."""
        return replace(self, done=(*self.done, *policies))

    def fitted(self, kind: type[AnyPolicy], scenario: Scenario) -> AnyPolicy:
        """Return the rule that another policy builds on. It is fitted only if it is not `done`."""
        for policy in self.done:
            if type(policy) is kind:
                return policy
        return kind.fit(scenario, self)


class Policy(Actor):
    """An actor that can be fitted and stored.

    A subclass is a frozen dataclass: its fields are all that it has learnt, and all that is saved.
    """

    is_rule: ClassVar[bool] = True
    """A rule has a few settings. Anything else must beat the best rule clearly to be champion."""
    needs_pricing: ClassVar[bool] = False
    """Whether it may be a candidate only where [pricing] is enabled."""
    needs_modules: ClassVar[tuple[str, ...]] = ()
    """The modules of the `baselines` extra that its training imports."""

    @property
    def sets_prices(self) -> bool:
        return self.needs_pricing

    @classmethod
    def ranges(cls, terms: Terms) -> dict[str, Range]:
        """Return the fields that `fit` tunes, each with its lowest value, highest and step."""
        return {}

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """Learn from the scenario. By default, tune the fields in `ranges` by replaying it."""
        return tune(cls(), cls.ranges(scenario.outlook.terms), scenario, training.seed)

    def configured(self, pricing: PricingConfig) -> Self:
        """Return the policy with any settings from the config. They apply without a retrain."""
        return self


class BaseStock(Policy):
    """Orders up to a base-stock level, which is the one column that a subclass prepares."""

    @with_settings_per_series
    @orders_by(OrderForm.BASE_STOCK)
    def act(self, observation: Observation) -> Decision:
        base_stock_level = observation.prepared[:, 0]
        return Decision(base_stock_level - observation.position)

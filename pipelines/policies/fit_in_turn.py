"""Fit several policies to one scenario, so that each can build on those before it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.config import Config
from ..simulate.scenario import Scenario
from .base import Policy, Training
from .probes import check_plugin
from .registry import Registry
from .samples import without_far_lead_times
from .tuning import can_learn

PolicyFitter = Callable[[type[Policy], Scenario, Training], Policy]
"""Does what `Policy.fit` does, here or on a worker."""


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """All that a fitted policy depends on, apart from its name and its scenario."""

    registry: Registry
    seed: int
    device: str
    pilot: bool
    """As in `Training`. It holds for the default candidates, and not for one that has won."""

    @staticmethod
    def of(config: Config, registry: Registry, device: str) -> "FitSettings":
        pilot = not config.policies.candidates
        return FitSettings(registry=registry, seed=config.seed, device=device, pilot=pilot)


def fit_policies(
    names: Sequence[str],
    registry: Registry,
    scenario: Scenario,
    training: Training,
    fit: PolicyFitter,
    scratch: Path,
    winner: str | None = None,
) -> dict[str, Policy]:
    """Fit the named policies in order. `training` hears of the progress of all of them together.

    A user's own policy is checked at once, which saves it to the folder `scratch`. The `winner`
    of a backtest needs no pilot.
    """
    policies: dict[str, Policy] = {}
    training_of_one = replace(
        training,
        report=lambda message: training.report(f"  {message}"),
        advance=lambda share: training.advance((len(policies) + share) / len(names)),
    )
    learnt_from = without_far_lead_times(scenario)
    for name in names:
        training.report(name)
        pilot = training.pilot and name != winner
        policy = fit(registry.kinds[name], learnt_from, replace(training_of_one, pilot=pilot))
        if name in registry.digests:
            check_plugin(name, policy, scenario, scratch)
        policies[name] = policy
        training_of_one = training_of_one.knowing(policy)
        training.advance(len(policies) / len(names))
    return policies


def short_history_warnings(scenario: Scenario) -> list[str]:
    """Warn if the training scenario is too small to fit a policy's settings on."""
    if can_learn(scenario):
        return []
    return ["There is too little history to learn a policy from: a simple rule decides."]

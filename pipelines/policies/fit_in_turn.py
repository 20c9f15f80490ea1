"""Fit several policies to one scenario, so that each can build on those before it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..simulate.scenario import Scenario
from .base import Policy, Training
from .probes import check_plugin
from .registry import Registry
from .tuning import can_learn

PolicyFitter = Callable[[type[Policy], Scenario, Training], Policy]
"""Does what `Policy.fit` does, here or on a worker."""


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """All that a fitted policy depends on, apart from its name and its scenario."""

    registry: Registry
    seed: int
    device: str


def fit_policies(
    names: Sequence[str],
    registry: Registry,
    scenario: Scenario,
    training: Training,
    fit: PolicyFitter,
    scratch: Path,
) -> dict[str, Policy]:
    """Fit the named policies in order. `training` hears of the progress of all of them together.

    A user's own policy is checked at once, which saves it to the folder `scratch`.
    """
    policies: dict[str, Policy] = {}
    training_of_one = replace(
        training,
        report=lambda message: training.report(f"  {message}"),
        advance=lambda share: training.advance((len(policies) + share) / len(names)),
    )
    for name in names:
        training.report(name)
        policy = fit(registry.kinds[name], scenario, training_of_one)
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

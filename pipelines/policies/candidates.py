"""Which policies compete, and where they train."""

import numpy as np
import torch

from ..config import Config, Policies, nearest
from ..errors import InputError
from ..simulate.rollout import observe, opening_shelf
from ..simulate.scenario import Scenario
from .policy import Policy
from .registry import POLICIES
from .tuning import can_learn

SIMPLE_RULE = "cover"
"""The yardstick: it is backtested whether or not it is a candidate."""


def check_candidates(config: Config) -> None:
    for name in config.policies.candidates or ():
        if name not in POLICIES:
            raise InputError(
                f'{config.file.name}, [policies] candidates: there is no policy "{name}". '
                f"{nearest(name, POLICIES)}"
            )
        if POLICIES[name].needs_pricing and not config.pricing.enabled:
            raise InputError(
                f'{config.file.name}, [policies] candidates: "{name}" sets prices. Add '
                "[pricing] enabled = true, or leave it out."
            )


def usual_candidates(*, priced: bool) -> list[str]:
    """A replay with prices is slow, so fewer compete then. Those that leave prices alone win if
    pricing does not pay."""
    if priced:
        return ["ss", "tuned_quantile", "ssp", "priced_quantile", "direct_backprop"]
    return [name for name, kind in POLICIES.items() if not kind.needs_pricing]


def choose_candidates(settings: Policies, scenario: Scenario) -> list[str]:
    """With too little history, a backtest would pick among the policies by luck."""
    if settings.candidates:
        return list(dict.fromkeys(settings.candidates))
    if not can_learn(scenario):
        return ["tuned_quantile" if scenario.outlook.pricing is None else "priced_quantile"]
    return usual_candidates(priced=scenario.has_prices_to_set)


def find_device(asked: str) -> str | None:
    """What [compute] device comes to in this process; None for a GPU that is not there."""
    if asked == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    present = asked == "cpu" or (torch.device(asked).index or 0) < torch.cuda.device_count()
    return asked if present else None


@torch.no_grad()
def wishes_when_empty(policy: Policy, scenario: Scenario) -> np.ndarray:
    """Per series, in the scenario's last period: a probe that shows a broken policy."""
    outlook = scenario.part(np.arange(scenario.series), scenario.periods - 1).outlook
    nothing = torch.zeros_like(outlook.terms.lead_time)
    prepared, shelf = policy.prepare(outlook)[:, 0], opening_shelf(policy, outlook)
    return policy.act(observe(outlook, 0, prepared, nothing[:, 0], nothing, shelf)).order.numpy()

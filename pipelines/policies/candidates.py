"""Which policies compete, and where they train."""

import numpy as np
import torch

from ..config import Config, nearest
from ..errors import InputError
from ..simulate.rollout import Observation
from ..simulate.scenario import Scenario
from .policy import Policy
from .registry import POLICIES
from .tuning import can_learn


def check_candidates(config: Config) -> None:
    for name in config.policies.candidates or ():
        if name not in POLICIES:
            raise InputError(
                f'{config.file.name}, [policies] candidates: there is no policy "{name}". '
                f"{nearest(name, POLICIES)}"
            )


def choose_candidates(config: Config, scenario: Scenario) -> list[str]:
    """With too little history, a backtest would pick among the policies by luck."""
    if config.policies.candidates:
        return list(dict.fromkeys(config.policies.candidates))
    return list(POLICIES) if can_learn(scenario) else ["tuned_quantile"]


def choose_device(config: Config) -> str:
    device = config.compute.device
    if device == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    if device != "cpu" and (torch.device(device).index or 0) >= torch.cuda.device_count():
        raise InputError(
            f'{config.file.name}, [compute]: device = "{device}", but torch finds no such GPU. '
            'Use "auto" or "cpu".'
        )
    return device


@torch.no_grad()
def wishes_when_empty(policy: Policy, scenario: Scenario) -> np.ndarray:
    """Per series, in the scenario's last period: a probe that shows a broken policy."""
    outlook = scenario.part(np.arange(scenario.series), scenario.periods - 1).outlook
    nothing = torch.zeros_like(outlook.terms.lead_time)
    observation = Observation(outlook.terms, policy.prepare(outlook)[:, 0], nothing[:, 0], nothing)
    return policy.act(observation).order.numpy()

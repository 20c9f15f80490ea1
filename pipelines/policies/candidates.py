"""Which policies compete, and where they train."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import torch

from ..core.config import Config
from ..core.config_schema import PoliciesConfig
from ..core.errors import DamagedError, InputError
from ..core.spelling import nearest
from ..simulate.decision import PreparedPolicy, decide
from ..simulate.rollout import opening_state
from ..simulate.scenario import Scenario
from ..workspace import store
from .base import Policy
from .registry import Registry
from .tuning import can_learn

SIMPLE_RULE = "cover"
"""The yardstick: it is backtested whether or not it is a candidate."""


def check_candidates(config: Config) -> None:
    kinds = Registry.of(config).kinds
    place = f"{config.file.name}, [policies] candidates"
    learning = config.pricing.ucb_ssp
    if (learning.skus or learning.categories) and not config.pricing.enabled:
        raise InputError(
            f"{config.file.name}: [pricing.ucb_ssp] names products, and sets their prices. Add "
            "[pricing] enabled = true, or leave it out."
        )
    for name in config.policies.candidates or ():
        if name not in kinds:
            raise InputError(f'{place}: there is no policy "{name}". {nearest(name, kinds)}')
        if kinds[name].needs_pricing and not config.pricing.enabled:
            raise InputError(
                f'{place}: "{name}" sets prices. Add [pricing] enabled = true, or leave it out.'
            )
        if not all(map(find_spec, kinds[name].needs_modules)):
            raise InputError(
                f'{place}: "{name}" needs the extra `baselines`. In a clone, run '
                "`.venv/bin/pip install -c infra/constraints.txt -e '.[baselines]'`."
            )


def usual_candidates(*, priced: bool, channels: bool) -> list[str]:
    """A replay with prices is slow, so fewer compete then. Those that leave prices alone win if
    pricing does not pay."""
    rules = ["ss", "tuned_quantile", *["fixed_split"] * channels]
    if priced:
        return [*rules, "ssp", "priced_quantile", "direct_backprop"]
    return ["cover", "myopic", "newsvendor", "phn", "capped_base_stock", *rules, "direct_backprop"]


def choose_candidates(settings: PoliciesConfig, scenario: Scenario) -> list[str]:
    """With too little history, a backtest would pick among the policies by luck."""
    if settings.candidates:
        return list(dict.fromkeys(settings.candidates))
    if not can_learn(scenario):
        return ["tuned_quantile" if scenario.outlook.pricing is None else "priced_quantile"]
    return usual_candidates(
        priced=scenario.has_prices_to_set, channels=scenario.outlook.channels is not None
    )


def find_device(asked: str) -> str | None:
    """What [compute] device comes to in this process; None for a GPU that is absent or broken."""
    if asked == "auto":
        return "cuda" if find_device("cuda") else "cpu"
    return asked if asked == "cpu" or (_has_gpu(asked) and not gpu_fault(asked)) else None


def gpu_fault(asked: str) -> str | None:
    """Why a GPU that torch finds cannot train; None if it can, or if there is none.

    torch also lists a GPU that it has no kernels for, or whose memory is taken.
    """
    device = "cuda" if asked == "auto" else asked
    if device == "cpu" or not _has_gpu(device):
        return None
    try:
        with torch.enable_grad():
            weights = torch.ones(8, 8, device=device, requires_grad=True)
            (gradient,) = torch.autograd.grad((weights @ weights).tanh().sum(), weights)
        gradient.cpu()
    except Exception as error:  # Its type depends on the driver and on torch's build.
        return (str(error).strip() or type(error).__name__).splitlines()[0]
    return None


def _has_gpu(device: str) -> bool:
    index = torch.device(device).index or 0
    return torch.cuda.is_available() and index < torch.cuda.device_count()


@torch.no_grad()
def orders_when_empty(policy: Policy, scenario: Scenario) -> np.ndarray:
    """The raw orders without any stock, in the last period: a probe that shows a broken policy."""
    last = scenario.part(np.arange(scenario.series), scenario.periods - 1)
    outlook = last.outlook
    state = opening_state(policy, outlook, last.empty_state())
    known = state.known(outlook.terms, outlook.unit_cost[:, 0])
    return decide(PreparedPolicy(policy, outlook), outlook, 0, known, constraints=()).order.numpy()


@torch.no_grad()
def check_plugin(name: str, policy: Policy, scenario: Scenario, scratch: Path) -> None:
    """A user's policy must act tonight as it does in the backtest: loaded, and on one period."""
    try:
        loaded = store.load(type(policy), store.save(policy, scratch))
        kept = store.digest(loaded) == store.digest(policy)
    except (DamagedError, NameError, TypeError, ValueError):
        kept = False
    if not kept:
        raise InputError(
            f'"{name}" cannot be saved. Its fields may be numbers, text and NumPy arrays, and '
            "tuples, dicts and frozen dataclasses of those."
        )
    rows = np.arange(scenario.series)[::2]
    period = scenario.periods // 2
    whole = policy.prepare(scenario.outlook)
    alone = loaded.prepare(scenario.part(rows, period, period + 1).outlook)
    if whole.shape[:2] != (scenario.series, scenario.periods) or whole.dim() != 3:
        raise InputError(f'"{name}": prepare must return a tensor of series x periods x anything.')
    if not torch.allclose(whole[rows, period], alone[:, 0], rtol=1e-3, atol=1e-3, equal_nan=True):
        raise InputError(
            f'"{name}": what prepare returns for a period depends on other periods or series, on '
            "chance, or on something that is not saved. The backtest would see what tonight cannot."
        )

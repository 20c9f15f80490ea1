"""Quick tests of a fitted policy, which show a broken one before it is backtested."""

from pathlib import Path

import numpy as np
import torch

from ..core.errors import DamagedError, InputError
from ..simulate.decision import PreparedPolicy, decide
from ..simulate.rollout import opening_state
from ..simulate.scenario import Scenario
from ..workspace import store
from .base import Policy


@torch.no_grad()
def orders_when_empty(policy: Policy, scenario: Scenario) -> np.ndarray:
    """Return each series' raw order in the scenario's last period, if it had no stock at all."""
    last_period = scenario.part(np.arange(scenario.series), scenario.periods - 1)
    outlook = last_period.outlook
    state = opening_state(policy, outlook, last_period.empty_state())
    known = state.known(outlook.terms, outlook.unit_cost[:, 0])
    return decide(PreparedPolicy(policy, outlook), outlook, 0, known, constraints=()).order.numpy()


@torch.no_grad()
def check_plugin(name: str, policy: Policy, scenario: Scenario, scratch: Path) -> None:
    """Raise unless a user's policy would act tonight as it does in the backtest.

    Tonight it is loaded from the store, and sees one period of some of the series. The test saves
    it in the folder `scratch`.
    """
    loaded = _round_trip(policy, scratch)
    if loaded is None:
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


def _round_trip(policy: Policy, folder: Path) -> Policy | None:
    """Save the policy and load it again. Return None if that fails, or changes it."""
    try:
        loaded = store.load(type(policy), store.save(policy, folder))
        return loaded if store.digest(loaded) == store.digest(policy) else None
    except (DamagedError, NameError, TypeError, ValueError):
        return None

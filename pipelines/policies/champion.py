"""All that it takes to decide on newer data."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from .. import store
from ..errors import InputError
from ..forecast.model import DemandModel
from ..periods import Period
from ..uncensor.estimate import Correction
from .policy import Policy
from .registry import POLICIES


@dataclass(frozen=True)
class Champion:
    name: str
    period: Period
    as_of: date
    """It learnt from the periods before this day."""
    correction: Correction
    model: DemandModel
    data: str = ""
    """A digest of the history that its run saw."""


def save_champion(champion: Champion, policy: Policy, folder: Path) -> Path:
    store.save(policy, folder / "policy")
    return store.save(champion, folder)


def save_policies(policies: dict[str, Policy], folder: Path) -> None:
    for name, policy in policies.items():
        store.save(policy, folder / name)


def load_policies(folder: Path) -> dict[str, Policy]:
    found = (name for name in POLICIES if (folder / name).is_dir())
    return {name: store.load(POLICIES[name], folder / name) for name in found}


def load_champion(folder: Path) -> tuple[Champion, Policy]:
    champion = store.load(Champion, folder)
    if champion.name not in POLICIES:
        raise InputError(f'{folder}: the policy "{champion.name}" is unknown. Upgrade Backstock.')
    return champion, store.load(POLICIES[champion.name], folder / "policy")

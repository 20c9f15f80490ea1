"""All that it takes to decide on newer data."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ..core.calendar import Period
from ..core.errors import InputError
from ..demand.censoring.em import Correction
from ..demand.forecast.model import DemandModel
from ..policies.base import Policy
from ..policies.registry import Registry
from ..workspace import store


@dataclass(frozen=True)
class ModelBundle:
    name: str
    period: Period
    as_of: date
    """It learnt from the periods before this day."""
    correction: Correction
    model: DemandModel
    history_digest: str = ""
    """A digest of the history that its run saw."""
    code_digest: str = ""
    """A digest of the policy's code, if that is the user's own."""


def save_champion(champion: ModelBundle, policy: Policy, folder: Path) -> Path:
    store.save(policy, folder / "policy")
    return store.save(champion, folder)


def save_policies(policies: dict[str, Policy], folder: Path) -> None:
    for name, policy in policies.items():
        store.save(policy, folder / _folder_name(name))


def load_policies(folder: Path, registry: Registry) -> dict[str, Policy]:
    found = {name: folder / _folder_name(name) for name in registry.kinds}
    return {name: registry.load(name, x) for name, x in found.items() if x.is_dir()}


def load_champion(folder: Path, registry: Registry) -> tuple[ModelBundle, Policy]:
    champion = store.load(ModelBundle, folder)
    if champion.name not in registry.kinds:
        cure = "Name it in [policies] candidates, or retrain." if ":" in champion.name else ""
        raise InputError(
            f'{folder}: the policy "{champion.name}" is unknown. {cure or "Upgrade Backstock."}'
        )
    if registry.digests.get(champion.name, "") != champion.code_digest:
        raise InputError(
            f'The code of "{champion.name}" has changed since the champion was backtested. '
            "Run `backstock retrain`, or undo the change."
        )
    return champion, registry.load(champion.name, folder / "policy")


def _folder_name(policy: str) -> str:
    return policy.replace(":", "-")

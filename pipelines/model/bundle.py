"""What a retrain has learnt: all that it takes to decide on newer data, and how that is stored."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..core.calendar import Period
from ..core.errors import InputError
from ..data.observations import Observations
from ..demand.censoring.em import Correction
from ..demand.forecast.model import DemandModel
from ..policies.base import Policy
from ..policies.registry import Registry
from ..workspace import store

HOLDOUT_FOLDER = "trial"
"""Within a champion's folder: its hold-out version, trained before the run's held-out periods."""


@dataclass(frozen=True)
class ModelBundle:
    """The models that turn a history into an outlook, and the name of the policy that acts on it.

    The policy is stored apart: a file never names a class, so only `name` tells which to load.
    """

    name: str
    """The policy's, as in `[policies] candidates`."""
    period: Period
    as_of: date
    """It learnt from the periods before this day."""
    correction: Correction
    model: DemandModel
    history_digest: str = ""
    """A digest of the history that its run saw; empty in a champion of format 1."""
    code_digest: str = ""
    """A digest of the policy's code, if that is the user's own."""

    def missing_fields(self, outline: Observations) -> list[str]:
        """Return the fields that the model learnt from, but a history of that outline lacks."""
        return sorted(set(self.model.schema.fields) - set(outline.fields))


class BundledPolicy(NamedTuple):
    """A bundle together with its fitted policy: a champion, a challenger or a hold-out version."""

    bundle: ModelBundle
    policy: Policy

    def save(self, folder: Path) -> None:
        store.save(self.policy, folder / "policy")
        store.save(self.bundle, folder)


def load_bundled_policy(folder: Path, registry: Registry) -> BundledPolicy:
    """Load what `BundledPolicy.save` wrote. Refuse a policy that is unknown or has been edited."""
    bundle = store.load(ModelBundle, folder)
    if bundle.name not in registry.kinds:
        is_plugin = ":" in bundle.name
        cure = (
            "Name it in [policies] candidates, or retrain." if is_plugin else "Upgrade Backstock."
        )
        raise InputError(f'{folder}: the policy "{bundle.name}" is unknown. {cure}')
    if code_has_changed(bundle, registry):
        raise InputError(
            f'The code of "{bundle.name}" has changed since the champion was backtested. '
            "Run `backstock retrain`, or undo the change."
        )
    return BundledPolicy(bundle, registry.load(bundle.name, folder / "policy"))


def code_has_changed(bundle: ModelBundle, registry: Registry) -> bool:
    """Whether the bundle's policy is the user's own, and has been edited since it was fitted."""
    return registry.digests.get(bundle.name, "") != bundle.code_digest


def save_policies(policies: dict[str, Policy], folder: Path) -> None:
    """Store each policy in a subfolder that is named after it."""
    for name, policy in policies.items():
        store.save(policy, folder / _folder_name(name))


def load_policies(folder: Path, registry: Registry) -> dict[str, Policy]:
    """Load what `save_policies` wrote, in the registry's order."""
    folders = {name: folder / _folder_name(name) for name in registry.kinds}
    return {name: registry.load(name, place) for name, place in folders.items() if place.is_dir()}


def _folder_name(policy: str) -> str:
    """A plugin is named "module:Class", and not every file system allows a colon."""
    return policy.replace(":", "-")

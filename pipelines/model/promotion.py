"""The rules for whether tonight's challenger takes the incumbent champion's place.

Each has been refitted on all the history it had, which leaves no periods to test it on. So each
run also keeps its hold-out version, trained before its held-out periods, and those two are
compared: the challenger's is newer than the incumbent's by as much as the challenger itself is.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from ..core.comparison import Comparison
from ..core.config import Config
from ..core.errors import DamagedError
from ..data.observations import Observations
from ..data.shardable import ShardableHistory
from ..policies.registry import Registry
from ..supply.lead_times import fit_supply_model
from ..supply.model import CatalogSupply
from ..workspace import store
from ..workspace.pointer import read_pointer
from ..workspace.runs import has_runs
from .bundle import HOLDOUT_FOLDER, ModelBundle, code_has_changed, load_bundled_policy
from .time_split import horizons_needed


@dataclass(frozen=True, kw_only=True)
class Incumbent:
    """The champion as a retrain finds it."""

    run: str | None
    """The name of the run that trained it; None if the record of that has been lost."""
    folder: Path = field(compare=False)
    """Where its bundle is stored."""
    policy: str = ""
    as_of: date = date.min
    """It learnt from the periods before this day."""
    history_digest: str = ""
    chosen_on: date | None = None
    """If a person promoted it: the day that the newest run's orders were then for."""
    unfit: str = ""
    """Why it cannot go on, whatever the evidence; empty if it can."""
    can_order: bool = True
    """Whether it can give a retrain's orders all the same, if it is kept by hand."""


@dataclass(frozen=True)
class PromotionDecision:
    """What became of a run's challenger, and why."""

    promoted: bool
    """Whether this run became the champion."""
    reason: str
    challenger: str
    """The policy that this run holds."""
    incumbent: str | None = None
    """The run that was champion before."""
    evidence: Comparison | None = None
    """The challenger's reward less the incumbent's."""
    periods: int = 0
    """Held-out periods that neither trained on."""


def find_incumbent(
    config: Config,
    history: ShardableHistory,
    tested: Collection[str],
    supply: CatalogSupply | None = None,
) -> Incumbent | None:
    """Find the workspace's champion, and judge whether it is fit to go on.

    `tested` are the policies in tonight's backtest. A champion that may be whole, but is closed to
    this user or in a newer format, raises: nothing may replace it. `supply` is the history's
    model, if that is at hand.
    """
    pointer = read_pointer(config)
    if pointer is None:
        if config.runs.promote == "by_hand" and has_runs(config):
            unfit = "champion.json is missing"
            return Incumbent(run=None, folder=config.root, unfit=unfit, can_order=False)
        return None
    incumbent = Incumbent(run=pointer.run, folder=config.root / "runs" / pointer.run / "champion")
    registry = Registry.of(config)
    try:
        bundle = store.load(ModelBundle, incumbent.folder)
        incumbent = replace(
            incumbent,
            policy=bundle.name,
            as_of=bundle.as_of,
            history_digest=bundle.history_digest,
            chosen_on=pointer.chosen_on,
        )
        if mismatch := _mismatch(bundle, history.outline, config, registry, tested):
            return replace(incumbent, unfit=mismatch, can_order=False)
        load_bundled_policy(incumbent.folder, registry)
    except DamagedError:
        return replace(incumbent, unfit="its files are missing or damaged", can_order=False)
    try:
        load_bundled_policy(incumbent.folder / HOLDOUT_FOLDER, registry)
    except DamagedError:
        return replace(incumbent, unfit="its trial version is missing or damaged")
    return replace(incumbent, unfit=_outgrown(bundle, history, supply or fit_supply_model(history)))


def _mismatch(
    bundle: ModelBundle,
    observations: Observations,
    config: Config,
    registry: Registry,
    tested: Collection[str],
) -> str:
    """Say how the champion was made for another task than tonight's; empty if it was not."""
    priced = bundle.model.response is not None
    if bundle.period != observations.calendar.period:
        return f"it decides by the {bundle.period}"
    if bundle.name not in (config.policies.candidates or tested):
        return f"{bundle.name} is no longer a candidate"
    if code_has_changed(bundle, registry):
        return "its code has changed"
    if priced != config.pricing.enabled:
        return f"pricing has been turned {'off' if priced else 'on'}"
    if bool(observations.channels) != bool(bundle.model.share_model):
        return f"the history now has {'two channels' if observations.channels else 'one channel'}"
    return ""


def _outgrown(bundle: ModelBundle, history: ShardableHistory, supply: CatalogSupply) -> str:
    """Say how the data have moved beyond what the champion learnt; empty if they have not."""
    if bundle.as_of > history.as_of:
        return "it learnt from later sales than the files now hold"
    if missing := bundle.missing_fields(history.outline):
        return f"it needs {' and '.join(missing)}, which the history now lacks"
    if horizons_needed(history.catalog, supply) > bundle.model.horizons:
        return "lead times or review periods are now longer than any that it learnt"
    return ""


def decide_without_evidence(
    challenger: str, incumbent: Incumbent | None, as_of: date, *, looks_back: bool, automatic: bool
) -> PromotionDecision | None:
    """Settle the cases that need no comparison. Return None where the evidence must decide.

    `automatic` is false under `promote = "by_hand"`.
    """
    promoted = False
    if looks_back:
        reason = "This run looks back, so the champion and its orders stay."
    elif incumbent is None:
        promoted = True
        reason = "It is the first champion."
    elif incumbent.unfit and automatic:
        promoted = True
        reason = f"The last champion cannot go on: {incumbent.unfit}."
    elif incumbent.unfit:
        reason = f'The champion stays, as promote = "by_hand", although {incumbent.unfit}.'
    elif incumbent.chosen_on and as_of <= incumbent.chosen_on:
        reason = "The champion was chosen by hand, and no sales have come since."
    else:
        return None
    return PromotionDecision(
        promoted=promoted,
        reason=reason,
        challenger=challenger,
        incumbent=incumbent.run if incumbent else None,
    )


def decide_on_evidence(
    challenger: ModelBundle,
    incumbent: Incumbent,
    evidence: Comparison | None,
    periods: int,
    *,
    automatic: bool,
) -> PromotionDecision:
    """Decide by the challenger's gain over the incumbent in `periods` that neither trained on.

    The same policy on newer data must earn more. Any other challenger, and any challenger of a
    champion that a person chose, must earn clearly more: its whole interval must be above zero.
    """
    if evidence is None:
        return PromotionDecision(
            promoted=False,
            reason="The champion stays: there are too few periods that neither has trained on.",
            challenger=challenger.name,
            incumbent=incumbent.run,
        )
    retrained = challenger.name == incumbent.policy and _saw_newer_data(challenger, incumbent)
    any_gain_wins = retrained and not incumbent.chosen_on
    wins = evidence.gain > 0 if any_gain_wins else evidence.low > 0
    span = f"in {periods} {challenger.period}s that neither trained on"
    finding = (
        f"{span}, the challenger earned {abs(evidence.gain):,.0f} "
        f"{'more' if evidence.gain > 0 else 'less'} "
        f"(90% interval {evidence.low:+,.0f} to {evidence.high:+,.0f})"
    )
    if evidence.low == evidence.high == 0:
        reason = f"The champion stays: {span}, the challenger earned the same."
    elif not wins and evidence.gain > 0:
        reason = f"The champion stays: {finding}, which may be luck."
    elif not wins:
        reason = f"The champion stays: {finding}."
    elif not automatic:
        reason = f'The champion stays, as promote = "by_hand", although {finding}.'
    elif retrained:
        reason = f"The challenger, retrained on newer data, takes over: {finding}."
    else:
        reason = f"The challenger takes over: {finding}."
    return PromotionDecision(
        promoted=wins and automatic,
        reason=reason,
        challenger=challenger.name,
        incumbent=incumbent.run,
        evidence=evidence,
        periods=periods,
    )


def _saw_newer_data(challenger: ModelBundle, incumbent: Incumbent) -> bool:
    """Whether the two learnt from different histories. Without a digest, only dates can tell."""
    if not incumbent.history_digest:
        return challenger.as_of > incumbent.as_of
    return challenger.history_digest != incumbent.history_digest

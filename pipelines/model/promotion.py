"""Whether tonight's challenger takes the champion's place.

Each has been refitted on all the history it had, which leaves no periods to test it on. So each
run also keeps its trial version, trained before its held-out periods, and those two meet: the
challenger's is newer than the champion's by as much as the challenger itself is.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from ..core.comparison import Comparison
from ..core.config import Config
from ..core.errors import DamagedError
from ..data.history import History
from ..data.observations import Observations
from ..demand.forecast.features import choose_schema
from ..policies.registry import Registry
from ..supply.lead_times import lead_time_pmf
from ..workspace import store
from ..workspace.pointer import read_pointer
from ..workspace.runs import has_runs
from .bundle import ModelBundle, load_champion
from .time_split import horizons_needed


@dataclass(frozen=True)
class Incumbent:
    run: str | None
    """None if the record of which run it is has been lost."""
    folder: Path = field(compare=False)
    policy: str = ""
    history_digest: str = ""
    chosen_on: date | None = None
    unfit: str = ""
    """Why it cannot go on, whatever the evidence."""
    can_order: bool = True
    """Whether it can give a retrain's orders all the same, if it is kept by hand."""


@dataclass(frozen=True)
class PromotionDecision:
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


def find_incumbent(config: Config, history: History, tested: Collection[str]) -> Incumbent | None:
    """`tested` are the policies in tonight's backtest. A champion that may be whole, but is closed
    to this user or in a newer format, raises: nothing may replace it."""
    if (pointer := read_pointer(config)) is None:
        if config.runs.promote == "by_hand" and has_runs(config):
            return Incumbent(None, config.root, unfit="champion.json is missing", can_order=False)
        return None
    found = Incumbent(pointer.run, config.root / "runs" / pointer.run / "champion")
    registry = Registry.of(config)
    try:
        champion = store.load(ModelBundle, found.folder)
        found = replace(
            found,
            policy=champion.name,
            history_digest=champion.history_digest,
            chosen_on=pointer.chosen_on,
        )
        if mismatch := _mismatch(champion, history.observations, config, registry, tested):
            return replace(found, unfit=mismatch, can_order=False)
        load_champion(found.folder, registry)
    except DamagedError:
        return replace(found, unfit="its files are missing or damaged", can_order=False)
    try:
        load_champion(found.folder / "trial", registry)
    except DamagedError:
        return replace(found, unfit="its trial version is missing or damaged")
    return replace(found, unfit=_outgrown(champion, history))


def _mismatch(
    champion: ModelBundle,
    observations: Observations,
    config: Config,
    registry: Registry,
    tested: Collection[str],
) -> str:
    """How the champion was made for another task than tonight's, if it was."""
    priced = champion.model.response is not None
    if champion.period != observations.calendar.period:
        return f"it decides by the {champion.period}"
    if champion.name not in (config.policies.candidates or tested):
        return f"{champion.name} is no longer a candidate"
    if registry.digests.get(champion.name, "") != champion.code_digest:
        return "its code has changed"
    if priced != config.pricing.enabled:
        return f"pricing has been turned {'off' if priced else 'on'}"
    if bool(observations.channels) != bool(champion.model.share_model):
        return f"the history now has {'two channels' if observations.channels else 'one channel'}"
    return ""


def _outgrown(champion: ModelBundle, history: History) -> str:
    """How the data have moved beyond what the champion learnt, if they have."""
    if champion.as_of > history.as_of:
        return "it learnt from later sales than the files now hold"
    if lost := set(champion.model.schema.fields) - set(choose_schema(history.sales, None).fields):
        return f"it needs {' and '.join(sorted(lost))}, which the history now lacks"
    if horizons_needed(history.catalog, lead_time_pmf(history)) > champion.model.horizons:
        return "lead times or review periods are now longer than any that it learnt"
    return ""


def rule_without_contest(
    challenger: str, incumbent: Incumbent | None, as_of: date, *, looks_back: bool, automatic: bool
) -> PromotionDecision | None:
    """None where the evidence must decide."""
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
    return PromotionDecision(promoted, reason, challenger, incumbent.run if incumbent else None)


def rule_on_evidence(
    challenger: ModelBundle,
    incumbent: Incumbent,
    evidence: Comparison | None,
    periods: int,
    *,
    automatic: bool,
) -> PromotionDecision:
    """The same policy on newer data must earn more. Anything else must earn clearly more."""
    if evidence is None:
        reason = "The champion stays: there are too few periods that neither has trained on."
        return PromotionDecision(False, reason, challenger.name, incumbent.run)
    refreshed = (
        challenger.name == incumbent.policy
        and challenger.history_digest != incumbent.history_digest
    )
    wins = (evidence.gain if refreshed and not incumbent.chosen_on else evidence.low) > 0
    span = f"in {periods} {challenger.period}s that neither trained on"
    found = (
        f"{span}, the challenger earned {abs(evidence.gain):,.0f} "
        f"{'more' if evidence.gain > 0 else 'less'} "
        f"(90% interval {evidence.low:+,.0f} to {evidence.high:+,.0f})"
    )
    if evidence.low == evidence.high == 0:
        reason = f"The champion stays: {span}, the challenger earned the same."
    elif not wins:
        reason = f"The champion stays: {found}{', which may be luck' * (evidence.gain > 0)}."
    elif not automatic:
        reason = f'The champion stays, as promote = "by_hand", although {found}.'
    else:
        reason = f"The challenger{', retrained on newer data,' * refreshed} takes over: {found}."
    return PromotionDecision(
        wins and automatic, reason, challenger.name, incumbent.run, evidence, periods
    )

"""Sales that are well formed and yet hard to believe."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.flags import Finding, findings, with_examples
from ..core.sharding import Part, gather, in_shards
from ..core.trailing import last_seen, ratio, window_mean
from .catalog import Catalog
from .history import History
from .observations import Observations
from .outliers import Outliers, find_outliers
from .sales_history import SalesHistory
from .series import are_few

STEP = 5
"""Times up or down, from which a lasting change in sales looks like a change of units."""
PRICE_STEP = 8
SLUMP = 0.4
"""Of the usual: a last period that sold less may be cut off."""
_RECENT_WEEKS = 13
_FREAK_WEEKS = 8
"""A freak sale is flagged for so long."""


@dataclass(frozen=True)
class Steps:
    """Per series: the largest lasting change in sales of the recent periods."""

    period: np.ndarray
    units: np.ndarray
    """Times the level before it; 1 without such a change."""
    price: np.ndarray
    """The last price, over the usual one."""


def screen(history: History) -> History:
    """Mark outliers, warn of sudden changes, and set aside the series whose price says that their
    unit has changed."""
    steps = _by_shard(lambda shard: _steps(shard.observations), history.sales)
    price = np.abs(np.log(steps.price))
    stepped = np.abs(np.log(steps.units)) >= np.log(STEP)
    opposite = stepped & (np.abs(np.log(steps.price * steps.units)) < np.log(2))
    changed = opposite | (price >= np.log(PRICE_STEP))
    causes = [
        f"its price is {step:.3g} times the usual, as if its unit had changed"
        for step in steps.price[changed]
    ]
    outliers = _by_shard(find_outliers, history.sales)
    observations = replace(
        history.observations,
        outlier=outliers.wild if outliers.wild.any() else None,
        spike_cap=None if np.isnan(outliers.spike_cap).all() else outliers.spike_cap,
    )
    provenance = history.provenance.with_warnings(_doubt_last_period(history.observations))
    level_changes = findings(
        "level_change",
        stepped,
        "{n} series changed level at once. Check that their unit is the same.",
        (
            f"{_locate(history, series, steps.period[series])} sells "
            f"{steps.units[series]:.3g} times as much from here."
            for series in np.flatnonzero(stepped)
        ),
    )
    provenance = provenance.with_findings([*_doubt_outliers(history, outliers), *level_changes])
    history = replace(history, observations=observations, provenance=provenance)
    return set_aside(history, changed, causes)


def _doubt_outliers(history: History, outliers: Outliers) -> list[Finding]:
    """The largest come first. Only a recent one is behind tonight's forecast, and is flagged."""
    units = history.observations.units

    def examples(cells: np.ndarray) -> Iterator[str]:
        series, period = np.nonzero(cells)
        sold = units[cells]
        usual = np.nanmean(np.where(cells[series], np.nan, units[series]), axis=1)
        for n in np.argsort(-sold / (usual + 1), kind="stable"):
            yield f"{_locate(history, series[n], period[n])} sold {sold[n]:,.0f}."

    recent = np.arange(history.periods) >= history.periods - history.calendar.weeks(_FREAK_WEEKS)
    spikes = ~np.isnan(outliers.spike_cap) & recent
    found = findings(
        "outlier",
        spikes.any(axis=1),
        "{n} series had a freak sale lately, which the forecast does not follow. If such sales "
        "will go on, order more by hand.",
        examples(spikes),
    )
    if outliers.wild.any():
        text = (
            f"{outliers.wild.sum():,} periods are wild outliers, and are not learnt from. "
            'demand.parquet marks them, and recent ones are flagged "outlier".'
        )
        warning = with_examples(text, examples(outliers.wild))
        found.append(Finding("outlier", np.zeros(0, int), warning))
    lately = spikes | (outliers.wild & recent)
    flagged = np.flatnonzero(lately.any(axis=1))
    largest = np.where(lately[flagged], units[flagged], 0).argmax(axis=1)
    remarks = tuple(
        f"The forecast does not follow the sale of {units[series, period]:,.0f} in "
        f"{history.provenance.place(series, period, history.calendar)}."
        for series, period in zip(flagged, largest, strict=True)
    )
    return [*found, Finding("outlier", flagged, "", remarks)] if remarks else found


def _doubt_last_period(observations: Observations) -> list[str]:
    share = _last_period_share(observations)
    if SLUMP <= share <= STEP:
        return []
    cause = "The export may be truncated" if share < 1 else "The unit may have changed"
    return [
        f"The last {observations.calendar.period} sold {share:.0%} of the usual. {cause}: if so, "
        "export again before you order."
    ]


def set_aside(history: History, bad: np.ndarray, causes: list[str]) -> History:
    """A few bad series get no order and are listed. Many point to a fault in the export."""
    if not bad.any():
        return history
    lines = [
        f"{_locate(history, series, history.periods - 1)}: {cause}."
        for series, cause in zip(np.flatnonzero(bad)[:10], causes, strict=False)
    ]
    listing = "\n  ".join(lines) + "\n  ..." * (len(causes) > len(lines))
    if bad.all() or not are_few(bad.sum(), history.series):
        raise InputError(
            f"{bad.sum()} of {history.series} series cannot be trusted:\n  {listing}\n"
            "Export the whole history in one unit and currency."
        )
    products = history.catalog.products.copy()
    products.loc[bad, "set_aside"] = causes
    text = "No order is given for {n} series, set aside for the causes below."
    provenance = history.provenance.with_findings(findings("set_aside", bad, text, lines))
    return replace(history, catalog=Catalog(products), provenance=provenance)


def _locate(history: History, series: int | np.integer, period: int) -> str:
    """Return the place of a sale in the files and its series' name, to begin a sentence with."""
    place = history.provenance.place(series, period, history.calendar)
    return f"{place}: {history.catalog.name(series)}"


def _by_shard(work: Callable[[SalesHistory], Part], history: SalesHistory) -> Part:
    return gather(in_shards(work, history.take, history.shards(), map), history.series)


def _steps(observations: Observations) -> Steps:
    """A change lasts if it has held for three periods, all outside the range of those before."""
    span = max(observations.calendar.weeks(_RECENT_WEEKS), 6)
    first = max(observations.periods - span, 0)
    before = window_mean(observations.units, span)[:, first:-1]
    backwards = observations.units[:, first:][:, ::-1]
    after = window_mean(backwards, span)[:, :0:-1]
    lowest, highest = (each.accumulate(backwards, axis=1)[:, ::-1] for each in (np.fmin, np.fmax))
    period = np.arange(first, observations.periods)
    padded = np.pad(observations.units, ((0, 0), (span, 0)), constant_values=np.nan)[:, first:-1]
    old = np.lib.stride_tricks.sliding_window_view(padded, span, axis=1)
    outside = (lowest > np.fmax.reduce(old, axis=2)) | (highest < np.fmin.reduce(old, axis=2))
    lasting = outside & (lowest > 0) & (before >= 1)
    lasting &= (period <= observations.periods - 3) & (
        period >= observations.launch[:, None] + span
    )
    change = np.where(lasting, ratio(after, before), 1.0)
    largest = np.abs(np.log(change)).argmax(axis=1)

    price = np.ones(observations.series)
    if observations.price is not None:
        past = observations.price[:, : observations.periods]
        known = pd.DataFrame(past[:, -4 * span :])
        usual = known.median(axis=1).where(known.count(axis=1) >= 6).to_numpy()
        price = np.nan_to_num(last_seen(past)[:, -1] / usual, nan=1.0)
    return Steps(first + largest, change[np.arange(observations.series), largest], price)


def _last_period_share(observations: Observations) -> float:
    """The catalog's last sales, over the median of like periods before; 1 if too thin to say."""
    totals = np.nansum(observations.units, axis=0)[~np.isnan(observations.units).all(axis=0)]
    like = totals[::-7][:9] if observations.calendar.period == "day" else totals[::-1][:9]
    if len(like) < 5 or like[1:].min() < 30:
        return 1.0
    return float(like[0] / np.median(like[1:]))

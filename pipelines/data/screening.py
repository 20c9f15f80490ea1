"""Screen a history for sales that are well formed and yet hard to believe."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..core.flags import Finding, findings
from ..core.sharding import Part, gather, in_shards
from .history import History
from .level_shifts import LevelShifts, find_level_shifts
from .observations import Observations
from .outliers import Outliers, find_outliers
from .sales_history import SalesHistory
from .set_aside import locate_sale, set_aside

_SALES_SHIFT_FACTOR = 5
"""A lasting shift in sales by this factor, up or down, looks like a change of unit."""
_PRICE_SHIFT_FACTOR = 8
"""A price this far from the usual shows a change of unit, whatever the sales did."""
_STEADY_REVENUE_FACTOR = 2
"""So does a shift in sales that the price offsets, leaving revenue within this factor."""
_TRUNCATED_SHARE = 0.4
"""If the last period sold less than this share of the usual, the export may be cut off."""
_COMPARED_PERIODS = 8
_MIN_COMPARED_PERIODS = 4
_MIN_COMPARED_UNITS = 30
_FLAGGED_WEEKS = 8
"""An outlier is flagged for this long."""


def screen(history: History) -> History:
    """Mark outliers, warn of sudden shifts, and set aside the series whose unit has changed."""
    shifts = _by_shard(lambda shard: find_level_shifts(shard.observations), history.sales)
    outliers = _by_shard(find_outliers, history.sales)
    observations = replace(
        history.observations,
        outlier=outliers.wild if outliers.wild.any() else None,
        spike_cap=None if np.isnan(outliers.spike_cap).all() else outliers.spike_cap,
    )
    provenance = history.provenance.with_warnings(_last_period_warnings(observations))
    provenance = provenance.with_findings(
        [*_outlier_findings(history, outliers), *_level_shift_findings(history, shifts)]
    )
    history = replace(history, observations=observations, provenance=provenance)

    changed_unit = _changed_unit(shifts)
    causes = [
        f"its price is {price_ratio:.3g} times the usual, as if its unit had changed"
        for price_ratio in shifts.price_ratio[changed_unit]
    ]
    return set_aside(history, changed_unit, causes)


def _by_shard(work: Callable[[SalesHistory], Part], sales: SalesHistory) -> Part:
    return gather(in_shards(work, sales.take, sales.shards(), map), sales.series)


def _sales_shifted(shifts: LevelShifts) -> np.ndarray:
    return np.abs(np.log(shifts.sales_ratio)) >= np.log(_SALES_SHIFT_FACTOR)


def _changed_unit(shifts: LevelShifts) -> np.ndarray:
    """Return, per series, whether its price says that it is now sold in another unit."""
    revenue_ratio = shifts.price_ratio * shifts.sales_ratio
    revenue_held = np.abs(np.log(revenue_ratio)) < np.log(_STEADY_REVENUE_FACTOR)
    price_shifted = np.abs(np.log(shifts.price_ratio)) >= np.log(_PRICE_SHIFT_FACTOR)
    return (_sales_shifted(shifts) & revenue_held) | price_shifted


def _level_shift_findings(history: History, shifts: LevelShifts) -> list[Finding]:
    shifted = _sales_shifted(shifts)
    examples = (
        f"{locate_sale(history, series, shifts.period[series])} sells "
        f"{shifts.sales_ratio[series]:.3g} times as much from here."
        for series in np.flatnonzero(shifted)
    )
    text = "{n} series changed level at once. Check that their unit is the same."
    return findings("level_change", shifted, text, examples)


def _outlier_findings(history: History, outliers: Outliers) -> list[Finding]:
    """Warn of recent spikes and of all wild periods.

    Only a recent outlier bears on tonight's forecast, so only its series is flagged.
    """
    first_recent = history.periods - history.calendar.weeks(_FLAGGED_WEEKS)
    is_recent = np.arange(history.periods) >= first_recent
    recent_spikes = ~np.isnan(outliers.spike_cap) & is_recent
    reported = findings(
        "outlier",
        recent_spikes.any(axis=1),
        "{n} series had a freak sale lately, which the forecast does not follow. If such sales "
        "will go on, order more by hand.",
        _outlier_examples(history, recent_spikes),
    )
    if outliers.wild.any():
        text = (
            f"{outliers.wild.sum():,} periods are wild outliers, and are not learnt from. "
            'demand.parquet marks them, and recent ones are flagged "outlier".'
        )
        examples = _outlier_examples(history, outliers.wild)
        reported.append(Finding.warning_only("outlier", text, examples))
    recent_outliers = recent_spikes | (outliers.wild & is_recent)
    if recent_outliers.any():
        reported.append(_outlier_remarks(history, recent_outliers))
    return reported


def _outlier_examples(history: History, cells: np.ndarray) -> Iterator[str]:
    """Yield a sentence for each cell, beginning with the largest for its series."""
    units = history.observations.units
    series, period = np.nonzero(cells)
    sold = units[cells]
    usual = np.nanmean(np.where(cells[series], np.nan, units[series]), axis=1)
    for index in np.argsort(-sold / (usual + 1), kind="stable"):
        yield f"{locate_sale(history, series[index], period[index])} sold {sold[index]:,.0f}."


def _outlier_remarks(history: History, cells: np.ndarray) -> Finding:
    """Flag each series that has one of the cells, and name the largest in its order's reason."""
    units = history.observations.units
    flagged = np.flatnonzero(cells.any(axis=1))
    largest = np.where(cells[flagged], units[flagged], 0).argmax(axis=1)
    remarks = tuple(
        f"The forecast does not follow the sale of {units[series, period]:,.0f} in "
        f"{history.provenance.place(series, period, history.calendar)}."
        for series, period in zip(flagged, largest, strict=True)
    )
    return Finding("outlier", flagged, remarks=remarks)


def _last_period_warnings(observations: Observations) -> list[str]:
    share = _last_period_share(observations)
    if _TRUNCATED_SHARE <= share <= _SALES_SHIFT_FACTOR:
        return []
    cause = "The export may be truncated" if share < 1 else "The unit may have changed"
    return [
        f"The last {observations.calendar.period} sold {share:.0%} of the usual. {cause}: if so, "
        "export again before you order."
    ]


def _last_period_share(observations: Observations) -> float:
    """Return the catalog's last sales, over their median before; 1 if they are too thin to say.

    A day is compared with the same day of earlier weeks.
    """
    units = observations.units
    totals = np.nansum(units, axis=0)[~np.isnan(units).all(axis=0)]
    stride = 7 if observations.calendar.period == "day" else 1
    earlier = totals[::-stride][1 : 1 + _COMPARED_PERIODS]
    if len(earlier) < _MIN_COMPARED_PERIODS or earlier.min() < _MIN_COMPARED_UNITS:
        return 1.0
    return float(totals[-1] / np.median(earlier))

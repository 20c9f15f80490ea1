"""Screen a history for sales that are well formed and yet hard to believe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.calendar import Period
from ..core.flags import EXAMPLES_NEEDED, Finding, findings
from ..core.sharding import gather
from .level_shifts import LevelShifts, find_level_shifts
from .observations import Observations
from .outliers import find_outliers
from .provenance import Origins, Provenance
from .sales_history import SalesHistory
from .set_aside import locate_sale, set_aside
from .shardable import AnyHistory, ShardableHistory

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


@dataclass(frozen=True, kw_only=True)
class ShardScreening:
    """What screening found in one shard, whose series are numbered from 0."""

    shifts: LevelShifts
    has_recent_spike: np.ndarray
    """Per series."""
    spike_examples: pd.DataFrame
    wild_examples: pd.DataFrame
    """The largest for their series: the `series`, `period`, units `sold` and that `ratio`."""
    wild_periods: int
    remarks: dict[int, str]
    """For each series with a recent outlier: a sentence for its order's reason."""
    totals: np.ndarray
    """The units sold in each period; NaN if none is on record."""


def screen_shard(sales: SalesHistory, origins: Origins) -> tuple[Observations, ShardScreening]:
    """Return a shard's observations with their outliers marked, and what `screen` needs of it.

    Only a recent outlier bears on tonight's forecast, so only its series is flagged.
    """
    units = sales.observations.units
    outliers = find_outliers(sales)
    is_recent = np.arange(sales.periods) >= sales.periods - sales.calendar.weeks(_FLAGGED_WEEKS)
    recent_spikes = ~np.isnan(outliers.spike_cap) & is_recent
    screening = ShardScreening(
        shifts=find_level_shifts(sales.observations),
        has_recent_spike=np.asarray(recent_spikes.any(axis=1)),
        spike_examples=_largest(units, recent_spikes),
        wild_examples=_largest(units, outliers.wild),
        wild_periods=int(outliers.wild.sum()),
        remarks=_outlier_remarks(sales, origins, recent_spikes | (outliers.wild & is_recent)),
        totals=np.where(np.isnan(units).all(axis=0), np.nan, np.nansum(units, axis=0)),
    )
    marked = replace(sales.observations, outlier=outliers.wild, spike_cap=outliers.spike_cap)
    return marked, screening


def screen(
    history: AnyHistory, shards: Sequence[np.ndarray], screenings: Sequence[ShardScreening]
) -> AnyHistory:
    """Warn of outliers and sudden shifts, and set aside the series whose unit has changed."""
    screened = list(zip(shards, screenings, strict=True))
    shifts = gather(((rows, found.shifts) for rows, found in screened), history.series)
    totals = pd.DataFrame([found.totals for found in screenings]).sum(min_count=1).dropna()
    warnings = _last_period_warnings(totals.to_numpy(), history.calendar.period)
    reported = [*_outlier_findings(history, screened), *_level_shift_findings(history, shifts)]
    provenance = history.provenance.with_warnings(warnings).with_findings(reported)
    history = history.with_provenance(provenance)

    changed_unit = _changed_unit(shifts)
    causes = [
        f"its price is {price_ratio:.3g} times the usual, as if its unit had changed"
        for price_ratio in shifts.price_ratio[changed_unit]
    ]
    return set_aside(history, changed_unit, causes)


def _sales_shifted(shifts: LevelShifts) -> np.ndarray:
    return np.abs(np.log(shifts.sales_ratio)) >= np.log(_SALES_SHIFT_FACTOR)


def _changed_unit(shifts: LevelShifts) -> np.ndarray:
    """Return, per series, whether its price says that it is now sold in another unit."""
    revenue_ratio = shifts.price_ratio * shifts.sales_ratio
    revenue_held = np.abs(np.log(revenue_ratio)) < np.log(_STEADY_REVENUE_FACTOR)
    price_shifted = np.abs(np.log(shifts.price_ratio)) >= np.log(_PRICE_SHIFT_FACTOR)
    return (_sales_shifted(shifts) & revenue_held) | price_shifted


def _level_shift_findings(history: ShardableHistory, shifts: LevelShifts) -> list[Finding]:
    shifted = _sales_shifted(shifts)
    examples = (
        f"{locate_sale(history, series, shifts.period[series])} sells "
        f"{shifts.sales_ratio[series]:.3g} times as much from here."
        for series in np.flatnonzero(shifted)
    )
    text = "{n} series changed level at once. Check that their unit is the same."
    return findings("level_change", shifted, text, examples)


def _outlier_findings(
    history: ShardableHistory, screened: list[tuple[np.ndarray, ShardScreening]]
) -> list[Finding]:
    """Warn of recent spikes and of all wild periods."""
    reported = findings(
        "outlier",
        gather(((rows, found.has_recent_spike) for rows, found in screened), history.series),
        "{n} series had a freak sale lately, which the forecast does not follow. If such sales "
        "will go on, order more by hand.",
        _outlier_examples(history, [(rows, found.spike_examples) for rows, found in screened]),
    )
    if wild_periods := sum(found.wild_periods for _, found in screened):
        text = (
            f"{wild_periods:,} periods are wild outliers, and are not learnt from. "
            'demand.parquet marks them, and recent ones are flagged "outlier".'
        )
        examples = [(rows, found.wild_examples) for rows, found in screened]
        reported.append(Finding.warning_only("outlier", text, _outlier_examples(history, examples)))
    remarks = {rows[n]: text for rows, found in screened for n, text in found.remarks.items()}
    if remarks:
        flagged = np.array(sorted(remarks))
        reported.append(Finding("outlier", flagged, remarks=tuple(remarks[n] for n in flagged)))
    return reported


def _largest(units: np.ndarray, cells: np.ndarray) -> pd.DataFrame:
    """Return the few of the cells that are the largest for their series."""
    series, period = np.nonzero(cells)
    sold = units[cells]
    ratio = sold / (np.nanmean(np.where(cells[series], np.nan, units[series]), axis=1) + 1)
    examples = pd.DataFrame({"series": series, "period": period, "sold": sold, "ratio": ratio})
    return examples.iloc[np.argsort(-ratio, kind="stable")[:EXAMPLES_NEEDED]]


def _outlier_examples(
    history: ShardableHistory, examples: list[tuple[np.ndarray, pd.DataFrame]]
) -> Iterator[str]:
    """Yield a sentence for each of the shards' examples, beginning with the largest."""
    cells = pd.concat(table.assign(series=rows[table.series]) for rows, table in examples)
    cells = cells.sort_values(["ratio", "series", "period"], ascending=[False, True, True])
    for cell in cells.itertuples():
        yield f"{locate_sale(history, cell.series, cell.period)} sold {cell.sold:,.0f}."


def _outlier_remarks(sales: SalesHistory, origins: Origins, cells: np.ndarray) -> dict[int, str]:
    """Name the largest of the cells of each series that has any."""
    units = sales.observations.units
    provenance = Provenance(origins=origins)
    flagged = np.flatnonzero(cells.any(axis=1))
    largest = np.where(cells[flagged], units[flagged], 0).argmax(axis=1)
    return {
        series: f"The forecast does not follow the sale of {units[series, period]:,.0f} in "
        f"{provenance.place(series, period, sales.calendar)}."
        for series, period in zip(flagged.tolist(), largest, strict=True)
    }


def _last_period_warnings(totals: np.ndarray, period: Period) -> list[str]:
    """Warn if the last of the catalog's `totals`, by recorded period, is far from the usual."""
    share = _last_period_share(totals, period)
    if _TRUNCATED_SHARE <= share <= _SALES_SHIFT_FACTOR:
        return []
    cause = "The export may be truncated" if share < 1 else "The unit may have changed"
    return [
        f"The last {period} sold {share:.0%} of the usual. {cause}: if so, "
        "export again before you order."
    ]


def _last_period_share(totals: np.ndarray, period: Period) -> float:
    """Return the catalog's last sales, over their median before; 1 if they are too thin to say.

    A day is compared with the same day of earlier weeks.
    """
    stride = 7 if period == "day" else 1
    earlier = totals[::-stride][1 : 1 + _COMPARED_PERIODS]
    if len(earlier) < _MIN_COMPARED_PERIODS or earlier.min() < _MIN_COMPARED_UNITS:
        return 1.0
    return float(totals[-1] / np.median(earlier))

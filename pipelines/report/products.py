"""The report's product table and charts, packed so that a large catalog opens at once.

products.js unpacks the table when the page opens. The series behind the charts come in blocks, and
it unpacks a block when one of its products is first shown.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute, parquet

from ..core.flags import FLAG_WORDS
from ..data.catalog import KEY
from ..data.history import History
from .page import packed, packed_json

_BLOCK_SERIES = 256
MAX_LINES = 10_000
"""The most series that a page lists and charts."""
_MAX_PAST_PERIODS = 104
_MAX_FUTURE_PERIODS = 26


@dataclass(frozen=True)
class ChartSeries:
    """What the products' charts draw."""

    days: np.ndarray
    """The first day of each period shown: the past ones, then at least one to come."""
    traces: dict[str, np.ndarray]
    """Series x past periods, or series x coming periods, by the name that products.js reads."""


class PackedBlock(NamedTuple):
    """The reasons and the chart series of some consecutive products."""

    reasons: str
    series: str


@dataclass(frozen=True)
class PackedProducts:
    """The products' data, as the page embeds it."""

    table: str
    blocks: list[PackedBlock]


def lines_that_matter(lines: pd.DataFrame) -> np.ndarray:
    """Return the positions of the lines for the page, in rising order: all, or `MAX_LINES`.

    Those are taken equally far down each of several rankings, so that no kind crowds out another.
    """
    if len(lines) <= MAX_LINES:
        return np.arange(len(lines))
    size = lines.spend if lines.spend.any() else lines.order_quantity
    rankings = [size, (size + 1) * (lines["flags"] != ""), lines.gain.abs(), lines.lost]
    if "change" in lines:
        rankings.append(lines.change.abs())
    best_rank = np.full(len(lines), len(lines))
    for ranking in rankings:
        values = ranking.to_numpy()
        top = np.argsort(-values, kind="stable")[:MAX_LINES]
        top = top[values[top] > 0]
        best_rank[top] = np.minimum(best_rank[top], np.arange(len(top)))
    return np.sort(np.argsort(best_rank, kind="stable")[:MAX_LINES])


def chart_series(
    history: History, hidden: np.ndarray, held_out_forecast: np.ndarray, forecast_file: Path
) -> ChartSeries:
    """Gather the last periods and the coming ones, for the series of `history`.

    `hidden` is series x periods: the units that stock-outs hid. `held_out_forecast` is series x
    the last periods, made out of sample. `forecast_file` may hold other series too.
    """
    observations = history.observations
    past = min(_MAX_PAST_PERIODS, history.periods)
    unknown = np.full((history.series, past), np.nan)

    def while_listed(values: np.ndarray) -> np.ndarray:
        return np.where(observations.listed[:, -past:], values[:, -past:], np.nan)

    traces = {
        "sales": while_listed(observations.units),
        "hidden": while_listed(hidden),
        "stock": unknown if observations.on_hand is None else while_listed(observations.on_hand),
        "forecast": while_listed(np.hstack([unknown, held_out_forecast])),
        "ordered": _ordered_units(history, past),
    }
    traces |= _coming_demand(history, forecast_file)
    future = max(traces["mean"].shape[1], 1)
    days = history.calendar.dates(np.arange(history.periods - past, history.periods + future))
    return ChartSeries(days, traces)


def _coming_demand(history: History, forecast_file: Path) -> dict[str, np.ndarray]:
    """Return series x coming periods by the name of their column; NaN without a forecast."""
    keys = history.catalog.products[KEY]
    skus = pyarrow.array(keys.sku.unique(), pyarrow.large_string())
    index = pd.MultiIndex.from_frame(keys)
    days = history.calendar.dates(history.periods + np.arange(_MAX_FUTURE_PERIODS))
    traces = {name: np.full((history.series, len(days)), np.nan) for name in ("mean", "q05", "q95")}
    horizons = 0
    with parquet.ParquetFile(forecast_file) as file:
        for batch in file.iter_batches(columns=[*KEY, "date", *traces]):
            rows = batch.filter(compute.is_in(batch["sku"], skus)).to_pandas()
            series = index.get_indexer(pd.MultiIndex.from_frame(rows[KEY]))
            horizon = np.searchsorted(days, rows.date.to_numpy().astype(days.dtype))
            is_shown = (series >= 0) & (horizon < len(days))
            for name, values in traces.items():
                values[series[is_shown], horizon[is_shown]] = rows[name][is_shown]
            horizons = max(horizons, horizon[is_shown].max(initial=-1) + 1)
    return {name: values[:, :horizons] for name, values in traces.items()}


def _ordered_units(history: History, periods: int) -> np.ndarray:
    """Series x the last `periods`: the units that the retailer ordered."""
    first = history.periods - periods
    orders = history.inventory.orders
    orders = orders[orders.ordered.between(first, history.periods - 1)]
    units = np.zeros((history.series, periods))
    cells = (orders.series.to_numpy(int), orders.ordered.to_numpy(int) - first)
    np.add.at(units, cells, orders.quantity.to_numpy(float))
    return units


def pack_products(lines: pd.DataFrame, series: ChartSeries, *, is_part: bool) -> PackedProducts:
    """Pack the table's `lines`, of which there is one per series, and the series' charts.

    `is_part` says that the catalog has more.
    """
    table: dict[str, Any] = {
        "columns": {name: lines[name].tolist() for name in lines.columns.drop("reason")},
        "widths": {name: values.shape[1] for name, values in series.traces.items()},
        "days": series.days.astype(str).tolist(),
        "block": _BLOCK_SERIES,
        "is_part": is_part,
        "flag_words": FLAG_WORDS,
    }
    blocks = []
    for first in range(0, len(lines), _BLOCK_SERIES):
        rows = slice(first, first + _BLOCK_SERIES)
        reasons = packed_json(lines.reason[rows].tolist())
        values = np.hstack([trace[rows] for trace in series.traces.values()])
        blocks.append(PackedBlock(reasons, packed(_byte_planes(values))))
    return PackedProducts(packed_json(table), blocks)


def _byte_planes(values: np.ndarray) -> bytes:
    """Return the values in tenths, as 32-bit floats: all their first bytes, then all second bytes.

    That order compresses far better.
    """
    tenths = (10 * values).round().astype("<f4", order="C")
    return tenths.view(np.uint8).reshape(-1, 4).T.tobytes()

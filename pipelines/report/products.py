"""The report's product table and charts, packed so that a large catalog opens at once.

products.js unpacks the table when the page opens. The series behind the charts come in blocks, and
it unpacks a block when one of its products is first shown.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.flags import FLAG_WORDS
from ..data.history import History
from ..demand.forecast.cold_start import has_forecast
from .page import packed, packed_json

_BLOCK_SERIES = 256
_MAX_CELLS = 4_000_000
"""Series x periods of the past that the charts hold: a large catalog shows less than two years."""
_MAX_PAST_PERIODS = 104
_MIN_PAST_PERIODS = 26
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


def chart_series(
    history: History, hidden: np.ndarray, held_out_forecast: np.ndarray, forecast: pd.DataFrame
) -> ChartSeries:
    """Gather the last periods and the coming ones.

    `hidden` is series x periods: the units that stock-outs hid. `held_out_forecast` is series x
    the last periods, made out of sample. `forecast` has the rows of forecast.parquet.
    """
    observations = history.observations
    affordable = int(np.clip(_MAX_CELLS // history.series, _MIN_PAST_PERIODS, _MAX_PAST_PERIODS))
    past = min(affordable, history.periods)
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
    is_forecast = has_forecast(history.sales)
    horizons = len(forecast) // max(is_forecast.sum(), 1)
    for name in ("mean", "q05", "q95"):
        values = np.full((history.series, horizons), np.nan)
        values[is_forecast] = forecast[name].to_numpy().reshape(is_forecast.sum(), horizons)
        traces[name] = values[:, :_MAX_FUTURE_PERIODS]
    future = max(min(horizons, _MAX_FUTURE_PERIODS), 1)
    days = history.calendar.dates(np.arange(history.periods - past, history.periods + future))
    return ChartSeries(days, traces)


def _ordered_units(history: History, periods: int) -> np.ndarray:
    """Series x the last `periods`: the units that the retailer ordered."""
    first = history.periods - periods
    orders = history.inventory.orders
    orders = orders[orders.ordered.between(first, history.periods - 1)]
    units = np.zeros((history.series, periods))
    cells = (orders.series.to_numpy(int), orders.ordered.to_numpy(int) - first)
    np.add.at(units, cells, orders.quantity.to_numpy(float))
    return units


def pack_products(lines: pd.DataFrame, series: ChartSeries) -> PackedProducts:
    """Pack the table's `lines`, of which there is one per series, and the series' charts."""
    table: dict[str, Any] = {
        "columns": {name: lines[name].tolist() for name in lines.columns.drop("reason")},
        "widths": {name: values.shape[1] for name, values in series.traces.items()},
        "days": series.days.astype(str).tolist(),
        "block": _BLOCK_SERIES,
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

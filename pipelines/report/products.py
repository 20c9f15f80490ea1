"""The report's product table and charts, packed so that a large catalog opens at once.

The table is unpacked when the page opens. The series behind the charts come in blocks, each
unpacked when one of its products is first shown.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.flags import FLAG_WORDS
from ..data.history import History
from ..demand.forecast.model import has_forecast
from .page import packed, packed_json

_BLOCK = 256
_CELLS = 4_000_000
"""Series x periods of the past that the charts hold: a large catalog shows less than two years."""
_MOST_PERIODS = 104
_FEWEST_PERIODS = 26
_AHEAD = 26


@dataclass(frozen=True)
class Products:
    table: str
    blocks: list[tuple[str, str]]
    """Each block's reasons, and its series."""


def pack_products(
    history: History,
    lines: pd.DataFrame,
    hidden: np.ndarray,
    tested: np.ndarray,
    coming: pd.DataFrame,
) -> Products:
    """`lines` has a row per series, `hidden` the units that stock-outs hid, by period.

    `tested` are the forecasts of the last periods, made out of sample; `coming` is tonight's table.
    """
    periods = history.periods
    shown = min(int(np.clip(_CELLS // history.series, _FEWEST_PERIODS, _MOST_PERIODS)), periods)
    unknown = np.full((history.series, shown), np.nan)
    ordered = np.zeros((history.series, shown))
    placed = history.inventory.orders[
        history.inventory.orders.ordered.between(periods - shown, periods - 1)
    ]
    cells = placed.series.to_numpy(int), placed.ordered.to_numpy(int) - periods
    np.add.at(ordered, cells, placed.quantity.to_numpy(float))
    past = {
        "sales": history.observations.units,
        "hidden": hidden,
        "stock": unknown if history.observations.on_hand is None else history.observations.on_hand,
        "forecast": np.hstack([unknown, tested]),
    }
    listed = history.observations.listed[:, -shown:]
    parts = {name: np.where(listed, values[:, -shown:], np.nan) for name, values in past.items()}
    parts["ordered"] = ordered

    forecasted = has_forecast(history.sales)
    horizons = len(coming) // max(forecasted.sum(), 1)
    for name in ("mean", "q05", "q95"):
        values = np.full((history.series, horizons), np.nan)
        values[forecasted] = coming[name].to_numpy().reshape(forecasted.sum(), horizons)
        parts[name] = values[:, :_AHEAD]

    days = history.calendar.dates(
        np.arange(periods - shown, periods + max(min(horizons, _AHEAD), 1))
    )
    table: dict[str, Any] = {
        "columns": {name: lines[name].tolist() for name in lines.columns.drop("reason")},
        "widths": {name: values.shape[1] for name, values in parts.items()},
        "days": days.astype(str).tolist(),
        "block": _BLOCK,
        "flag_words": FLAG_WORDS,
    }
    blocks = []
    for first in range(0, history.series, _BLOCK):
        rows = slice(first, first + _BLOCK)
        series = _in_planes(np.hstack([values[rows] for values in parts.values()]))
        blocks.append((packed_json(lines.reason[rows].tolist()), packed(series)))
    return Products(packed_json(table), blocks)


def _in_planes(values: np.ndarray) -> bytes:
    """Tenths, as 32-bit floats with all first bytes together, and so on: that packs far better."""
    tenths = (10 * values).round().astype("<f4", order="C")
    return tenths.view(np.uint8).reshape(-1, 4).T.tobytes()

"""The report.html of a retrain."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.sharding import Sharded, take
from ..data.catalog import KEY
from ..data.shardable import ShardableHistory
from ..evaluate.comparison import cumulative_gains
from ..evaluate.hidden_demand import HiddenDemand, hidden_in_last_year
from ..evaluate.scores import AnyScore
from ..policies.candidates import SIMPLE_RULE
from ..segments.tables import PriceTables
from . import charts
from .page import write_page
from .products import chart_series, lines_that_matter, pack_products
from .summary import RunSummary

_MAX_SUPPLIER_ROWS = 8


@dataclass(frozen=True)
class RunPageContent:
    """A run's results for each series, of which `RunSummary` has only the totals."""

    history: ShardableHistory
    hidden: Sharded[np.ndarray]
    """Series x periods: the units that stock-outs hid."""
    held_out_forecast: Sharded[np.ndarray]
    """Series x held-out periods: the forecast made just before each."""
    scores: Mapping[str, AnyScore]
    orders: pd.DataFrame
    """The rows of orders.csv."""
    forecast_file: Path
    """The run's forecast.parquet."""
    prices: pd.DataFrame | None = None
    """Tonight's prices with their evidence; None if the run sets no prices."""
    segments: PriceTables | None = None


class SupplierRow(NamedTuple):
    """Tonight's orders from one supplier, or from several small ones."""

    name: str
    lines: int
    units: int
    spend: float


def write_run_page(file: Path, catalog: str, summary: RunSummary, details: RunPageContent) -> None:
    """Write the page of a run on the catalog of that name.

    Its totals are the whole catalog's, even where its table of products holds only some.
    """
    history = details.history
    champion = summary.champion
    hidden = hidden_in_last_year(history.sales, details.hidden)
    lines = _product_lines(details, hidden, champion)
    shown = lines_that_matter(lines)
    shown_lines = take(lines, shown)
    series = chart_series(
        history.take(shown),
        details.hidden.take(shown),
        details.held_out_forecast.take(shown),
        details.forecast_file,
    )
    gains = cumulative_gains(details.scores, SIMPLE_RULE)
    held_out = range(history.periods - summary.held_out_periods, history.periods)
    dates = history.calendar.dates
    write_page(
        file,
        "run.html",
        catalog=catalog,
        period=history.calendar.period,
        run=summary,
        flagged=int((details.orders["flags"] != "").sum()),
        shown=len(shown),
        flagged_shown=int((shown_lines["flags"] != "").sum()),
        priced=details.prices is not None,
        segments=details.segments,
        hidden=hidden,
        suppliers=_supplier_rows(lines),
        charts={
            "fill": charts.fill_against_stock(summary.policies, champion),
            "gain": charts.gain_over_time(gains, champion, dates(held_out)),
            "lost": charts.sales_and_lost(
                dates(hidden.periods), hidden.sales_by_period, hidden.by_period
            ),
        },
        products=pack_products(shown_lines, series, is_part=len(shown) < len(lines)),
    )


def _product_lines(details: RunPageContent, hidden: HiddenDemand, champion: str) -> pd.DataFrame:
    """Return a row per series, with the columns that products.js and prices.js show."""
    orders = details.orders
    gain = details.scores[champion].reward - details.scores[SIMPLE_RULE].reward
    lines = orders[[*KEY, "supplier", "order_quantity", "on_hand", "on_order", "forecast"]].assign(
        category=details.history.catalog.products.category,
        spend=(orders.order_quantity * orders.unit_cost).round(2),
        lost=hidden.by_series.round(1),
        gain=gain.round(1),
        flags=orders["flags"],
        reason=orders.reason,
    )
    if details.history.outline.channels:
        lines = lines.join(orders.reserve_online)
    prices = details.prices
    if prices is not None:
        curves = prices[["elasticity", "standard_error", "lowest", "highest"]].round(2)
        lines = lines.join(curves.where(prices.has_evidence, 0, axis=0))
        lines = lines.join(orders[["current_price", "price", "unit_cost"]])
        lines["change"] = (100 * (prices.price / prices.current_price - 1)).fillna(0).round(1)
    return lines


def _supplier_rows(lines: pd.DataFrame) -> list[SupplierRow]:
    """Return the largest suppliers first. Those that do not fit share the last row."""
    if not lines.supplier.any():
        return []
    by_supplier = lines[lines.order_quantity > 0].groupby("supplier")
    sums = by_supplier.agg(
        lines=("order_quantity", "size"), units=("order_quantity", "sum"), spend=("spend", "sum")
    )
    sums = sums.sort_values(["spend", "units"], ascending=False)
    rows = [
        SupplierRow(row.Index or "No supplier", lines=row.lines, units=row.units, spend=row.spend)
        for row in sums.itertuples()
    ]
    if len(rows) <= _MAX_SUPPLIER_ROWS:
        return rows
    named = _MAX_SUPPLIER_ROWS - 1
    others = SupplierRow(f"{len(rows) - named:,} others", **sums[named:].sum())
    return [*rows[:named], others]

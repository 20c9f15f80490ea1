"""report.html of a retrain."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.catalog import KEY
from ..data.history import History
from ..demand.forecast.plans import in_force
from ..evaluate.reality import NO_REALITY
from ..evaluate.scores import Score
from ..policies.candidates import SIMPLE_RULE
from ..segments.tables import PriceTables
from . import charts
from .page import write_page
from .products import pack_products
from .summary import RunSummary

_SUPPLIERS_SHOWN = 8


@dataclass(frozen=True)
class Findings:
    """What the page shows beyond the summary."""

    history: History
    hidden: np.ndarray
    """Series x periods: the units that stock-outs hid."""
    tested: np.ndarray
    """Series x held-out periods: the forecast made just before each."""
    scores: dict[str, Score]
    orders: pd.DataFrame
    forecast: pd.DataFrame
    prices: pd.DataFrame | None = None
    segments: PriceTables | None = None


def write_run_page(file: Path, catalog: str, summary: RunSummary, found: Findings) -> None:
    history = found.history
    scores = found.scores
    champion = summary.champion
    split = history.periods - summary.held_out_periods
    year = slice(max(history.periods - history.calendar.per_year, 0), history.periods)
    hidden = found.hidden
    price = in_force(history.sales, "price", history.periods)
    sold = np.nansum(history.observations.units[:, year], axis=0)
    lost = hidden[:, year].sum(0)
    days = history.calendar.dates(np.arange(history.periods))
    lines = found.orders[[*KEY, "supplier", "order_quantity", "on_hand", "on_order", "forecast"]]
    lines = lines.assign(
        category=history.catalog.products.category,
        spend=(found.orders.order_quantity * found.orders.unit_cost).round(2),
        lost=hidden[:, year].sum(1).round(1),
        gain=(scores[champion].reward - scores[SIMPLE_RULE].reward).round(1),
        flags=found.orders["flags"],
        reason=found.orders.reason,
    )
    if history.observations.channels:
        lines = lines.join(found.orders.reserve_online)
    if (prices := found.prices) is not None:
        curves = prices[["elasticity", "standard_error", "lowest", "highest"]].round(2)
        lines = lines.join(curves.where(prices.has_evidence, 0, axis=0))
        lines = lines.join(found.orders[["current_price", "price", "unit_cost"]])
        lines["change"] = (100 * (prices.price / prices.current_price - 1)).fillna(0).round(1)
    write_page(
        file,
        "run.html",
        catalog=catalog,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        period=history.calendar.period,
        run=summary,
        simple_rule=SIMPLE_RULE,
        no_reality=NO_REALITY,
        flagged=int((found.orders["flags"] != "").sum()),
        priced=prices is not None,
        segments=found.segments,
        lost={
            "periods": len(lost),
            "units": lost.sum(),
            "share": lost.sum() / max(lost.sum() + sold.sum(), 1e-9),
            "value": (hidden[:, year] * price[:, year]).sum(),
            "on_record": any(
                field is not None
                for field in (
                    history.observations.on_hand,
                    history.observations.in_stock,
                    history.observations.views_in_stock,
                )
            ),
        },
        suppliers=_by_supplier(lines),
        charts={
            "fill": charts.fill_against_stock(summary.policies, champion),
            "gain": charts.running_gain(scores, SIMPLE_RULE, champion, days[split:]),
            "lost": charts.sales_and_lost(days[year], sold, lost),
        },
        products=pack_products(history, lines, hidden, found.tested, found.forecast),
    )


def _by_supplier(lines: pd.DataFrame) -> list[tuple[Any, ...]]:
    """Name, lines, units and spend; the small ones together."""
    if not lines.supplier.any():
        return []
    ordered = lines[lines.order_quantity > 0].assign(lines=1)
    sums = ordered.groupby("supplier")[["lines", "order_quantity", "spend"]].sum()
    sums = sums.sort_values(["spend", "order_quantity"], ascending=False)
    rows = [(name or "No supplier", *figures) for name, *figures in sums.itertuples()]
    if len(rows) > _SUPPLIERS_SHOWN:
        rest = sums[_SUPPLIERS_SHOWN - 1 :]
        rows[_SUPPLIERS_SHOWN - 1 :] = [(f"{len(rest):,} others", *rest.sum())]
    return rows

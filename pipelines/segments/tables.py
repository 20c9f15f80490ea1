"""Plan the price tables of a catalog's best sellers, and say why the other series have none."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.config import Config
from ..core.config_schema import SegmentsConfig
from ..core.sharding import gather, in_shards
from ..data.catalog import KEY
from ..data.sales_history import SalesHistory
from ..data.shardable import ShardableSales
from ..demand.censoring.evidence import gather_evidence
from ..demand.forecast.plans import effective_values
from .customers import CustomerSegments, Skipped, find_customers
from .plan import plan_series
from .traffic import HOURS, WEEKS

_PERIOD_HOURS = {"day": 24.0, "week": 168.0, "month": 730.5}
_SEGMENT_FIGURES = ("arrivals_per_hour", "size", "price", "accepted_by_all", "accepted_by_none")
_SERIES_COLUMNS = [
    *KEY,
    "orders",
    "skipped",
    "order_quantity",
    "reorder_point",
    "profit",
    "fixed_price",
    "fixed_volume_price",
    "fixed_profit",
    "gain",
    "volume_from",
    "volume_share",
    *(f"{name}_{figure}" for name in ("single", "volume") for figure in _SEGMENT_FIGURES),
    "assumptions",
]
_TABLE_COLUMNS = [
    *KEY,
    "stock_from",
    "stock_to",
    "price",
    "volume_from",
    "volume_price",
    "volume_discount",
]


@dataclass(frozen=True)
class PriceTables:
    """The result of [segments] for a whole catalog."""

    series: pd.DataFrame
    """The content of segments.csv: a row per series, the best seller first."""
    tables: pd.DataFrame
    """The content of price_tables.csv: a row per planned series and range of stock."""
    assumptions: tuple[str, ...]
    """The assumptions that hold for all series."""

    @property
    def planned(self) -> pd.DataFrame:
        """The rows of `series` that have a table."""
        return self.series[self.series.skipped == ""]


def plan_price_tables(config: Config, history: ShardableSales, lines: pd.DataFrame) -> PriceTables:
    """Plan a table for each series in order of units sold, until `top` of them have one.

    `lines` is the frame of `OrderLines`.
    """
    settings = config.segments
    assert settings is not None
    lines = lines[lines.hour >= -HOURS]
    products = history.catalog.products
    products = products.assign(
        unit_cost=gather(
            in_shards(_unit_cost, history.take, history.shards(), map), history.series
        ),
        stockout_cost=products.stockout_cost.fillna(0.0),
    )
    line_counts = np.bincount(lines.series, minlength=history.series)
    sold = np.bincount(lines.series, lines.units, history.series)
    location = history.catalog.group("location")
    period_hours = _PERIOD_HOURS[config.period]

    rows: list[dict[str, Any]] = []
    tables: list[pd.DataFrame] = []
    for product in products.iloc[np.argsort(-sold, kind="stable")].itertuples():
        series = product.Index
        key = {"sku": product.sku, "location": product.location}
        row = key | {"orders": line_counts[series], "skipped": "", "assumptions": ""}
        try:
            _check_eligible(product, line_counts[series], len(tables), settings)
            observations = history.take(np.array([series])).observations
            evidence = gather_evidence(observations)
            customers = find_customers(
                observations,
                series,
                shop_lines=lines[location[lines.series] == location[series]],
                censored=evidence.censored[0],
                unit_cost=product.unit_cost,
                volume_from=settings.volume_from,
            )
            plan = plan_series(
                customers, product, period_hours, settings, config.pricing, config.seed
            )
        except Skipped as reason:
            rows.append(row | {"skipped": str(reason)})
            continue
        assumptions = list(plan.assumptions)
        if not evidence.stock_known.any():
            assumptions.append("With no stock record, it is taken to have been in stock.")
        row["assumptions"] = " ".join(assumptions)
        rows.append(row | plan.figures | _segment_figures(customers))
        tables.append(plan.table.assign(**key, volume_from=customers.volume_from))

    table = pd.DataFrame(columns=_TABLE_COLUMNS)
    if tables:
        table = pd.concat(tables, ignore_index=True)[_TABLE_COLUMNS]
    return PriceTables(
        series=pd.DataFrame(rows, columns=_SERIES_COLUMNS).round(4),
        tables=table.astype({"stock_from": int, "stock_to": int, "volume_from": "Int64"}),
        assumptions=_common_assumptions(settings.back_orders),
    )


def _unit_cost(history: SalesHistory) -> np.ndarray:
    """Return each series' unit cost in the period to decide for."""
    return effective_values(history, "unit_cost", history.periods + 1)[:, -1]


def _check_eligible(product: Any, line_count: int, planned: int, settings: SegmentsConfig) -> None:
    """Raise `Skipped` if a row of the catalog gets no table, when so many are `planned` already."""
    if line_count < settings.min_orders:
        raise Skipped(
            f"it has too few orders: {line_count} in {WEEKS} weeks, and min_orders is "
            f"{settings.min_orders}"
        )
    if product.discontinued or product.set_aside:
        raise Skipped("it is not being stocked")
    if product.unit_cost <= 0:
        raise Skipped("without a unit cost there is no margin to go by")
    if planned >= settings.top:
        raise Skipped(f"it is not among the {settings.top} best sellers")


def _segment_figures(customers: CustomerSegments) -> dict[str, float]:
    """Return the columns of segments.csv that describe the fitted segments."""
    figures = {"volume_from": customers.volume_from, "volume_share": 0.0}
    for name, fitted in (("single", customers.single), ("volume", customers.volume)):
        if fitted:
            figures |= {
                f"{name}_arrivals_per_hour": fitted.segment.rate,
                f"{name}_size": fitted.segment.size,
                f"{name}_price": fitted.price,
                f"{name}_accepted_by_all": fitted.segment.low,
                f"{name}_accepted_by_none": fitted.segment.high,
            }
    if customers.volume:
        volume_rate = customers.volume.segment.rate
        total_rate = customers.single.segment.rate + volume_rate
        figures["volume_share"] = volume_rate / max(total_rate, 1e-12)
    return figures


def _common_assumptions(back_orders: bool) -> tuple[str, ...]:
    shortage = "A customer who finds too little stock is lost."
    if back_orders:
        shortage = (
            "With too little stock, single buyers wait, and volume buyers come back once, after "
            "half the lead time."
        )
    return (
        "Customers come at random, at the pace of the last 13 weeks, and each takes the average "
        "size of its kind. Nobody changes kind because of a discount.",
        "Buyers fall away in a straight line as the price rises. Those who look and leave are not "
        "on record, so a price below the lowest that was charged is taken to bring no more.",
        shortage,
        "One order is open at a time. Its lead time varies by about 40%, and a lead time of 0 "
        "counts as half a period. Stock is watched all the time.",
    )

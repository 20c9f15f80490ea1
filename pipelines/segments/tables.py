"""The price tables of a catalog's best sellers, and why the other series have none."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.config import Config
from ..data.catalog import KEY
from ..data.sales_history import SalesHistory
from ..demand.censoring.evidence import gather_evidence
from ..demand.forecast.plans import in_force
from .customers import Customers, Skipped, find_customers
from .plan import plan_series
from .traffic import HOURS, WEEKS

_HOURS = {"day": 24.0, "week": 168.0, "month": 730.5}
_FITTED = ("arrivals_per_hour", "size", "price", "accepted_by_all", "accepted_by_none")
_FIGURES = [
    *("order_quantity", "reorder_point", "profit", "fixed_price", "fixed_volume_price"),
    *("fixed_profit", "gain", "volume_from", "volume_share"),
    *(f"{name}_{figure}" for name in ("single", "volume") for figure in _FITTED),
]
_TABLE = [*KEY, "stock_from", "stock_to", "price", "volume_from", "volume_price", "volume_discount"]


@dataclass(frozen=True)
class PriceTables:
    series: pd.DataFrame
    """A row for each, the best seller first: segments.csv."""
    tables: pd.DataFrame
    """price_tables.csv."""
    assumptions: tuple[str, ...]
    """Those that hold for all."""

    @property
    def planned(self) -> pd.DataFrame:
        return self.series[self.series.skipped == ""]


def plan_price_tables(config: Config, history: SalesHistory, lines: pd.DataFrame) -> PriceTables:
    settings = config.segments
    evidence = gather_evidence(history.observations)
    assert settings is not None
    lines = lines[lines.hour >= -HOURS]
    cost = in_force(history, "unit_cost", history.periods + 1)
    products = history.catalog.products.assign(
        unit_cost=cost[:, -1], stockout_cost=history.catalog.products.stockout_cost.fillna(0.0)
    )
    orders = np.bincount(lines.series, minlength=history.series)
    sold = np.bincount(lines.series, lines.units, history.series)
    location = history.catalog.group("location")
    rows: list[dict[str, Any]] = []
    tables: list[pd.DataFrame] = []
    for product in products.iloc[np.argsort(-sold, kind="stable")].itertuples():
        series = product.Index
        row = {"sku": product.sku, "location": product.location}
        barriers = {
            f"it has too few orders: {orders[series]} in {WEEKS} weeks, and min_orders is "
            f"{settings.min_orders}": orders[series] < settings.min_orders,
            "it is not being stocked": product.discontinued or product.set_aside,
            "without a unit cost there is no margin to go by": product.unit_cost <= 0,
            f"it is not among the {settings.top} best sellers": len(tables) >= settings.top,
        }
        try:
            if barrier := next((why for why, applies in barriers.items() if applies), ""):
                raise Skipped(barrier)
            shop = lines[location[lines.series] == location[series]]
            short = evidence.censored[series]
            customers = find_customers(
                history.observations, series, shop, short, product.unit_cost, settings.volume_from
            )
            hours = _HOURS[config.period]
            plan = plan_series(customers, product, hours, settings, config.pricing, config.seed)
        except Skipped as why:
            row |= {"skipped": str(why), "assumptions": ""}
        else:
            tables.append(plan.table.assign(**row, volume_from=customers.volume_from))
            unknown = ["With no stock record, it is taken to have been in stock."]
            notes = [*plan.assumptions, *unknown * (not evidence.stock_known[series].any())]
            row |= (
                {"skipped": "", "assumptions": " ".join(notes)} | plan.figures | _fitted(customers)
            )
        rows.append(row | {"orders": orders[series]})
    table = pd.concat(tables, ignore_index=True)[_TABLE] if tables else pd.DataFrame(columns=_TABLE)
    columns = [*KEY, "orders", "skipped", *_FIGURES, "assumptions"]
    return PriceTables(
        pd.DataFrame(rows, columns=columns).round(4),
        table.astype({"stock_from": int, "stock_to": int, "volume_from": "Int64"}),
        _assumptions(settings.back_orders),
    )


def _fitted(customers: Customers) -> dict[str, float]:
    figures = {"volume_from": customers.volume_from, "volume_share": 0.0}
    for name, fitted in (("single", customers.single), ("volume", customers.volume)):
        if fitted:
            own = fitted.segment
            values = own.rate, own.size, fitted.price, own.low, own.high
            figures |= {f"{name}_{key}": value for key, value in zip(_FITTED, values, strict=True)}
    if customers.volume:
        rates = customers.single.segment.rate, customers.volume.segment.rate
        figures["volume_share"] = rates[1] / max(sum(rates), 1e-12)
    return figures


def _assumptions(back_orders: bool) -> tuple[str, ...]:
    return (
        "Customers come at random, at the pace of the last 13 weeks, and each takes the average "
        "size of its kind. Nobody changes kind because of a discount.",
        "Buyers fall away in a straight line as the price rises. Those who look and leave are not "
        "on record, so a price below the lowest that was charged is taken to bring no more.",
        "With too little stock, single buyers wait, and volume buyers come back once, after half "
        "the lead time."
        if back_orders
        else "A customer who finds too little stock is lost.",
        "One order is open at a time. Its lead time varies by about 40%, and a lead time of 0 "
        "counts as half a period. Stock is watched all the time.",
    )

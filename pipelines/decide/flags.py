"""The flags that come from tonight's decision itself, and their warnings."""

import numpy as np
import pandas as pd

from ..core.flags import Finding, findings
from ..core.trailing import window_mean
from ..data.deliveries import order_places
from ..data.history import History
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.forecast.ended import silence
from ..demand.forecast.model import borrowers
from ..demand.forecast.plans import Reach, in_force
from ..simulate.outlook import Outlook
from ..supply.open_orders import OpenOrders

_USUAL_WEEKS = 13
_FEW_ORDERS = 4
_FAR = 3
_FEW_UNITS = 10
"""An order is unusual from that many times the usual, plus that many units."""
_STOCKOUT_WEEKS = 8
_EXCESS_UNITS = 100
_SHORT_FILL = 0.8


def measure_lines(
    history: SalesHistory,
    inventory: Inventory,
    point_in_time: PointInTimeDemand,
    outlook: Outlook,
    supply: OpenOrders,
    lot: np.ndarray,
) -> pd.DataFrame:
    """What `doubt_lines` needs to know of each series of a shard, besides its order."""
    terms = outlook.terms
    cycle = (terms.mean_lead_time + terms.review_period).numpy()
    rate = np.nan_to_num(
        window_mean(point_in_time.units, max(history.calendar.weeks(_USUAL_WEEKS), 12))[:, -1]
    )
    yearly = np.nan_to_num(window_mean(point_in_time.units, history.calendar.per_year)[:, -1])
    placed = np.maximum(
        _usual_purchase(inventory, history.observations), yearly * terms.review_period.numpy()
    )
    # Without past orders to go by, one may fill an empty shelf for its whole cycle.
    usual = np.where(np.isnan(placed), np.maximum(rate, yearly) * cycle, placed)
    periods_out, units_short = _stockout_before_arrival(inventory, outlook, supply)
    return pd.DataFrame(
        {
            "silence": silence(history.observations)[:, -1],
            "usual_order": np.maximum(usual, lot),
            "yearly_demand": np.maximum(rate, yearly) * history.calendar.per_year,
            "periods_out": periods_out,
            "units_short": units_short,
            "lowest_price": _lowest_price(history, np.ceil(cycle)),
            "mean_lead_time": terms.mean_lead_time.numpy(),
            "to_chase": supply.to_chase,
        }
    )


def doubt_lines(history: History, lines: pd.DataFrame) -> list[Finding]:
    """`lines` has a row per series: its order, the decision's remarks, and `measure_lines`."""
    period = history.calendar.period
    active = ~history.catalog.products.discontinued
    ordered = lines.order_quantity > 0

    def found(flag: str, applies: pd.Series | np.ndarray, text: str) -> list[Finding]:
        applies = np.asarray(applies & active)
        return findings(
            flag, applies, text.replace("{such}", history.catalog.name(applies.argmax()))
        )

    silent = (lines.silence > 0) & (ordered | (lines.silence <= history.calendar.per_year))
    stated = history.catalog.products.lead_time
    unlike = (lines.mean_lead_time - stated).abs() > np.maximum(1, stated / 2)
    unusual = lines.order_quantity > _FAR * lines.usual_order + _FEW_UNITS
    long_out = lines.periods_out >= max(history.calendar.weeks(_STOCKOUT_WEEKS), 3)
    position = lines.on_hand + lines.on_order
    excess = position > np.maximum(2 * lines.yearly_demand, _EXCESS_UNITS)
    excess |= lines.order_quantity > np.maximum(2 * lines.yearly_demand, _FEW_UNITS)
    new = borrowers(history.sales)
    late = history.inventory.orders.loc[lines.to_chase[lines.to_chase >= 0]].sort_values("due_at")
    return [
        *found(
            "no_recent_sales",
            silent,
            "{n} series that used to sell, such as {such}, have not for eight weeks or more. "
            "From 13 weeks they get no order, unless they were out of stock or their season is "
            "near. Mark them as discontinued, or order them by hand.",
        ),
        *found(
            "unusual_order",
            unusual & ~new,
            "For {n} series, such as {such}, the order is over three times the usual.",
        ),
        *found(
            "long_stockout",
            long_out & (lines.units_short >= _FEW_UNITS),
            "{n} series, such as {such}, will be out of stock for eight weeks or more before an "
            "order can arrive.",
        ),
        *found(
            "excess_stock",
            excess & (lines.yearly_demand > 0),
            "For {n} series, such as {such}, the stock and orders would last over two years. "
            "Check those figures, and the pack size and minimum order.",
        ),
        *findings(
            "past_due",
            lines.to_chase.to_numpy() >= 0,
            "Open orders are past due for {n} series, by more than their suppliers usually are. "
            "They count as coming: close any that will never arrive.",
            (
                f"{place}, {order.quantity:,.0f} due in the {period} of "
                f"{history.calendar.date(order.due)}."
                for place, order in zip(
                    order_places(history.catalog, late), late.itertuples(), strict=True
                )
            ),
        ),
        *found(
            "lead_time",
            unlike,
            "For {n} series, such as {such}, past deliveries took far longer or shorter than "
            "lead_time says, and the deliveries count. If the terms have changed, leave the older "
            "purchase orders out.",
        ),
        *found(
            "short_deliveries",
            ordered & (lines.fill_rate < _SHORT_FILL),
            "For {n} series, such as {such}, the order is raised by over a quarter, since past "
            "ones were delivered short. Check received_quantity.",
        ),
        *found(
            "below_cost",
            (lines.lowest_price > 0) & (lines.lowest_price < lines.unit_cost),
            "{n} series, such as {such}, sell below cost, or are planned to. A promotion is "
            "supplied all the same; a product that always does is not.",
        ),
        *found(
            "new",
            new,
            "For {n} series with no sales yet, such as {such}, the order follows the rest of the "
            "category. Mark any that are not new as discontinued.",
        ),
        *found(
            "online_loss",
            lines.loses_online,
            "For {n} series shipping costs more than an online sale earns, so the balanced split "
            "reserves nothing. Their orders still allow for online demand. Check shipping_cost.",
        ),
    ]


def _usual_purchase(inventory: Inventory, observations: Observations) -> np.ndarray:
    """Per series: the 90th percentile of its last year's orders; NaN with too few to tell."""
    orders = inventory.orders
    recent = orders[orders.received.notna()]
    recent = recent[recent.ordered >= observations.periods - observations.calendar.per_year]
    sizes = recent.quantity.groupby(recent.series)
    usual = sizes.quantile(0.9, interpolation="lower").where(sizes.count() >= _FEW_ORDERS)
    return usual.reindex(range(inventory.series)).to_numpy(float)


def _stockout_before_arrival(
    inventory: Inventory, outlook: Outlook, supply: OpenOrders
) -> tuple[np.ndarray, np.ndarray]:
    """Per series, if demand is as forecast: the periods without stock, and the units lost."""
    arrival = outlook.terms.median_lead_time.numpy()[:, 0]
    stock = inventory.stock.copy()
    periods_out = np.zeros(inventory.series)
    units_short = np.zeros(inventory.series)
    for horizon in range(arrival.max()):
        stock += supply.arriving[:, horizon]
        demand = outlook.mean[:, 0, horizon].numpy() * (horizon < arrival)
        periods_out += (stock <= 0) & (demand > 0)
        units_short += (demand - stock).clip(0)
        stock = (stock - demand).clip(0)
    return periods_out, units_short


def _lowest_price(history: SalesHistory, cycle: np.ndarray) -> np.ndarray:
    """Per series: the lowest of tonight's price, and those planned within so many periods."""
    ahead = np.minimum(Reach.of(history.observations).price, cycle).clip(1).astype(int)
    price = in_force(history, "price", history.periods + ahead.max())[:, history.periods :]
    return np.where(np.arange(ahead.max()) < ahead[:, None], price, np.inf).min(axis=1)

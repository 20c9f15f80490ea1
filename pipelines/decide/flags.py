"""The flags that come from tonight's orders and prices themselves, and their warnings."""

import numpy as np
import pandas as pd

from ..core.flags import MAX_EXAMPLES, Finding, findings
from ..data.catalog import Catalog
from ..data.deliveries import order_places
from ..data.shardable import Shardable
from .prices import CHANGE_PLANNED, NO_ROOM_TO_EXPLORE, PRICE_TOLERANCE, PROMOTION_PLANNED

_FEW_UNITS = 10
"""An order or a shortage of fewer units is not worth a flag."""
_UNUSUAL_MULTIPLE = 3
"""An order is unusual above this many times the usual, plus `_FEW_UNITS`."""
_LONG_STOCKOUT_WEEKS = 8
_MIN_LONG_STOCKOUT_PERIODS = 3
_EXCESS_YEARS = 2
_MIN_EXCESS_UNITS = 100
_LOW_FILL_RATE = 0.8


def flag_lines(history: Shardable, lines: pd.DataFrame, late_orders: pd.DataFrame) -> list[Finding]:
    """Flag the order lines that a person should look at.

    `lines` has a row per series: its order line, joined to `ShardOrders.measures`. `late_orders`
    are the `most_overdue` of the purchase orders to chase.
    """
    is_new = lines.cold_start.to_numpy()
    return [
        *_flag_quantities(history, lines, is_new),
        *_flag_past_due(history, lines, late_orders),
        *_flag_suppliers(history.catalog, lines),
        *_flag_products(history.catalog, lines, is_new),
    ]


def most_overdue(orders: pd.DataFrame) -> pd.DataFrame:
    """Return the purchase orders that were due first: one more than a warning can name."""
    return orders.sort_values(["due_at", "series"]).head(MAX_EXAMPLES + 1)


def flag_prices(lines: pd.DataFrame) -> list[Finding]:
    """Flag prices likewise. `lines` are a `PriceReview`'s, with the `price` that was decided."""
    too_low = lines.price < lines.lowest - PRICE_TOLERANCE
    too_high = lines.price > lines.highest + PRICE_TOLERANCE
    is_planned = lines.kept.isin([PROMOTION_PLANNED, CHANGE_PLANNED])
    return [
        *findings(
            "price_after_promotion",
            lines.after_promotion.to_numpy(),
            "{n} series ended on a promotion, with no price planned after it, so max_change counts "
            "from the promotion's price. Add a future row with the regular price of any whose "
            "promotion is over.",
        ),
        *findings(
            "price_outside_limits",
            ((too_low | too_high) & lines.has_evidence & ~is_planned).to_numpy(),
            "For {n} series the price stays outside its limits. Each line's reason says why.",
        ),
        *findings(
            "no_price_trial",
            (lines.kept == NO_ROOM_TO_EXPLORE).to_numpy(),
            "ucb_ssp has no other price to try for {n} series. Set beyond_seen = true in "
            "[pricing.ucb_ssp], and give them a min_price and a max_price.",
        ),
    ]


def _flag_quantities(history: Shardable, lines: pd.DataFrame, is_new: np.ndarray) -> list[Finding]:
    """Flag sales, orders and stock that are far from the series' usual."""
    catalog = history.catalog
    calendar = history.calendar
    is_ordered = lines.order_quantity > 0
    long_stockout = max(calendar.weeks(_LONG_STOCKOUT_WEEKS), _MIN_LONG_STOCKOUT_PERIODS)
    excess = _EXCESS_YEARS * lines.yearly_demand
    holds_excess = lines.on_hand + lines.on_order > np.maximum(excess, _MIN_EXCESS_UNITS)
    orders_excess = lines.order_quantity > np.maximum(excess, _FEW_UNITS)
    return [
        *_flag_active(
            catalog,
            "no_recent_sales",
            (lines.silence > 0) & (is_ordered | (lines.silence <= calendar.per_year)),
            "{n} series that used to sell, such as {such}, have not for eight weeks or more. "
            "From 13 weeks they get no order, unless they were out of stock or their season is "
            "near. Mark them as discontinued, or order them by hand.",
        ),
        *_flag_active(
            catalog,
            "unusual_order",
            (lines.order_quantity > _UNUSUAL_MULTIPLE * lines.usual_order + _FEW_UNITS) & ~is_new,
            "For {n} series, such as {such}, the order is over three times the usual.",
        ),
        *_flag_active(
            catalog,
            "long_stockout",
            (lines.periods_out >= long_stockout) & (lines.units_short >= _FEW_UNITS),
            "{n} series, such as {such}, will be out of stock for eight weeks or more before an "
            "order can arrive.",
        ),
        *_flag_active(
            catalog,
            "excess_stock",
            (holds_excess | orders_excess) & (lines.yearly_demand > 0),
            "For {n} series, such as {such}, the stock and orders would last over two years. "
            "Check those figures, and the pack size and minimum order.",
        ),
    ]


def _flag_past_due(
    history: Shardable, lines: pd.DataFrame, late_orders: pd.DataFrame
) -> list[Finding]:
    """Flag series with an order to chase."""
    calendar = history.calendar
    places = order_places(history.catalog, late_orders)
    examples = (
        f"{place}, {order.quantity:,.0f} due in the {calendar.period} of "
        f"{calendar.date(order.due)}."
        for place, order in zip(places, late_orders.itertuples(), strict=True)
    )
    return findings(
        "past_due",
        lines.past_due.to_numpy(),
        "Open orders are past due for {n} series, by more than their suppliers usually are. "
        "They count as coming: close any that will never arrive.",
        examples,
    )


def _flag_suppliers(catalog: Catalog, lines: pd.DataFrame) -> list[Finding]:
    """Flag orders that rest on deliveries which were not as agreed."""
    stated = catalog.products.lead_time
    return [
        *_flag_active(
            catalog,
            "lead_time",
            (lines.mean_lead_time - stated).abs() > np.maximum(1, stated / 2),
            "For {n} series, such as {such}, past deliveries took far longer or shorter than "
            "lead_time says, and the deliveries count. If the terms have changed, leave the older "
            "purchase orders out.",
        ),
        *_flag_active(
            catalog,
            "short_deliveries",
            (lines.order_quantity > 0) & (lines.fill_rate < _LOW_FILL_RATE),
            "For {n} series, such as {such}, the order is raised by over a quarter, since past "
            "ones were delivered short. Check received_quantity.",
        ),
    ]


def _flag_products(catalog: Catalog, lines: pd.DataFrame, is_new: np.ndarray) -> list[Finding]:
    """Flag products that are new, or sell at a loss."""
    return [
        *_flag_active(
            catalog,
            "below_cost",
            (lines.lowest_price > 0) & (lines.lowest_price < lines.unit_cost),
            "{n} series, such as {such}, sell below cost, or are planned to. A promotion is "
            "supplied all the same; a product that always does is not.",
        ),
        *_flag_active(
            catalog,
            "new",
            is_new,
            "For {n} series with no sales yet, such as {such}, the order follows the rest of the "
            "category. Mark any that are not new as discontinued.",
        ),
        *_flag_active(
            catalog,
            "online_loss",
            lines.loses_online,
            "For {n} series shipping costs more than an online sale earns, so the balanced split "
            "reserves nothing. Their orders still allow for online demand. Check shipping_cost.",
        ),
    ]


def _flag_active(
    catalog: Catalog, flag: str, applies: pd.Series | np.ndarray, warning: str
) -> list[Finding]:
    """Flag those series but the discontinued ones. `{such}` in the warning names the first."""
    flagged = np.asarray(applies) & ~catalog.products.discontinued.to_numpy()
    if not flagged.any():
        return []
    return findings(flag, flagged, warning.replace("{such}", catalog.name(flagged.argmax())))

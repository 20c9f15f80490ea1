"""Why each line orders, reserves and charges what it does, in a buyer's words.

A `line` is a row of a table, as a named tuple. Every sentence that follows the first of a reason
begins with a space.
"""

from collections import namedtuple
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .lines import DORMANT_WEEKS
from .prices import PRICE_TOLERANCE

_FULL_DELIVERY = 0.98
"""A fill rate below this is mentioned."""


def order_reasons(facts: pd.DataFrame, period: str) -> list[str]:
    """Explain each order. `period` is the word for one, such as "week".

    `facts` is `order_facts`, with the order at three steps: `raw_order` before lot sizes,
    `before_limits`, and `order_quantity`. It also has `cut_by`, the shared limit that cut the
    order, and `next_review`, in periods from now.
    """
    return [
        (_why_ineligible(line, period) or _why_this_order(line, period)) + _remarks(line)
        for line in _lines(facts)
    ]


def reserve_reasons(facts: pd.DataFrame) -> list[str]:
    """Explain each online reserve.

    `facts` is the orders, with the stock `available` in the period, and `sells_in_both` channels.
    """
    return [_why_this_reserve(line) for line in _lines(facts)]


def price_reasons(lines: pd.DataFrame) -> list[str]:
    """Explain each price. `lines` are a `PriceReview`'s, with the `price` that was decided."""
    return [_why_this_price(line) for line in _lines(lines)]


def _lines(table: pd.DataFrame) -> Iterator[Any]:
    """Return what `itertuples` does, without its Python call for each cell of text."""
    line: Any = namedtuple("line", table.columns)  # type: ignore[misc]
    return map(line._make, zip(*(values.tolist() for _, values in table.items()), strict=True))


def _why_ineligible(line: Any, period: str) -> str | None:
    """Say why the series gets no order whatever its stock. Return None if it may get one."""
    if line.discontinued:
        return "No order: it is discontinued."
    if line.set_aside:
        return f"No order: set aside, because {line.set_aside}. Order it by hand."
    if line.dormant:
        return f"No order: it has been off sale for over {DORMANT_WEEKS} weeks, as if discontinued."
    if line.silent_for:
        return (
            f"No order: it has not sold for {_duration(line.silent_for, period)}, as if "
            "discontinued. If it was only out of stock, order it by hand."
        )
    if not line.launched:
        return "No order: it has not been on sale yet, so there is no demand to go by."
    if line.underage <= 0:
        return _why_unprofitable(line)
    if line.next_review > 0:
        return f"No order: its next review is in {line.next_review} {period}(s)."
    return None


def _why_unprofitable(line: Any) -> str:
    if line.expected_price == 0 and line.expected_cost == 0:
        return "No order: with no price and no stock-out cost, a sale gains nothing."
    costs = f"the unit cost of {line.expected_cost:.2f}"
    if line.shipping_cost > 0 and line.expected_price > line.expected_cost:
        costs += " and shipping"
    return (
        f"No order: the price of {line.expected_price:.2f} does not cover {costs}, and no "
        "stock-out cost makes up for that."
    )


def _why_this_order(line: Any, period: str) -> str:
    """Set the demand against the supply, for a series that may be ordered."""
    balance = (
        f"about {_amount(line.demand)} should sell in the next {_duration(line.cycle, period)}, "
        f"with {_amount(line.on_hand)} on hand and {_amount(line.on_order)} on order"
    )
    if line.order_quantity > 0:
        return f"Order {line.order_quantity}: {balance}.{_binding_rule(line)}"
    if line.cut_by:
        wanted = line.before_limits
        return f"No order: {line.cut_by} has no room for the {wanted} wanted; {balance}."
    if line.placed_now > 0:
        return f"No further order: {_amount(line.placed_now)} were ordered this {period} already."
    if line.raw_order >= 0.5:
        return f"No order: the smallest one would exceed {_tighter_cap(line)}; {balance}."
    if not line.has_sold and not line.new:
        return "No order: it has never sold."
    if not line.worth_stocking:
        return f"No order: the smallest sensible one would cost more than it saves; {balance}."
    return f"No order needed: {balance}."


def _tighter_cap(line: Any) -> str:
    """Name the supplier's cap or the maximum stock, whichever allows less. Either may be NaN."""
    room = line.max_stock - line.on_hand - line.on_order
    if line.max_order <= np.fmin(room, np.inf):
        return f"the supplier's cap of {_amount(line.max_order)}"
    return f"the maximum stock of {_amount(line.max_stock)}"


def _binding_rule(line: Any) -> str:
    """Name the limit or the order rule that shaped the quantity, if any did."""
    if line.cut_by:
        return f" Cut from {line.before_limits} to fit {line.cut_by}."
    if line.order_quantity < line.raw_order - line.placed_now - 1:
        return f" Cut to fit {_tighter_cap(line)}."
    if line.min_order > line.pack_size and line.order_quantity < line.min_order + line.pack_size:
        return f" The minimum order is {_amount(line.min_order)}."
    if line.pack_size > 1:
        return f" In packs of {_amount(line.pack_size)}."
    return ""


def _remarks(line: Any) -> str:
    """Say what is unusual about the line's supply or its forecast."""
    remarks = ""
    if line.overdue:
        remarks += f" {_amount(line.overdue)} on order are past due, and counted as coming."
    if line.later:
        remarks += f" {_amount(line.later)} on order are due too late to count."
    if line.order_quantity > 0 and line.new:
        remarks += f" It is new: the forecast is borrowed from {line.category}."
    if line.order_quantity > 0 and line.fill_rate < _FULL_DELIVERY:
        remarks += f" The supplier delivers {line.fill_rate:.0%} of orders."
    return remarks


def _why_this_reserve(line: Any) -> str:
    if line.sells_in_both and line.available >= 0.5:
        return (
            f" Reserve {line.reserve_online} of {_amount(line.available)} for online orders, which "
            f"should come to about {_amount(line.online_forecast)}."
        )
    return ""


def _why_this_price(line: Any) -> str:
    if line.kept:
        return f" The price stays: {line.kept}."
    if line.is_trial:
        return _why_this_experiment(line)
    was_within_limits = (
        line.lowest - PRICE_TOLERANCE <= line.current_price <= line.highest + PRICE_TOLERANCE
    )
    if line.price == line.current_price:
        if was_within_limits:
            return " The price stays: no change within the limits is expected to pay."
        return " The price stays: no price with an allowed ending is within its limits."
    price_ratio = line.price / line.current_price
    demand_change = price_ratio**line.elasticity - 1
    verb = "Raise" if price_ratio > 1 else "Cut"
    purpose = "" if was_within_limits else ", to bring it within its limits"
    direction = "more" if demand_change > 0 else "less"
    return (
        f" {verb} the price from {line.current_price:.2f} to {line.price:.2f}{purpose}: by itself "
        f"that should sell {abs(demand_change):.0%} {direction}."
    )


def _why_this_experiment(line: Any) -> str:
    if line.price == line.current_price:
        move = f"stays at {line.price:.2f}"
    else:
        move = f"of {line.price:.2f}, from {line.current_price:.2f}"
    return (
        f" A trial price {move}, to learn how demand answers it: so far the elasticity is "
        f"{line.elasticity:.1f}, give or take {line.standard_error:.1f}."
    )


def _amount(value: float) -> str:
    """Format a quantity. It has a decimal only if it is below 10 and not whole."""
    if value >= 10 or round(value, 1) % 1 == 0:
        return f"{value:.0f}"
    return f"{value:.1f}"


def _duration(periods: float, period: str) -> str:
    """Format a number of periods, as "week" or "2.5 weeks"."""
    return period if round(periods, 1) == 1 else f"{_amount(periods)} {period}s"

"""Why each line orders what it does, in a buyer's words."""

from typing import Any

import numpy as np
import pandas as pd

DORMANT_WEEKS = 26


def give_reasons(facts: pd.DataFrame, period: str) -> list[str]:
    """`facts` has a row per series: its rules, supply, forecast, wish and order."""
    return [_reason(line, period) + _remarks(line) for line in facts.itertuples()]


def reserve_reasons(facts: pd.DataFrame) -> list[str]:
    """`facts` has the stock `available` in the period, and whether `both` channels sell it."""
    return [
        f" Reserve {line.reserve_online} of {_amount(line.available)} for online orders, which "
        f"should come to about {_amount(line.online_forecast)}."
        if line.both and line.available >= 0.5
        else ""
        for line in facts.itertuples()
    ]


def _reason(line: Any, period: str) -> str:
    if line.discontinued:
        return "No order: it is discontinued."
    if line.set_aside:
        return f"No order: set aside, because {line.set_aside}. Order it by hand."
    if line.dormant:
        return f"No order: it has been off sale for over {DORMANT_WEEKS} weeks, as if discontinued."
    if line.silent_for:
        return (
            f"No order: it has not sold for {_count(line.silent_for, period)}, as if discontinued. "
            "If it was only out of stock, order it by hand."
        )
    if not line.on_sale:
        return "No order: it has not been on sale yet, so there is no demand to go by."
    if line.underage <= 0:
        if line.expected_price == 0 and line.cost == 0:
            return "No order: with no price and no stock-out cost, a sale gains nothing."
        shipping = " and shipping" * (line.shipping_cost > 0 and line.expected_price > line.cost)
        return (
            f"No order: the price of {_amount(line.expected_price, 2)} does not cover the unit "
            f"cost of {_amount(line.cost, 2)}{shipping}, and no stock-out cost makes up for that."
        )
    if line.next_review > 0:
        return f"No order: its next review is in {line.next_review} {period}(s)."

    balance = (
        f"about {_amount(line.demand)} should sell in the next {_count(line.cycle, period)}, "
        f"with {_amount(line.on_hand)} on hand and {_amount(line.on_order)} on order"
    )
    if line.order_quantity > 0:
        return f"Order {line.order_quantity}: {balance}.{_rule(line)}"
    if line.cut_by:
        return f"No order: {line.cut_by} has no room for the {line.unlimited} wanted; {balance}."
    if line.placed_now > 0:
        return f"No further order: {_amount(line.placed_now)} were ordered this {period} already."
    if line.wish >= 0.5:
        return f"No order: the smallest one would exceed {_cap(line)}; {balance}."
    if not line.has_sold and not line.new:
        return "No order: it has never sold."
    if not line.pays:
        return f"No order: the smallest sensible one would cost more than it saves; {balance}."
    return f"No order needed: {balance}."


def _cap(line: Any) -> str:
    if line.max_order <= np.fmin(line.max_stock - line.on_hand - line.on_order, np.inf):
        return f"the supplier's cap of {_amount(line.max_order)}"
    return f"the maximum stock of {_amount(line.max_stock)}"


def _rule(line: Any) -> str:
    if line.cut_by:
        return f" Cut from {line.unlimited} to fit {line.cut_by}."
    if line.order_quantity < line.wish - line.placed_now - 1:
        return f" Cut to fit {_cap(line)}."
    if line.min_order > line.pack_size and line.order_quantity < line.min_order + line.pack_size:
        return f" The minimum order is {_amount(line.min_order)}."
    return f" In packs of {_amount(line.pack_size)}." if line.pack_size > 1 else ""


def _remarks(line: Any) -> str:
    remarks = {
        f" {_amount(line.overdue)} on order are past due, and counted as coming.": line.overdue,
        f" {_amount(line.later)} on order are due too late to count.": line.later,
    }
    if line.order_quantity > 0:
        remarks[f" It is new: the forecast is borrowed from {line.category}."] = line.new
        remarks[f" The supplier delivers {line.fill_rate:.0%} of orders."] = line.fill_rate < 0.98
    return "".join(remark for remark, applies in remarks.items() if applies)


def _amount(value: float, decimals: int = 1) -> str:
    if decimals == 1 and (value >= 10 or round(value, 1) % 1 == 0):
        return f"{value:.0f}"
    return f"{value:.{decimals}f}"


def _count(periods: float, period: str) -> str:
    return period if round(periods, 1) == 1 else f"{_amount(periods)} {period}s"

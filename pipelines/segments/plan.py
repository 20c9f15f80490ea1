"""One series' store, its table of prices by stock level, and its best (q, r)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from ..core.config import Pricing, Segments
from ..model.pricing import stated_range
from ..simulate.pricing.guard_rails import GuardRails
from .customers import Customers, Skipped
from .exact import best_actions, evaluate
from .model import Segment, Store
from .replenishment import Best, best_by_stock, best_fixed

_LEVELS = 48
"""Of stock, at most."""
_LEAD_STAGES = 6
"""A lead time then has a standard deviation of 41% of its mean; the paper's has one of 100%."""
_WAITING_SHOPPERS = 2
_LEARNING_EVENTS = 20_000_000


@dataclass(frozen=True)
class Plan:
    figures: dict[str, float]
    table: pd.DataFrame
    assumptions: tuple[str, ...]


def plan_series(
    customers: Customers, product: Any, hours: float, settings: Segments, rails: Pricing, seed: int
) -> Plan:
    """`product` is its row of the products, with tonight's unit cost; `hours` are a period's."""
    single = customers.single
    volume = customers.volume
    segments = [each.segment for each in (single, volume) if each]
    buying = np.array([x.segment.rate * x.segment.accepts(x.price) for x in (single, volume) if x])
    sizes = np.array([x.size for x in segments])
    lead_hours = max(product.lead_time, 0.5) * hours
    pack = product.pack_size
    smallest = max(math.ceil(product.min_order / pack), 1) * pack
    lot = max(
        math.sqrt(2 * product.order_cost * buying @ sizes * hours / product.holding_cost), smallest
    )
    capacity = 4 * buying @ sizes * lead_hours + 4 * math.sqrt(buying @ sizes**2 * lead_hours)
    capacity = np.fmin(capacity + 1.5 * lot + sizes.max(), product.max_stock)
    step = math.ceil(capacity / _LEVELS)
    step = step if step < pack else math.ceil(step / pack) * pack
    most = int(capacity // max(step, 1))
    least = math.ceil(smallest / max(step, 1))
    if most < least:
        raise Skipped("its smallest order does not fit under max_stock")
    largest = np.fmin(product.max_order, 1e15) // pack * pack
    if largest < smallest:
        raise Skipped("its smallest order does not fit under max_order")
    lots = range(least, int(np.clip(largest // step, least, most)) + 1)

    def in_steps(segment: Segment) -> Segment:
        """Fewer and larger customers, or more and smaller, who buy as many units."""
        size = max(round(segment.size / step), 1)
        rate = segment.rate * segment.size / (size * step)
        return Segment(rate, segment.low * step, segment.high * step, size)

    actions = _actions(customers, product, rails)
    lost = product.stockout_cost * buying * sizes
    store = Store(
        captives=in_steps(single.segment),
        shoppers=in_steps(volume.segment if volume else replace(single.segment, rate=0)),
        actions=step * actions,
        unit_cost=step * product.unit_cost,
        holding_cost=step * product.holding_cost / hours,
        lead_hours=lead_hours,
        return_hours=lead_hours / 2,
        most_back_orders=max(most // 4, 1) * settings.back_orders,
        most_waiting_shoppers=_WAITING_SHOPPERS * (settings.back_orders and volume is not None),
        order_cost=product.order_cost,
        stockout_costs=(lost[0], lost[1:].sum()),
        lead_stages=_LEAD_STAGES,
    )
    fixed = best_fixed(store, lots, most)
    if fixed.worth.profit <= 0:
        raise Skipped("at its costs, no price within its limits makes a profit")
    best = best_by_stock(store, fixed, lots, most)
    if settings.method == "q_learning":
        best = _learnt(store, best, seed)

    table = _table(store, best, actions, step, volume is not None)
    quantity = int(np.clip(best.quantity * step // pack * pack, smallest, largest))
    figures = {
        "order_quantity": quantity,
        "reorder_point": best.reorder_point * step,
        "profit": best.worth.profit * hours,
        "fixed_price": actions[fixed.worth.actions[0], 0],
        "fixed_volume_price": actions[fixed.worth.actions[0], 1] if volume else np.nan,
        "fixed_profit": fixed.worth.profit * hours,
        "gain": (best.worth.profit - fixed.worth.profit) * hours,
    }
    untried = ~table.price.between(*single.seen)
    if volume:
        untried |= (table.volume_price < volume.seen[0]) | (table.volume_price > volume.seen[1])
    notes = ["Some of its prices lie outside those on record."] * bool(untried.any())
    return Plan(figures, table, (*customers.assumptions, *notes))


def _actions(customers: Customers, product: Any, settings: Pricing) -> np.ndarray:
    """Actions x 2: each price that the guard rails allow, with each volume price up to it."""
    limits = product.min_margin, product.min_price, product.max_price
    low, high = stated_range(product.unit_cost, settings, *limits)

    def menu(present: float, endings: tuple[float, ...]) -> np.ndarray:
        given = torch.tensor([[present], [low], [high]], dtype=torch.float64)
        options = GuardRails(settings.max_change, 1, endings).menu(*given)[0].numpy()
        # Nearest first, so that a tie leaves the price alone.
        options = np.unique(options[(options > low - 1e-6) & (options < high + 1e-6)])
        return options[np.abs(options - present).argsort(kind="stable")]

    prices = menu(customers.single.price, tuple(settings.endings))
    if not len(prices):
        raise Skipped("no price is within all its limits")
    if customers.volume is None:
        return np.column_stack([prices, prices])
    cheaper = menu(min(customers.volume.price, customers.single.price), ())
    return (
        pd.DataFrame([(x, min(x, y)) for x in prices for y in cheaper]).drop_duplicates().to_numpy()
    )


def _learnt(store: Store, best: Best, seed: int) -> Best:
    """At the (q, r) that the exact search found."""
    from .q_learning import learn  # Importing Numba takes a while.

    events = store.events(best.quantity, best.reorder_point)
    learnt = learn(events, seed, _LEARNING_EVENTS)
    weighed = learnt.advantages * (learnt.visits.sum(1, keepdims=True) + 1e-9)
    return replace(
        best, worth=evaluate(events, best_actions(weighed, events.stock - events.stock[0]))
    )


def _table(store: Store, best: Best, actions: np.ndarray, step: int, volume: bool) -> pd.DataFrame:
    """A row for each run of stock levels with the same prices. A level stands for the units
    nearest to it. Levels at which nobody can be served take the prices of the next."""
    levels, first = np.unique(
        store.events(best.quantity, best.reorder_point).stock, return_index=True
    )
    price, volume_price = actions[best.worth.actions[first]].T
    sells = np.arange(len(levels)) >= min(store.captives.size, len(levels) - 1)
    table = pd.DataFrame(
        {
            "stock_from": levels * step - (step - 1) // 2,
            "stock_to": levels * step + step // 2,
            "price": price,
            "volume_price": np.where(
                volume & (levels >= store.shoppers.size), volume_price, np.nan
            ),
        }
    )[sells]
    table.loc[table.index[0], "stock_from"] = levels[0] * step + 1
    changes = table[["price", "volume_price"]].fillna(0).diff().any(axis=1).cumsum()
    runs = table.groupby(changes).first().assign(stock_to=table.groupby(changes).stock_to.last())
    return runs.assign(volume_discount=(1 - runs.volume_price / runs.price).round(4))

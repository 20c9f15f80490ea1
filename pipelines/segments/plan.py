"""Plan one series: model it as a store, and find its (q, r) and its prices by stock level.

`product` is always the series' row of the products table, with tonight's unit cost.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from ..core.config_schema import PricingConfig, SegmentsConfig
from ..model.pricing import stated_range
from ..simulate.pricing.guard_rails import GuardRails
from .customers import CustomerSegments, Skipped
from .model import Segment, SegmentedStore
from .policy_iteration import evaluate, greedy_actions
from .replenishment import StorePolicy, best_by_stock, best_fixed

_MAX_STOCK_LEVELS = 48
_MIN_LEAD_PERIODS = 0.5
_LEAD_STAGES = 6
"""A lead time then has a standard deviation of 41% of its mean; the paper's has one of 100%."""
_MAX_WAITING_SHOPPERS = 2
_LEARNING_STEPS = 20_000_000
_NO_CAP = 1e15
"""A finite stand-in for a missing max_order."""


@dataclass(frozen=True)
class SeriesPlan:
    """What is recommended for one series."""

    figures: dict[str, float]
    """Its columns of segments.csv. Quantities are in units, and profits per period."""
    table: pd.DataFrame
    """Its rows of price_tables.csv."""
    assumptions: tuple[str, ...]


@dataclass(frozen=True)
class _StockGrid:
    """The stock levels that the model tells apart, and the orders that are allowed."""

    step: int
    """Units in one step of stock."""
    capacity: int
    """The highest stock, in steps."""
    quantities: range
    """The order quantities to choose from, in steps."""
    min_order: float
    max_order: float
    """The supplier's limits in units, rounded to whole packs."""


def plan_series(
    customers: CustomerSegments,
    product: Any,
    period_hours: float,
    settings: SegmentsConfig,
    pricing: PricingConfig,
    seed: int,
) -> SeriesPlan:
    """Find the series' best policy and compare it with the best fixed price, or raise `Skipped`."""
    grid = _stock_grid(customers, product, period_hours)
    prices = _allowed_prices(customers, product, pricing)
    store = _store(customers, product, period_hours, grid, prices, settings.back_orders)
    fixed = best_fixed(store, grid.quantities, grid.capacity)
    if fixed.profit <= 0:
        raise Skipped("at its costs, no price within its limits makes a profit")
    best = best_by_stock(store, fixed, grid.quantities, grid.capacity)
    if settings.method == "q_learning":
        best = _with_learned_prices(store, best, seed)

    volume = customers.volume
    table = _price_table(store, best, prices, grid.step, has_volume=volume is not None)
    in_whole_packs = best.quantity * grid.step // product.pack_size * product.pack_size
    fixed_price, fixed_volume_price = prices[fixed.pricing.actions[0]]
    figures = {
        "order_quantity": int(np.clip(in_whole_packs, grid.min_order, grid.max_order)),
        "reorder_point": best.reorder_point * grid.step,
        "profit": best.profit * period_hours,
        "fixed_price": fixed_price,
        "fixed_volume_price": fixed_volume_price if volume else np.nan,
        "fixed_profit": fixed.profit * period_hours,
        "gain": (best.profit - fixed.profit) * period_hours,
    }

    untried = ~table.price.between(*customers.single.price_range)
    if volume:
        lowest, highest = volume.price_range
        untried |= (table.volume_price < lowest) | (table.volume_price > highest)
    assumptions = customers.assumptions
    if untried.any():
        assumptions += ("Some of its prices lie outside those on record.",)
    return SeriesPlan(figures=figures, table=table, assumptions=assumptions)


def _purchases(customers: CustomerSegments) -> tuple[np.ndarray, np.ndarray]:
    """Return each segment's orders per hour at today's price, and its units per order."""
    fits = [fit for fit in (customers.single, customers.volume) if fit]
    rates = np.array([fit.segment.rate * fit.segment.accepts(fit.price) for fit in fits])
    sizes = np.array([fit.segment.size for fit in fits])
    return rates, sizes


def _lead_hours(product: Any, period_hours: float) -> float:
    return max(product.lead_time, _MIN_LEAD_PERIODS) * period_hours


def _stock_grid(customers: CustomerSegments, product: Any, period_hours: float) -> _StockGrid:
    """Choose a grid with ample room for lead-time demand and an economic order quantity."""
    rates, sizes = _purchases(customers)
    lead_hours = _lead_hours(product, period_hours)
    pack = product.pack_size
    min_order = max(math.ceil(product.min_order / pack), 1) * pack
    max_order = np.fmin(product.max_order, _NO_CAP) // pack * pack
    eoq = math.sqrt((2 * product.order_cost * rates) @ sizes * period_hours / product.holding_cost)
    lead_demand = rates @ sizes * lead_hours
    lead_demand_std = math.sqrt(rates @ sizes**2 * lead_hours)
    ample_stock = 4 * lead_demand + 4 * lead_demand_std + 1.5 * max(eoq, min_order) + sizes.max()
    max_stock = np.fmin(ample_stock, product.max_stock)

    step = math.ceil(max_stock / _MAX_STOCK_LEVELS)
    if step >= pack:
        step = math.ceil(step / pack) * pack
    capacity = int(max_stock // max(step, 1))
    min_quantity = math.ceil(min_order / max(step, 1))
    if capacity < min_quantity:
        raise Skipped("its smallest order does not fit under max_stock")
    if max_order < min_order:
        raise Skipped("its smallest order does not fit under max_order")
    max_quantity = int(np.clip(max_order // step, min_quantity, capacity))
    return _StockGrid(
        step=step,
        capacity=capacity,
        quantities=range(min_quantity, max_quantity + 1),
        min_order=min_order,
        max_order=max_order,
    )


def _allowed_prices(
    customers: CustomerSegments, product: Any, pricing: PricingConfig
) -> np.ndarray:
    """Return actions x 2, per unit: each allowed price, with each volume price up to it."""
    low, high = stated_range(
        product.unit_cost, pricing, product.min_margin, product.min_price, product.max_price
    )

    def menu(present: float, endings: tuple[float, ...]) -> np.ndarray:
        present_and_range = torch.tensor([[present], [low], [high]], dtype=torch.float64)
        options = GuardRails(pricing.max_change, 1, endings).options(*present_and_range)[0].numpy()
        options = np.unique(options[(options > low - 1e-6) & (options < high + 1e-6)])
        # The nearest comes first, so that a tie leaves the price alone.
        return options[np.abs(options - present).argsort(kind="stable")]

    prices = menu(customers.single.price, tuple(pricing.endings))
    if not len(prices):
        raise Skipped("no price is within all its limits")
    if customers.volume is None:
        return np.column_stack([prices, prices])
    volume_prices = menu(min(customers.volume.price, customers.single.price), endings=())
    pairs = [(price, min(price, offer)) for price in prices for offer in volume_prices]
    return pd.DataFrame(pairs).drop_duplicates().to_numpy()


def _store(
    customers: CustomerSegments,
    product: Any,
    period_hours: float,
    grid: _StockGrid,
    prices: np.ndarray,
    back_orders: bool,
) -> SegmentedStore:
    """Express the series in the model's terms: hours, and steps of stock."""
    single = customers.single.segment
    volume = customers.volume.segment if customers.volume else replace(single, rate=0)
    rates, sizes = _purchases(customers)
    hourly_stockout_cost = product.stockout_cost * rates * sizes
    lead_hours = _lead_hours(product, period_hours)
    return SegmentedStore(
        captives=_in_steps(single, grid.step),
        shoppers=_in_steps(volume, grid.step),
        actions=grid.step * prices,
        unit_cost=grid.step * product.unit_cost,
        holding_cost=grid.step * product.holding_cost / period_hours,
        lead_hours=lead_hours,
        return_hours=lead_hours / 2,
        max_back_orders=max(grid.capacity // 4, 1) if back_orders else 0,
        max_waiting_shoppers=_MAX_WAITING_SHOPPERS if back_orders and customers.volume else 0,
        order_cost=product.order_cost,
        captive_stockout_cost=hourly_stockout_cost[0],
        shopper_stockout_cost=hourly_stockout_cost[1] if customers.volume else 0.0,
        lead_stages=_LEAD_STAGES,
    )


def _in_steps(segment: Segment, step: int) -> Segment:
    """Round the order size to whole steps, and adjust the rate so that as many units are bought."""
    size = max(round(segment.size / step), 1)
    rate = segment.rate * segment.size / (size * step)
    return Segment(rate=rate, low=segment.low * step, high=segment.high * step, size=size)


def _with_learned_prices(store: SegmentedStore, policy: StorePolicy, seed: int) -> StorePolicy:
    """Keep the policy's (q, r), and replace its prices with those that Q-learning finds."""
    from .q_learning import learn  # Importing Numba takes a while.

    events = store.events(policy.quantity, policy.reorder_point)
    q_table = learn(events, seed, _LEARNING_STEPS)
    state_visits = q_table.visits.sum(1, keepdims=True) + 1e-9
    actions = greedy_actions(q_table.advantages * state_visits, events.stock_level)
    return replace(policy, pricing=evaluate(events, actions))


def _price_table(
    store: SegmentedStore, policy: StorePolicy, prices: np.ndarray, step: int, has_volume: bool
) -> pd.DataFrame:
    """Return a row for each run of stock levels with the same prices, in units.

    A level stands for the units nearest to it. Levels at which nobody can be served take the
    prices of the next.
    """
    events = store.events(policy.quantity, policy.reorder_point)
    levels, first_state = np.unique(events.stock, return_index=True)
    price, volume_price = prices[policy.pricing.actions[first_state]].T
    serves_single = np.arange(len(levels)) >= min(store.captives.size, len(levels) - 1)
    serves_volume = has_volume & (levels >= store.shoppers.size)
    table = pd.DataFrame(
        {
            "stock_from": levels * step - (step - 1) // 2,
            "stock_to": levels * step + step // 2,
            "price": price,
            "volume_price": np.where(serves_volume, volume_price, np.nan),
        }
    )[serves_single]
    table.loc[table.index[0], "stock_from"] = levels[0] * step + 1
    prices_change = table[["price", "volume_price"]].fillna(0).diff().any(axis=1)
    runs = table.groupby(prices_change.cumsum())
    rows = runs.first().assign(stock_to=runs.stock_to.last())
    return rows.assign(volume_discount=(1 - rows.volume_price / rows.price).round(4))

"""Scarce capacity goes to the units that earn most with it.

Each limit gets a shadow price, the lowest at which the orders fit. An order is cut to the units
that are worth more than they are then charged, and what whole packs leave over is filled greedily.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ....core.sharding import take

_BISECTIONS = 22
_FILL_ROUNDS = 80
_PRICING_ROUNDS = 4
_TOLERANCE = 1e-12
_MANY_SERIES = 2048
"""With more than these, it pays to set aside the orders that a bisection has settled."""


@dataclass(frozen=True, kw_only=True)
class AllocationProblem:
    """A newsvendor per series, in units ordered, and what each unit takes of the limits."""

    wanted: np.ndarray
    """The order without limits. None grows beyond it."""
    pack_size: np.ndarray
    smallest_order: np.ndarray
    mean: np.ndarray
    """Of the demand that this order alone can meet, before the next one comes. It is normal."""
    deviation: np.ndarray
    sale_value: np.ndarray
    """What a unit is worth if it meets that demand."""
    leftover_value: np.ndarray
    """What it is worth if it is left over."""
    order_cost: np.ndarray
    usage: np.ndarray
    """Series x limits: what a unit takes of each."""

    def value(self, order: np.ndarray) -> np.ndarray:
        """The expected value of each order.

        A part of a lot pays the whole order cost, and puts off only a part of the next.
        """
        met = self._shortage(np.zeros_like(order)) - self._shortage(order)
        ordering = self.order_cost * (order / self.wanted - (order > 0))
        gain_if_sold = self.sale_value - self.leftover_value
        return gain_if_sold * met + self.leftover_value * order + ordering

    @property
    def has_lots(self) -> bool:
        """Whether any order has a fixed cost or a minimum, so that none may beat a small one."""
        return bool(self.order_cost.any() or (self.smallest_order > self.pack_size).any())

    def best_order(self, charge: np.ndarray) -> np.ndarray:
        """The best order in whole packs, if each unit is charged that much."""
        return self.best_lot_and_order(charge, has_lots=self.has_lots)[1]

    def best_lot_and_order(self, charge: np.ndarray, *, has_lots: bool) -> np.ndarray:
        """2 x series: the best lot, which shrinks as the charge rises; and that lot if it pays."""
        net_charge = charge - self.order_cost / self.wanted - self.leftover_value
        stockout_risk = net_charge / (self.sale_value - self.leftover_value)
        units = self.mean - self.deviation * special.ndtri(stockout_risk.clip(0, 1))
        lot = (np.rint(units / self.pack_size) * self.pack_size).clip(0, self.wanted)
        lot = np.where(lot > 0, np.maximum(lot, self.smallest_order), 0)
        order = lot * (self.value(lot) >= charge * lot) if has_lots else lot
        return np.where(charge > 0, [lot, order], self.wanted)

    def _shortage(self, order: np.ndarray) -> np.ndarray:
        return self.deviation * normal_loss((order - self.mean) / self.deviation)


def normal_loss(score: np.ndarray) -> np.ndarray:
    """The standard normal loss function, E[max(Z - score, 0)]."""
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - score * special.ndtr(-score)


def allocate(problem: AllocationProblem, capacity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orders that fit each limit's `capacity`, and each limit's shadow price."""
    orders = problem.wanted.copy()
    prices = np.zeros(len(capacity))
    capacity = capacity.clip(0) * (1 + _TOLERANCE)
    exceeded = problem.wanted @ problem.usage > capacity
    competing = (problem.wanted > 0) & problem.usage[:, exceeded].any(1)
    if not competing.any():
        return orders, prices
    capacity = capacity - orders[~competing] @ problem.usage[~competing]
    problem = take(problem, competing)
    limits = np.flatnonzero(exceeded).tolist()
    rounds = _PRICING_ROUNDS + 1 if len(limits) > 1 else 1
    for number in range(1, rounds + 1):
        for limit in limits:
            # The last round only raises prices, so that no limit undoes what another has done.
            floor = prices[limit] if number == rounds else 0.0
            prices[limit] = 0
            other_charges = problem.usage @ prices
            prices[limit] = _lowest_price(problem, other_charges, limit, capacity[limit], floor)
    priced_orders = problem.best_order(problem.usage @ prices)
    orders[competing] = _fill(problem, priced_orders, capacity, prices)
    return orders, prices


def _lowest_price(
    problem: AllocationProblem, other_charges: np.ndarray, limit: int, capacity: float, floor: float
) -> float:
    """The lowest shadow price from `floor` at which the orders fit one limit, by bisection.

    A lot and order that are the same at both ends of the bracket are the same all through it.
    """
    usage = problem.usage[:, limit]
    has_lots = problem.has_lots
    at_low = problem.best_lot_and_order(other_charges + floor * usage, has_lots=has_lots)
    if at_low[1] @ usage <= capacity:
        return floor
    at_high = np.full_like(at_low, np.nan)
    unit_value = problem.sale_value + problem.order_cost / problem.wanted
    prohibitive = (unit_value[usage > 0] / usage[usage > 0]).max()
    high = 2 * max(float(prohibitive), 1e-12)
    low = max(floor, 1e-12 * high)
    for _ in range(_BISECTIONS):
        middle = float(np.sqrt(low * high))
        at_middle = problem.best_lot_and_order(other_charges + middle * usage, has_lots=has_lots)
        if at_middle[1] @ usage <= capacity:
            high = middle
            at_high = at_middle
        else:
            low = middle
            at_low = at_middle
        if len(usage) <= _MANY_SERIES:
            continue
        is_settled = (at_low == at_high).all(0)
        if is_settled.mean() > 0.25:
            capacity -= at_low[1] @ (usage * is_settled)
            rows = np.flatnonzero(~is_settled)
            problem, usage, other_charges = take((problem, usage, other_charges), rows)
            at_low = at_low[:, rows]
            at_high = at_high[:, rows]
    return high


def _fill(
    problem: AllocationProblem, orders: np.ndarray, capacity: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """Add packs while any fit, in rounds, each for the series whose next are about the best."""
    rows = np.arange(len(orders))
    spare = capacity - orders @ problem.usage
    for number in range(_FILL_ROUNDS):
        ordered = orders[rows]
        pack = problem.pack_size
        fitting = np.where(problem.usage > 0, spare / problem.usage.clip(1e-100), np.inf).min(1)
        most = np.minimum(np.floor(fitting / pack) * pack, problem.wanted - ordered)
        third = np.maximum(np.ceil(most / pack / 3) * pack, problem.smallest_order - ordered)
        opens_lot = (ordered == 0) & (problem.order_cost > 0)
        extra = np.where(opens_lot, np.maximum(most, third), third)
        gain = problem.value(ordered + extra) - problem.value(ordered)
        is_sensible = (ordered > 0) | (gain > 0) | (most == problem.wanted)
        can_grow = (extra > 0) & (extra <= most) & is_sensible
        if not can_grow.any():
            break
        rows = rows[can_grow]
        problem = take(problem, can_grow)
        extra = extra[can_grow]
        density = gain[can_grow] / (extra * (problem.usage @ prices).clip(1e-100))
        best = np.argsort(-density, kind="stable")
        if density.max() > 0 and number < _FILL_ROUNDS // 2:
            best = best[density[best] >= 0.9 * density.max()]
        taken = (extra[best, None] * problem.usage[best]).cumsum(0)
        best = best[((taken <= spare) | (taken == 0)).all(1)]
        orders[rows[best]] += extra[best]
        spare = spare - extra[best] @ problem.usage[best]
    return orders

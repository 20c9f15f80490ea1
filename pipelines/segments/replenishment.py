"""The search for the best (q, r), with prices by stock level or with one fixed price."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from .exact import Worth, evaluate, optimise
from .model import Clock, Store

Point = tuple[int, int]


@dataclass(frozen=True)
class Best:
    quantity: int
    reorder_point: int
    worth: Worth


def best_of(store: Store, pairs: Iterable[tuple[int, int]], clock: Clock = "hour") -> Best:
    """Each (q, r) with its optimal prices (sections 6.1 and 6.2)."""
    found = (Best(*pair, optimise(store.events(*pair), clock)) for pair in pairs)
    return max(found, key=lambda each: each.worth.profit)


def best_fixed(store: Store, lots: range, capacity: int) -> Best:
    """One price and one discount in all states. q is one of the `lots`; q + r fits `capacity`."""

    @cache
    def worth(pair: Point, action: int) -> Worth:
        events = replace(store, actions=store.actions[[action]]).events(*pair)
        return evaluate(events, np.zeros(len(events.stock), int))

    def best_pair(action: int, start: Point) -> Point:
        return _climb(lambda pair: worth(pair, action).profit, start, lots, capacity)

    first = min(max(capacity // 3, lots[0]), lots[-1])
    pair = first, min(first, capacity - first)
    action = int(store.events(capacity, 0).earnings[-1].argmax())
    while True:
        found = best_pair(action, pair)
        better = max(range(len(store.actions)), key=lambda each: worth(found, each).profit)
        if worth(found, better).profit <= worth(found, action).profit:
            own = worth(found, action)
            return Best(*found, replace(own, actions=own.actions + action))
        pair = found
        action = better


def best_by_stock(store: Store, fixed: Best, lots: range, capacity: int) -> Best:
    """A price and a discount for each level of stock. It is never worse than the `fixed` one."""

    @cache
    def worth(pair: Point) -> Worth:
        events = store.events(*pair)
        return optimise(events, groups=events.stock - events.stock[0])

    start = fixed.quantity, fixed.reorder_point
    pair = _climb(lambda pair: worth(pair).profit, start, lots, capacity)
    return max(fixed, Best(*pair, worth(pair)), key=lambda each: each.worth.profit)


def _climb(profit: Callable[[Point], float], pair: Point, lots: range, capacity: int) -> Point:
    """To a (q, r) that none of its neighbours betters, first in strides and then in steps."""
    for stride in (4, 2, 1):
        while True:
            moves = product((0, -stride, stride), repeat=2)
            near = ((pair[0] + more, pair[1] + sooner) for more, sooner in moves)
            best = max(
                (x for x in near if x[0] in lots and 0 <= x[1] <= capacity - x[0]), key=profit
            )
            if best == pair:
                break
            pair = best
    return pair

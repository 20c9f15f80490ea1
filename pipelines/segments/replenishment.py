"""The search for the best (q, r) policy, with prices by stock level or with one fixed price.

The policy orders a quantity q whenever the net stock is at or below the reorder point r. Both are
in steps of stock. In the local searches, q is one of `quantities`, and q + r is at most `capacity`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from .model import Clock, SegmentedStore
from .policy_iteration import PricingPolicy, evaluate, optimise

Pair = tuple[int, int]
"""An order quantity and a reorder point."""

_STRIDES = (4, 2, 1)


@dataclass(frozen=True)
class StorePolicy:
    """A (q, r) policy and the prices that go with it."""

    quantity: int
    reorder_point: int
    pricing: PricingPolicy

    @property
    def profit(self) -> float:
        """The average profit per tick."""
        return self.pricing.profit


def best_of(store: SegmentedStore, pairs: Iterable[Pair], clock: Clock = "hour") -> StorePolicy:
    """Return the best of the pairs, each at its optimal prices (Raju et al., sections 6.1, 6.2)."""
    policies = (StorePolicy(*pair, optimise(store.events(*pair), clock)) for pair in pairs)
    return max(policies, key=lambda policy: policy.profit)


def best_fixed(store: SegmentedStore, quantities: range, capacity: int) -> StorePolicy:
    """Search for the best policy with one price and one discount in all states.

    The pair and the action are improved in turn, until the action no longer changes.
    """

    @cache
    def fixed_pricing(pair: Pair, action: int) -> PricingPolicy:
        events = replace(store, actions=store.actions[[action]]).events(*pair)
        pricing = evaluate(events, np.zeros(len(events.stock), int))
        return replace(pricing, actions=np.full_like(pricing.actions, action))

    def best_pair(action: int, start: Pair) -> Pair:
        return _hill_climb(
            lambda pair: fixed_pricing(pair, action).profit, start, quantities, capacity
        )

    quantity = min(max(capacity // 3, quantities[0]), quantities[-1])
    pair = (quantity, min(quantity, capacity - quantity))
    action = int(store.events(capacity, 0).profit_rate[-1].argmax())  # The best at full stock.
    while True:
        pair = best_pair(action, pair)
        profits = [fixed_pricing(pair, other).profit for other in range(len(store.actions))]
        best_profit = max(profits)
        if best_profit <= profits[action]:
            return StorePolicy(*pair, fixed_pricing(pair, action))
        action = profits.index(best_profit)


def best_by_stock(
    store: SegmentedStore, fixed: StorePolicy, quantities: range, capacity: int
) -> StorePolicy:
    """Search for the best policy with a price and a discount for each stock level.

    The search starts at the pair of the `fixed` policy, and the result is never worse than that.
    """

    @cache
    def pricing(pair: Pair) -> PricingPolicy:
        events = store.events(*pair)
        return optimise(events, groups=events.stock_level)

    start = (fixed.quantity, fixed.reorder_point)
    pair = _hill_climb(lambda pair: pricing(pair).profit, start, quantities, capacity)
    by_stock = StorePolicy(*pair, pricing(pair))
    return by_stock if by_stock.profit > fixed.profit else fixed


def _hill_climb(
    profit: Callable[[Pair], float], pair: Pair, quantities: range, capacity: int
) -> Pair:
    """Move from `pair` to one that no neighbour beats, in ever shorter strides."""
    for stride in _STRIDES:
        while True:
            quantity, reorder_point = pair
            moves = product((0, -stride, stride), repeat=2)  # Staying is first, and so wins a tie.
            neighbours = [(quantity + q_move, reorder_point + r_move) for q_move, r_move in moves]
            feasible = [(q, r) for q, r in neighbours if q in quantities and 0 <= r <= capacity - q]
            best = max(feasible, key=profit)
            if best == pair:
                break
            pair = best
    return pair

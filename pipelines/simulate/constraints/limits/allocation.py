"""Scarce room goes to the units that earn most with it.

Each limit gets a price, the lowest at which the orders fit. An order is cut to the units that are
worth more than they are then charged, and what whole packs leave over is filled best first.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

_HALVINGS = 22
_FILLS = 80
_ROUNDS = 4
_SLACK = 1e-12


@dataclass(frozen=True)
class AllocationProblem:
    """Per series, in units ordered."""

    wish: np.ndarray
    pack: np.ndarray
    least: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    """Of the demand that this order alone can meet, before the next one comes."""
    sold: np.ndarray
    """What a unit is worth if it meets that demand."""
    kept: np.ndarray
    """And if it is left over."""
    order_cost: np.ndarray
    use: np.ndarray
    """Series x limits: what a unit takes of each."""

    def __getitem__(self, series: np.ndarray) -> "AllocationProblem":
        return AllocationProblem(*(values[series] for values in vars(self).values()))

    def worth(self, order: np.ndarray) -> np.ndarray:
        """A part of a lot pays the whole order cost, and puts off only a part of the next."""
        met = self._short(0 * order) - self._short(order)
        ordering = self.order_cost * (order / self.wish - (order > 0))
        return (self.sold - self.kept) * met + self.kept * order + ordering

    def at(self, charge: np.ndarray) -> np.ndarray:
        """The best order if each unit is charged that much."""
        chance = (charge - self.order_cost / self.wish - self.kept) / (self.sold - self.kept)
        units = self.mean - self.spread * special.ndtri(chance.clip(0, 1))
        order = (np.rint(units / self.pack) * self.pack).clip(0, self.wish)
        order = np.where(order > 0, np.maximum(order, self.least), 0)
        if self.order_cost.any() or (self.least > self.pack).any():
            order *= self.worth(order) >= charge * order
        return np.where(charge > 0, order, self.wish)

    def _short(self, order: np.ndarray) -> np.ndarray:
        return self.spread * normal_loss((order - self.mean) / self.spread)


def normal_loss(score: np.ndarray) -> np.ndarray:
    """By how much a standard normal exceeds it, on average."""
    return np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - score * special.ndtr(-score)


def allocate(claims: AllocationProblem, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orders, none above its wish, and the price of each limit."""
    orders = claims.wish.copy()
    prices = np.zeros(len(room))
    room = room.clip(0) * (1 + _SLACK)
    tight = claims.wish @ claims.use > room
    rivals = (claims.wish > 0) & claims.use[:, tight].any(1)
    if not rivals.any():
        return orders, prices
    room = room - orders[~rivals] @ claims.use[~rivals]
    claims = claims[rivals]
    limits = np.flatnonzero(tight).tolist()
    # The last round only raises prices, so that no limit undoes what another has done.
    for last in [False] * _ROUNDS * (len(limits) > 1) + [True]:
        for limit in limits:
            floor = prices[limit] * last
            prices[limit] = 0
            others = claims.use @ prices
            prices[limit] = _lowest_price(claims, others, limit, room[limit], floor)
    orders[rivals] = _fill(claims, claims.at(claims.use @ prices), room, prices)
    return orders, prices


def _lowest_price(
    claims: AllocationProblem, others: np.ndarray, limit: int, room: float, floor: float
) -> float:
    use = claims.use[:, limit]

    def fits(price: float) -> bool:
        return bool(claims.at(others + price * use) @ use <= room)

    if fits(floor):
        return floor
    most = ((claims.sold + claims.order_cost / claims.wish)[use > 0] / use[use > 0]).max()
    high = 2 * max(float(most), 1e-12)
    low = max(floor, 1e-12 * high)
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high


def _fill(
    claims: AllocationProblem, orders: np.ndarray, room: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """In rounds, each for the series whose next units are about the best."""
    rows = np.arange(len(orders))
    left = room - orders @ claims.use
    for number in range(_FILLS):
        has = orders[rows]
        fits = np.where(claims.use > 0, left / claims.use.clip(1e-100), np.inf).min(1)
        most = np.minimum(np.floor(fits / claims.pack) * claims.pack, claims.wish - has)
        part = np.maximum(np.ceil(most / claims.pack / 3) * claims.pack, claims.least - has)
        more = np.where((has == 0) & (claims.order_cost > 0), np.maximum(most, part), part)
        gain = claims.worth(has + more) - claims.worth(has)
        open_ = (more > 0) & (more <= most) & ((has > 0) | (gain > 0) | (most == claims.wish))
        if not open_.any():
            break
        rows = rows[open_]
        claims = claims[open_]
        more = more[open_]
        density = gain[open_] / (more * (claims.use @ prices).clip(1e-100))
        best = np.argsort(-density, kind="stable")
        if density.max() > 0 and number < _FILLS // 2:
            best = best[density[best] >= 0.9 * density.max()]
        taken = (more[best, None] * claims.use[best]).cumsum(0)
        best = best[((taken <= left) | (taken == 0)).all(1)]
        orders[rows[best]] += more[best]
        left = left - more[best] @ claims.use[best]
    return orders

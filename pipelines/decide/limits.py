"""Tonight's orders within the shared limits, and what those limits cost."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from ..core.config import Limits
from ..simulate.constraints.limits.problem import allocation_problem
from ..simulate.outlook import Outlook
from ..simulate.rollout import Observation

WORDS = {
    "budget": "the budget",
    "units": "the limit on units",
    "arrivals": "the limit on arrivals",
    "volume": "the storage volume",
}
_HELD = 1 + 1e-6


@dataclass(frozen=True)
class Replayed:
    """A limit in the champion's backtest."""

    binding: float
    """The share of periods in which it cut orders."""
    worth: float
    """Of one more unit of it, in an average period."""
    breached: float
    """The share of periods in which it was exceeded."""
    most: float
    """The most that a period used."""


@dataclass(frozen=True)
class LimitUse:
    """Arrivals and volume are those expected in the fullest coming period."""

    limit: float
    wished: float
    """What the orders would use without any limit."""
    used: float
    worth: float
    """The reward that one more unit of it would bring tonight; 0 unless it binds."""
    backtest: Replayed | None = None


@dataclass(frozen=True)
class Limited:
    orders: np.ndarray
    cut_by: np.ndarray
    """Per series: the limit that cut its order, in words, or blank."""
    uses: dict[str, LimitUse]

    @property
    def warnings(self) -> list[str]:
        return [
            f"{WORDS[name].capitalize()} of {use.limit:,.0f} is "
            f"{'already' if name in ('budget', 'units') else 'expected to be'} exceeded, at "
            f"{use.used:,.0f}, by the stock and the orders that have been placed."
            for name, use in self.uses.items()
            if use.used > _HELD * use.limit
        ]


def within_limits(
    limits: Limits,
    outlook: Outlook,
    seen: Observation,
    rest: np.ndarray,
    placed: np.ndarray,
    unit_cost: np.ndarray,
    price: torch.Tensor | None,
) -> Limited:
    """`rest` is what the policy would still order beyond the units `placed` in this period.

    The period's whole order is shared out first, so that a rerun after placing it adds nothing.
    """
    if not limits.given:
        return Limited(rest, np.full(len(rest), ""), {})
    claims, room = allocation_problem(limits, outlook, 0, seen, placed + rest, unit_cost, price)
    pack = claims.pack
    least = claims.least
    whole = np.where(placed + rest >= least, (placed + rest) // pack * pack, 0)
    orders, prices = room.share_out(replace(claims, wish=whole))
    if placed.any():
        orders = np.where(orders == whole, rest, np.minimum((orders - placed) // pack * pack, rest))
        more = replace(claims, wish=orders * (orders >= least), mean=claims.mean - placed)
        orders, higher = replace(room, free=room.free - placed @ claims.use).share_out(more)
        prices = np.maximum(prices, higher)

    def use(name: str, units: np.ndarray) -> float:
        return round(float((room.taken + units @ claims.use)[room.names == name].max()), 4)

    uses = {
        name: LimitUse(
            limit=limit,
            wished=use(name, placed + rest),
            used=use(name, placed + orders),
            worth=round(room.worth(name, prices, (placed + orders) @ claims.use), 4),
        )
        for name, limit in limits.given.items()
    }
    dearest = np.array([WORDS[name] for name in room.names])[(claims.use * prices).argmax(1)]
    return Limited(orders.astype(int), np.where(orders < rest, dearest, ""), uses)


def with_backtest(uses: dict[str, LimitUse], record: np.ndarray | None) -> dict[str, LimitUse]:
    """`record` is the champion's, as in its score."""
    if record is None:
        return uses

    def replayed(use: LimitUse, used: np.ndarray, worth: np.ndarray) -> LimitUse:
        figures = (worth > 0).mean(), worth.mean(), (used > _HELD * use.limit).mean(), used.max()
        return replace(use, backtest=Replayed(*(round(float(x), 4) for x in figures)))

    return {
        name: replayed(use, record[:, 0, number], record[:, 1, number])
        for number, (name, use) in enumerate(uses.items())
    }

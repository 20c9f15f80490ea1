"""What the shared limits did to tonight's orders, and to the champion's backtest."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.config_schema import LimitsConfig
from ..simulate.constraints.limits.claims import Claims
from ..simulate.constraints.limits.shared import SharedLimits

LIMIT_WORDS = {
    "budget": "the budget",
    "units": "the limit on units",
    "arrivals": "the limit on arrivals",
    "volume": "the storage volume",
}
"""Each limit in a buyer's words."""
_TOLERANCE = 1 + 1e-6
"""A limit counts as exceeded above this multiple of it."""


@dataclass(frozen=True, kw_only=True)
class LimitBacktest:
    """A limit in the champion's backtest. Its field names are keys of `--json`."""

    binding: float
    """The share of periods in which it cut orders."""
    worth: float
    """Its shadow price in an average period."""
    breached: float
    """The share of periods in which it was exceeded."""
    most: float
    """The most that a period used."""


@dataclass(frozen=True, kw_only=True)
class LimitUse:
    """A limit tonight. Its field names are keys of `--json`.

    Arrivals and volume are those expected in the fullest coming period.
    """

    limit: float
    wished: float
    """What the orders would use without any limit."""
    used: float
    worth: float
    """Its shadow price: the reward that one more unit of it would bring; 0 unless it binds."""
    backtest: LimitBacktest | None = None


@dataclass(frozen=True)
class LimitedOrders:
    """Per series: what the shared limits leave of tonight's order."""

    order: np.ndarray
    cut_by: np.ndarray
    """The limit that cut the order most, in a buyer's words, or blank."""


def allot(limits: LimitsConfig, claims: Claims) -> tuple[LimitedOrders, dict[str, LimitUse]]:
    """Settle the whole catalog's claims. Return the orders, and each limit's figures."""
    constraint = SharedLimits(limits)
    orders = constraint.settle(claims)
    assert constraint.cut_by is not None
    cut_by = np.full(len(orders), "", object)
    uses = {}
    for name, limit in limits.given.items():
        cut_by[constraint.cut_by == name] = LIMIT_WORDS[name]
        effect = constraint.effects[-1][name]
        uses[name] = LimitUse(
            limit=limit,
            wished=round(effect.wanted, 4),
            used=round(effect.used, 4),
            worth=round(effect.shadow_price, 4),
        )
    # As in the simulator, whose orders are 32-bit floats.
    return LimitedOrders(orders.astype(np.float32).astype(int), cut_by), uses


def limit_warnings(uses: dict[str, LimitUse]) -> list[str]:
    """Warn of each limit that is exceeded whatever is ordered tonight."""
    warnings = []
    for name, use in uses.items():
        if use.used > _TOLERANCE * use.limit:
            when = "already" if name in ("budget", "units") else "expected to be"
            warnings.append(
                f"{LIMIT_WORDS[name].capitalize()} of {use.limit:,.0f} is {when} exceeded, at "
                f"{use.used:,.0f}, by the stock and the orders that have been placed."
            )
    return warnings


def with_backtest(uses: dict[str, LimitUse], record: np.ndarray | None) -> dict[str, LimitUse]:
    """Add the champion's `record`: draws x (use, shadow price) x limits x periods."""
    if record is None:
        return uses
    completed = {}
    for number, (name, use) in enumerate(uses.items()):
        used = record[:, 0, number]
        shadow_price = record[:, 1, number]
        backtest = LimitBacktest(
            binding=round(float((shadow_price > 0).mean()), 4),
            worth=round(float(shadow_price.mean()), 4),
            breached=round(float((used > _TOLERANCE * use.limit).mean()), 4),
            most=round(float(used.max()), 4),
        )
        completed[name] = replace(use, backtest=backtest)
    return completed

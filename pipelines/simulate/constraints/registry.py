"""The constraints on every decision, in the order in which they apply.

To add one, write a class with `project` in this folder, and list it here. It then holds in
training, in the backtest and tonight.
"""

from ..decision import Constraint
from .online_reserve import OnlineReserve
from .order_rules import LotSizes, RelaxedLotSizes, ReviewCalendar, ShortDeliveries
from .price_menu import OnPriceMenu

SELLING: tuple[Constraint, ...] = (
    OnPriceMenu(),
    OnlineReserve(),
)
"""Those on the price and the online share. They leave the order as the policy gave it."""

ORDERING: tuple[Constraint, ...] = (
    ShortDeliveries(),
    ReviewCalendar(),
    LotSizes(),
)

CONSTRAINTS = (*SELLING, *ORDERING)
"""All that policies are trained under. Backtests and tonight's order add `SharedLimits`."""

RELAXED = tuple(
    RelaxedLotSizes() if isinstance(constraint, LotSizes) else constraint
    for constraint in CONSTRAINTS
)
"""For training by gradient: orders are not rounded."""

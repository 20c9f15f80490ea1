"""Tonight's total order, against recent ones."""

import numpy as np

from ..core.config import Config
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..workspace.totals import read_totals

_RECENT = 8
_FAR = 2.0


def compare_total(
    config: Config, inventory: Inventory, observations: Observations, units: float
) -> list[str]:
    """A warning if `units` is beyond every recent total, and over twice or under half their mean.

    Recent totals are Backstock's own for earlier periods; failing that, for this period; failing
    that, the retailer's purchase orders.
    """
    totals = read_totals(config)
    recent = [total for day, total in totals.items() if day < observations.as_of][-_RECENT:]
    whose = "recent orders"
    if not recent and observations.as_of in totals:
        recent = [totals[observations.as_of]]
        whose = "the last orders for the same period"
    if not recent:
        recent = _purchases(inventory, observations)
        whose = "your recent purchase orders"
    if not any(recent):
        return []
    usual = float(np.mean(recent))
    if min(usual / _FAR, *recent) <= units <= max(usual * _FAR, *recent):
        return []
    return [
        f"This {config.period}'s orders come to {units:,.0f} units, against {usual:,.0f} in "
        f"{whose}. Check the stock, the open orders and the latest sales before you place them."
    ]


def _purchases(inventory: Inventory, observations: Observations) -> list[float]:
    """By period, if the file holds delivered orders too: the open ones alone are only a part."""
    orders = inventory.orders[inventory.orders.dated]
    first = observations.periods - max(_RECENT, observations.calendar.weeks(4))
    if not (orders.ordered[orders.received.notna()] <= first).any():
        return []
    by_period = orders.quantity.groupby(orders.ordered).sum()
    return [float(by_period.get(period, 0)) for period in range(first, observations.periods)]

"""Compare tonight's total order with recent ones."""

import numpy as np

from ..core.config import Config
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..workspace.totals import read_totals

_RECENT_TOTALS = 8
_UNUSUAL_MULTIPLE = 2.0


def compare_total(
    config: Config, inventory: Inventory, observations: Observations, units: float
) -> list[str]:
    """Warn if `units` is beyond every recent total, and over twice or under half their mean.

    Recent totals are Backstock's own for earlier periods; failing that, for this period; failing
    that, the retailer's purchase orders.
    """
    totals = read_totals(config)
    recent = [total for day, total in totals.items() if day < observations.as_of][-_RECENT_TOTALS:]
    source = "recent orders"
    if not recent and observations.as_of in totals:
        recent = [totals[observations.as_of]]
        source = "the last orders for the same period"
    if not recent:
        recent = _purchases(inventory, observations)
        source = "your recent purchase orders"
    if not any(recent):
        return []
    usual = float(np.mean(recent))
    if min(usual / _UNUSUAL_MULTIPLE, *recent) <= units <= max(usual * _UNUSUAL_MULTIPLE, *recent):
        return []
    return [
        f"This {config.period}'s orders come to {units:,.0f} units, against {usual:,.0f} in "
        f"{source}. Check the stock, the open orders and the latest sales before you place them."
    ]


def _purchases(inventory: Inventory, observations: Observations) -> list[float]:
    """Return the units that the retailer ordered in each recent period.

    The list is empty unless the file holds delivered orders too: the open ones are only a part.
    """
    orders = inventory.orders[inventory.orders.dated]
    first = observations.periods - max(_RECENT_TOTALS, observations.calendar.weeks(4))
    if not (orders.ordered[orders.received.notna()] <= first).any():
        return []
    by_period = orders.quantity.groupby(orders.ordered).sum()
    return [float(by_period.get(period, 0)) for period in range(first, observations.periods)]

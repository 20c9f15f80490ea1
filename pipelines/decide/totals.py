"""Compare tonight's total order with recent ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ..core.config import Config
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..workspace.totals import read_totals

_RECENT_TOTALS = 8
_UNUSUAL_MULTIPLE = 2.0


@dataclass(frozen=True)
class RecentPurchases:
    """What the retailer ordered lately, for some series."""

    units: np.ndarray
    """In each of the last periods."""
    has_earlier_delivery: bool
    """Whether the file holds delivered orders from the start of those periods, or before."""

    @staticmethod
    def of(inventory: Inventory, observations: Observations) -> "RecentPurchases":
        orders = inventory.orders
        ordered = orders.ordered.to_numpy(float)
        dated = orders.dated.to_numpy(bool)
        count = max(_RECENT_TOTALS, observations.calendar.weeks(4))
        first = observations.periods - count
        is_recent = dated & (ordered >= first) & (ordered < observations.periods)
        period = ordered[is_recent].astype(int) - first
        return RecentPurchases(
            units=np.bincount(period, orders.quantity.to_numpy(float)[is_recent], count),
            has_earlier_delivery=bool((dated & orders.received.notna() & (ordered <= first)).any()),
        )

    @staticmethod
    def sum(shards: Sequence["RecentPurchases"]) -> "RecentPurchases":
        return RecentPurchases(
            units=np.sum([shard.units for shard in shards], axis=0),
            has_earlier_delivery=any(shard.has_earlier_delivery for shard in shards),
        )

    @property
    def totals(self) -> list[float]:
        """The `units`, unless the file lacks delivered orders: the open ones are only a part."""
        return [float(units) for units in self.units] if self.has_earlier_delivery else []


def compare_total(config: Config, as_of: date, units: float, purchases: list[float]) -> list[str]:
    """Warn if `units` is beyond every recent total, and over twice or under half their mean.

    Recent totals are Backstock's own for earlier periods; failing that, for this period; failing
    that, the retailer's `purchases` in the last periods.
    """
    totals = read_totals(config)
    recent = [total for day, total in totals.items() if day < as_of][-_RECENT_TOTALS:]
    source = "recent orders"
    if not recent and as_of in totals:
        recent = [totals[as_of]]
        source = "the last orders for the same period"
    if not recent:
        recent = purchases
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

"""One period's allocation problem: what each order would earn, and the room that there is."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.config_schema import LimitsConfig
from .allocation import AllocationProblem, allocate
from .claims import Claims


@dataclass(frozen=True)
class Capacity:
    """Per column of `AllocationProblem.usage`.

    Budget and units have one column each. Arrivals and volume have one for each period in which an
    order may arrive.
    """

    names: np.ndarray
    committed: np.ndarray
    """What the stock and the open orders are expected to take."""
    free: np.ndarray
    """What is left for this period's orders, once later ones have been allowed for."""

    def allocate(self, problem: AllocationProblem) -> tuple[np.ndarray, np.ndarray]:
        """The orders, and each column's shadow price.

        Volume goes first by the last period, in which all series compete. Else those with long
        lead times would take whatever room a crowded near period denies the others.
        """
        is_last = np.arange(len(self.names)) == len(self.names) - 1
        near_volume = (self.names == "volume") & ~is_last
        orders, prices = allocate(problem, np.where(near_volume, np.inf, self.free))
        if not near_volume.any():
            return orders, prices
        orders, near_prices = allocate(replace(problem, wanted=orders), self.free)
        return orders, prices + near_prices

    def shadow_price(self, name: str, prices: np.ndarray, used: np.ndarray) -> float:
        """The value of one more unit of a limit, from its columns' `prices` and what each `used`.

        The same room serves period after period, so volume's prices do not add up. The last one
        counts if there is one: a crowded near period only puts an order off.
        """
        price = prices[self.names == name]
        used = used[self.names == name] + 1e-9
        if name == "volume":
            return float(price[-1] or (price * used).max() / used.max())
        return float(price @ used / used.sum())


def allocation_problem(limits: LimitsConfig, claims: Claims) -> tuple[AllocationProblem, Capacity]:
    """The problem that the whole catalog's claims pose. It includes what has been placed."""
    series = claims.series
    served, lasting_prices = _ration_long_run(
        series.sale_value,
        series.lasting_usage,
        series.lasting_demand,
        np.array(list(limits.given.values())),
    )
    credit = series.spared @ lasting_prices
    problem = AllocationProblem(
        wanted=series.placed + series.asked,
        pack_size=series.pack_size,
        smallest_order=series.smallest_order,
        mean=series.mean,
        deviation=series.deviation,
        sale_value=series.sale_value,
        leftover_value=np.minimum(series.sale_value, credit) - series.holding_cost,
        order_cost=series.order_cost,
        usage=series.usage,
    )
    held = claims.reserved + served @ series.held
    free = np.array([limits.given[name] for name in claims.names]) - claims.committed - held
    return problem, Capacity(np.array(claims.names), claims.committed, free)


def _ration_long_run(
    sale_value: np.ndarray, usage: np.ndarray, demand: np.ndarray, capacity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The share of each series' demand that there is room for, and each limit's shadow price.

    Demand is taken as certain. A little noise in the values keeps that share smooth.
    """
    scale = demand + 1e-9
    problem = AllocationProblem(
        wanted=demand,
        pack_size=scale / 64,
        smallest_order=scale / 64,
        mean=scale / 2,
        deviation=scale / 4,
        sale_value=sale_value,
        leftover_value=0.8 * sale_value - 1e-9,
        order_cost=np.zeros_like(sale_value),
        usage=usage,
    )
    served, prices = allocate(problem, capacity)
    return served / scale, prices

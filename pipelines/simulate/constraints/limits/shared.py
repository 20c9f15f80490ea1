"""The constraint that keeps all orders together within the catalog's limits."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from ....core.config_schema import LimitsConfig
from ....supply.terms import Terms
from ...decision import Constraint, Decision, Observation, SeriesKeys
from ...outlook import Outlook
from ...step import Outcome
from .allocation import AllocationProblem
from .claims import Claims, state_claims
from .problem import Capacity, allocation_problem


@dataclass(frozen=True, kw_only=True)
class LimitEffect:
    """What one limit did to one period's orders.

    Use includes the stock and open orders. For arrivals and volume it is that expected in the
    fullest coming period.
    """

    wanted: float
    """The use without any limit."""
    used: float
    shadow_price: float
    """The reward that one more unit of it would bring; 0 unless it binds."""


class SharedLimits(Constraint):
    """Cuts the orders that earn least, until all fit. It never raises one.

    `project` needs one draw of the whole catalog. For one in shards, each gives its `state_claims`,
    and takes its rows of what `settle` returns for the `join_claims` of all. Either way a record
    is kept of what was done.
    """

    def __init__(self, limits: LimitsConfig) -> None:
        self.limits = limits
        self.effects: list[dict[str, LimitEffect]] = []
        """For each period so far, by the limit's name."""
        self.cut_by: np.ndarray | None = None
        """Per series: the name of the limit that cut its latest order most, or blank."""

    def couples(self, keys: SeriesKeys) -> np.ndarray | None:
        return np.zeros(keys.series, int) if self.limits.given else None

    def is_idle(self, outlook: Outlook) -> bool:
        return not self.limits.given

    def project(self, decision: Decision, observation: Observation) -> Decision:
        if not self.limits.given:
            return decision
        orders = self.settle(state_claims(self.limits, decision, observation))
        return decision.with_order(torch.tensor(orders).to(decision.order))

    def settle(self, claims: Claims) -> np.ndarray:
        """Per series: the order to add to what has been placed, given the whole catalog's claims.

        The period's whole order is allocated first, including what has been placed already. So to
        place the result and decide again adds nothing.
        """
        wanted = claims.series.asked
        placed = claims.series.placed
        problem, capacity = allocation_problem(self.limits, claims)
        pack = problem.pack_size
        in_packs = problem.wanted // pack * pack
        whole = np.where(problem.wanted >= problem.smallest_order, in_packs, 0)
        orders, prices = self.allocate(replace(problem, wanted=whole), capacity)
        if placed.any():
            beyond_placed = np.minimum((orders - placed) // pack * pack, wanted)
            rest = np.where(orders == whole, wanted, beyond_placed)
            rest = rest * (rest >= problem.smallest_order)
            orders, rest_prices = self.allocate(
                replace(problem, wanted=rest, mean=problem.mean - placed),
                replace(capacity, free=capacity.free - placed @ problem.usage),
            )
            prices = np.maximum(prices, rest_prices)
        self._record(problem, capacity, placed + orders, prices)
        return orders

    def allocate(
        self, problem: AllocationProblem, capacity: Capacity
    ) -> tuple[np.ndarray, np.ndarray]:
        """The orders and the shadow prices. Benchmarks override it with simpler ways."""
        return capacity.allocate(problem)

    def realised_use(
        self, outcome: Outcome, opening_stock: Tensor, unit_cost: Tensor, terms: Terms
    ) -> np.ndarray:
        """Limits x periods: how much of each a trajectory really used."""
        order = outcome.order.double()
        peak_stock = (outcome.ending_stock + outcome.sales).double()
        stock_before = torch.cat([opening_stock[:, None], outcome.ending_stock[:, :-1]], 1)
        use = {
            "budget": order * unit_cost,
            "units": order,
            "arrivals": peak_stock - stock_before,
            "volume": peak_stock * (0 if terms.volume is None else terms.volume[:, None]),
        }
        return np.array([use[name].sum(0).numpy() for name in self.limits.given])

    @property
    def shadow_prices(self) -> np.ndarray:
        """Limits x periods so far."""
        by_period = [[effect.shadow_price for effect in period.values()] for period in self.effects]
        return np.array(by_period).T

    def _record(
        self, problem: AllocationProblem, capacity: Capacity, orders: np.ndarray, prices: np.ndarray
    ) -> None:
        """`orders` include what had been placed."""
        wanted = problem.wanted @ problem.usage
        used = orders @ problem.usage
        effects = {
            name: LimitEffect(
                wanted=float((capacity.committed + wanted)[capacity.names == name].max()),
                used=float((capacity.committed + used)[capacity.names == name].max()),
                shadow_price=capacity.shadow_price(name, prices, used),
            )
            for name in self.limits.given
        }
        self.effects.append(effects)
        dearest = capacity.names[(problem.usage * prices).argmax(1)]
        self.cut_by = np.where(orders < problem.wanted, dearest, "")

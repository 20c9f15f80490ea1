"""One period's allocation problem: what each order would earn, and take of each limit."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from torch import Tensor

from ....core.config_schema import LimitsConfig
from ....core.tensors import as_array
from ...decision import Observation
from ...pricing.menu import pick
from .allocation import AllocationProblem, allocate, normal_loss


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


def allocation_problem(
    limits: LimitsConfig, observation: Observation, wanted: np.ndarray, price: Tensor | None
) -> tuple[AllocationProblem, Capacity]:
    """The problem for the orders that are `wanted`, at the policy's `price` if it sets one."""
    terms = observation.terms
    fill_rate = as_array(terms.fill_rate)
    review = as_array(terms.review_period)
    lead_time = as_array(terms.median_lead_time)
    lead_time_pmf = as_array(terms.lead_time_pmf)
    unit_cost = as_array(observation.state.unit_cost)
    on_hand = as_array(observation.on_hand)
    arriving = as_array(observation.arriving)
    volume = np.zeros(len(wanted)) if terms.volume is None else as_array(terms.volume)
    mean, variance, underage = _forecast_at(observation, price)

    # The demand of the order's cycle, from its arrival to the next one's, and what else meets it.
    horizon = np.arange(mean.shape[1])
    coming = np.arange(lead_time_pmf.shape[1])
    in_cycle = (horizon >= lead_time) & (horizon < lead_time + review[:, None])
    at_arrival = coming == lead_time
    demand = (mean * in_cycle).sum(1)
    stock, stock_variance = _project_stock(on_hand, arriving, mean, variance)
    other_supply = (stock * at_arrival + arriving * in_cycle[:, coming] * ~at_arrival).sum(1)
    from_lead_time = (lead_time_pmf * (coming - lead_time) ** 2).sum(1) * (demand / review) ** 2
    from_stock = (stock_variance * at_arrival).sum(1)
    deviation = np.sqrt((variance * in_cycle).sum(1) + from_stock + from_lead_time + 0.05)
    sale_value = underage.clip(0) * fill_rate
    paying_demand = (sale_value > 0) * demand

    # The long run: which demand there is room for, and what each limit is then worth.
    ordering_now = np.minimum(wanted * fill_rate / demand.clip(1e-9), 1)
    lasting_usage = {
        "budget": unit_cost * ordering_now,
        "units": ordering_now,
        "arrivals": fill_rate / review,
        "volume": volume * fill_rate,
    }
    served, lasting_prices = _ration_long_run(
        sale_value,
        np.column_stack([lasting_usage[name] for name in limits.given]),
        paying_demand / fill_rate,
        np.array(list(limits.given.values())),
    )
    # A unit that is left over spares a later order, but takes up its space again.
    spared = {
        "budget": unit_cost,
        "units": np.ones(len(wanted)),
        "arrivals": fill_rate,
        "volume": np.zeros(len(wanted)),
    }
    credit = lasting_prices @ np.array([spared[name] for name in limits.given])

    # By limit and column: a unit's usage, what is committed, and what is held for later orders.
    usage = {
        "budget": unit_cost[:, None],
        "units": np.ones((len(wanted), 1)),
        "arrivals": lead_time_pmf * fill_rate[:, None],
    }
    committed = {"arrivals": arriving.sum(0)}
    arrived_before = lead_time_pmf.cumsum(1) - lead_time_pmf
    held = {"arrivals": (served * paying_demand / review) @ arrived_before}
    if limits.volume is not None:
        # Once its next order can have come, a series is taken to hold as much as with this one.
        restocked = coming >= lead_time + review[:, None]

        def with_next_order(stock: np.ndarray) -> np.ndarray:
            return np.maximum(stock, restocked * (stock * at_arrival).sum(1, keepdims=True))

        with_wanted = arriving + wanted[:, None] * usage["arrivals"]
        full = with_next_order(_project_stock(on_hand, with_wanted, mean, variance)[0])
        bare = with_next_order(stock)
        usage["volume"] = (volume / wanted.clip(1))[:, None] * (full - bare).clip(0)
        committed["volume"] = volume @ stock
        held["volume"] = volume @ (bare - stock)
    # Room is held for early deliveries as a whole: else a small chance of one could stop an order.
    for name in held:
        early = usage[name] * (coming < lead_time)
        usage[name] = usage[name] - early
        held[name] = held[name] + (served * ordering_now * paying_demand / fill_rate) @ early

    holding_cost = (as_array(terms.holding_cost) * review * fill_rate).clip(1e-9)
    problem = AllocationProblem(
        wanted=wanted,
        pack_size=as_array(terms.pack_size),
        smallest_order=as_array(terms.smallest_order),
        mean=(demand - other_supply) / fill_rate,
        deviation=deviation / fill_rate,
        sale_value=sale_value,
        leftover_value=np.minimum(sale_value, credit) - holding_cost,
        order_cost=as_array(terms.order_cost),
        usage=np.hstack([usage[name] for name in limits.given]),
    )
    names = np.concatenate([[name] * usage[name].shape[1] for name in limits.given])
    all_committed = np.hstack([committed.get(name, 0.0) for name in limits.given])
    all_held = np.hstack([held.get(name, 0.0) for name in limits.given])
    free = np.array([limits.given[name] for name in names]) - all_committed - all_held
    return problem, Capacity(names, all_committed, free)


def _forecast_at(
    observation: Observation, price: Tensor | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The forecast's mean and variance by horizon, and what a lost sale costs, at that price."""
    outlook = observation.outlook
    period = observation.period
    mean = outlook.mean[:, period]
    variance = outlook.variance[:, period]
    underage = outlook.underage[:, period]
    menu = observation.offer
    pricing = outlook.pricing
    if menu is not None and pricing is not None and price is not None:
        lift = pick(menu.forecast_lift, menu.nearest_option(price))[:, None]
        mean = mean * lift
        variance = variance * lift
        repriced_share = pricing.exposure[:, period] * pricing.free[:, period]
        underage = underage + repriced_share * (price - pricing.forecast_price[:, period])
    return as_array(mean), as_array(variance), as_array(underage)


def _project_stock(
    on_hand: np.ndarray, arriving: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Series x periods from now: the mean and variance of the stock once deliveries are in.

    What each period leaves is a normal, cut off at 0.
    """
    stock = arriving.copy()
    stock[:, 0] += on_hand
    stock_variance = np.zeros(arriving.shape)
    for period in range(arriving.shape[1] - 1):
        deviation = np.sqrt(stock_variance[:, period] + variance[:, period]) + 1e-9
        score = (stock[:, period] - mean[:, period]) / deviation
        leftover = normal_loss(-score)
        stock[:, period + 1] += deviation * leftover
        variance_share = special.ndtr(score) + leftover * (score - leftover)
        stock_variance[:, period + 1] = deviation**2 * variance_share.clip(0, 1)
    return stock, stock_variance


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

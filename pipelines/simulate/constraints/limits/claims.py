"""What each series asks of the limits in one period: all that the allocation needs to know.

A shard states its claims without any other shard. All must have the same range of lead times.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special
from torch import Tensor

from ....core.config_schema import LimitsConfig
from ....core.sharding import gather
from ....core.tensors import as_array
from ...decision import Decision, Observation
from ...pricing.menu import pick
from .allocation import normal_loss


@dataclass(frozen=True, kw_only=True)
class SeriesClaims:
    """A row per series. A field without a docstring is as in `AllocationProblem`."""

    asked: np.ndarray
    """The order that the policy would add to what has been placed."""
    placed: np.ndarray
    """What has been ordered in this period already."""
    pack_size: np.ndarray
    smallest_order: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    sale_value: np.ndarray
    order_cost: np.ndarray
    usage: np.ndarray
    holding_cost: np.ndarray
    """Of a unit that is left over until the next delivery."""
    lasting_demand: np.ndarray
    """The units to order in each cycle, to meet all the demand that pays."""
    lasting_usage: np.ndarray
    """Series x limits: what each of those units takes of a period's limit in the long run."""
    spared: np.ndarray
    """Series x limits: what a unit that is left over spares a later order."""
    held: np.ndarray
    """Series x columns: the room to hold for its later and early deliveries, if all its lasting
    demand is served."""


@dataclass(frozen=True, kw_only=True)
class Claims:
    """The claims of a shard, or of the catalog. Columns are those of a `Capacity`."""

    series: SeriesClaims
    names: tuple[str, ...]
    """Per column: its limit."""
    committed: np.ndarray
    """Per column: what the stock and the open orders are expected to take."""
    reserved: np.ndarray
    """Per column: the room to hold for the next orders, whatever is served."""


def join_claims(shards: Iterable[tuple[np.ndarray, Claims]], series: int) -> Claims:
    """Return the claims of all `series`, given each shard's rows and claims."""
    names = set()
    committed = []
    reserved = []

    def note_sums(rows: np.ndarray, claims: Claims) -> tuple[np.ndarray, SeriesClaims]:
        names.add(claims.names)
        if len(names) > 1:
            raise ValueError("Shards that share limits need the same range of lead times.")
        committed.append(claims.committed)
        reserved.append(claims.reserved)
        return rows, claims.series

    return Claims(
        series=gather((note_sums(rows, claims) for rows, claims in shards), series),
        names=names.pop(),
        committed=np.sum(committed, axis=0),
        reserved=np.sum(reserved, axis=0),
    )


def state_claims(limits: LimitsConfig, decision: Decision, observation: Observation) -> Claims:
    """Return the claims of a decision that keeps all the other constraints."""
    asked = as_array(decision.order)
    known = observation.state.placed
    placed = np.zeros_like(asked) if known is None else as_array(known)
    wanted = placed + asked
    terms = observation.terms
    fill_rate = as_array(terms.fill_rate)
    review = as_array(terms.review_period)
    lead_time = as_array(terms.median_lead_time)
    lead_time_pmf = as_array(terms.lead_time_pmf)
    unit_cost = as_array(observation.state.unit_cost)
    on_hand = as_array(observation.on_hand)
    arriving = as_array(observation.arriving)
    volume = np.zeros(len(wanted)) if terms.volume is None else as_array(terms.volume)
    mean, variance, underage = _forecast_at(observation, decision.price)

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

    # The long run. A unit that is left over spares a later order, but takes up its space again.
    ordering_now = np.minimum(wanted * fill_rate / demand.clip(1e-9), 1)
    lasting_usage = {
        "budget": unit_cost * ordering_now,
        "units": ordering_now,
        "arrivals": fill_rate / review,
        "volume": volume * fill_rate,
    }
    spared = {
        "budget": unit_cost,
        "units": np.ones(len(wanted)),
        "arrivals": fill_rate,
        "volume": np.zeros(len(wanted)),
    }

    # By limit and column: a unit's usage, what is committed, and what is held for later orders.
    usage = {
        "budget": unit_cost[:, None],
        "units": np.ones((len(wanted), 1)),
        "arrivals": lead_time_pmf * fill_rate[:, None],
    }
    committed = {"arrivals": arriving.sum(0)}
    reserved = {"arrivals": np.zeros(len(coming))}
    arrived_before = lead_time_pmf.cumsum(1) - lead_time_pmf
    held = {name: np.zeros((len(wanted), 1)) for name in limits.given}
    held["arrivals"] = (paying_demand / review)[:, None] * arrived_before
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
        reserved["volume"] = volume @ (bare - stock)
    # Room is held for early deliveries as a whole: else a small chance of one could stop an order.
    for name in reserved:
        early = usage[name] * (coming < lead_time)
        usage[name] = usage[name] - early
        held[name] = held[name] + (ordering_now * paying_demand / fill_rate)[:, None] * early

    given = limits.given
    series = SeriesClaims(
        asked=asked,
        placed=placed,
        pack_size=as_array(terms.pack_size),
        smallest_order=as_array(terms.smallest_order),
        mean=(demand - other_supply) / fill_rate,
        deviation=deviation / fill_rate,
        sale_value=sale_value,
        order_cost=as_array(terms.order_cost),
        usage=np.hstack([usage[name] for name in given]),
        holding_cost=(as_array(terms.holding_cost) * review * fill_rate).clip(1e-9),
        lasting_demand=paying_demand / fill_rate,
        lasting_usage=np.column_stack([lasting_usage[name] for name in given]),
        spared=np.column_stack([spared[name] for name in given]),
        held=np.hstack([held[name] for name in given]),
    )
    return Claims(
        series=series,
        names=tuple(name for name in given for _ in range(usage[name].shape[1])),
        committed=np.hstack([committed.get(name, 0.0) for name in given]),
        reserved=np.hstack([reserved.get(name, 0.0) for name in given]),
    )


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

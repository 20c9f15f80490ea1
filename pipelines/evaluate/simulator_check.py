"""A check of the simulator: given the retailer's deliveries, does it give the recorded stock?"""

from dataclasses import dataclass

import numpy as np
import torch

from ..core.sharding import Sharded
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..data.shardable import ShardableHistory
from ..demand.censoring.demand import SmoothedDemand
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..simulate.step import step
from ..supply.terms import Terms

_MAX_SERIES = 8192
_MAX_STOCK_ERROR = 0.25
_MAX_SALES_ERROR = 0.10

NOT_CHECKED = (
    "The simulator could not be checked against your records. That takes on_hand in the history, "
    "and purchase orders with the dates that they were received."
)
INACCURACY_WARNING = (
    "So treat the backtest with care. Look for deliveries that are not in the purchase orders, "
    "and for stock that leaves unsold, which the simulator does not model."
)


@dataclass(frozen=True, kw_only=True)
class SimulatorCheck:
    """How far the simulator is from the record. Its field names are keys of `--json`.

    A bias is the sum of simulated less recorded, as a share of the recorded total. An error is
    the same with absolute differences.
    """

    series: int
    periods: int
    stock_error: float
    stock_bias: float
    sales_error: float
    sales_bias: float

    @property
    def is_inaccurate(self) -> bool:
        """Whether the errors are large enough to warn of."""
        return self.stock_error > _MAX_STOCK_ERROR or self.sales_error > _MAX_SALES_ERROR

    def __str__(self) -> str:
        return (
            f"Replaying your own orders for {self.series:,} series, the simulator's stock is off "
            f"by {self.stock_error:.1%} ({self.stock_bias:+.1%} in all) and its sales by "
            f"{self.sales_error:.1%} ({self.sales_bias:+.1%})."
        )


def check_simulator(
    history: ShardableHistory, demand: Sharded[SmoothedDemand], periods: range, seed: int
) -> SimulatorCheck | None:
    """Replay the recorded deliveries in those periods; return None if the records do not allow it.

    The replay starts from the recorded stock and is never reset to it, so errors add up. It covers
    the series with a delivery on record, from the first such delivery on. Of a large catalog it
    covers a random sample.
    """
    if history.outline.on_hand is None:
        return None
    sample = np.sort(np.random.default_rng(seed).permutation(history.series)[:_MAX_SERIES])
    sampled = history.take(sample)
    observations = sampled.observations
    received = _received_units(sampled.inventory, observations)
    if observations.on_hand is None or not received[:, : periods.stop].any():
        return None
    first_delivery = int(received.any(axis=0).argmax())
    span = slice(max(periods.start, first_delivery, 1), periods.stop)
    opening_stock = observations.on_hand[:, span.start - 1]
    series = np.flatnonzero(received.any(axis=1) & ~np.isnan(opening_stock))
    stock = observations.on_hand[series, span]
    sales = observations.units[series, span]
    if not np.nansum(stock) or not np.nansum(sales):
        return None

    replayed = demand.take(sample)
    lost_sales = replayed.lost_sales[:, span].draw(np.random.default_rng(seed))
    drawn_demand = np.fmax((replayed.sales[:, span] + lost_sales)[series], sales)
    simulated_stock, simulated_sales = _replay(
        opening_stock[series], received[series, span], drawn_demand
    )
    stock_error, stock_bias = _error_and_bias(simulated_stock, stock)
    sales_error, sales_bias = _error_and_bias(simulated_sales, sales)
    return SimulatorCheck(
        series=len(series),
        periods=stock.shape[1],
        stock_error=stock_error,
        stock_bias=stock_bias,
        sales_error=sales_error,
        sales_bias=sales_bias,
    )


def _received_units(inventory: Inventory, observations: Observations) -> np.ndarray:
    """Series x periods: the units that purchase orders brought."""
    orders = inventory.orders[inventory.orders.received.between(0, observations.periods - 1)]
    units = np.zeros(observations.units.shape)
    cells = (orders.series.to_numpy(int), orders.received.to_numpy(int))
    np.add.at(units, cells, (orders.quantity * orders.fill.fillna(1)).to_numpy(float))
    return units


def _replay(
    opening_stock: np.ndarray, received: np.ndarray, demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Series x periods: the ending stock and the sales. A delivery is an order of lead time 0."""
    zeros = torch.zeros(len(opening_stock), dtype=torch.float64)
    ones = torch.ones_like(zeros)
    terms = Terms.unconstrained(ones[:, None])
    state = State.holding(torch.tensor(opening_stock), terms)
    ending_stock = []
    sales = []
    for order, period_demand in zip(torch.tensor(received).T, torch.tensor(demand).T, strict=True):
        now = SamplePath(
            demand=period_demand[:, None], price=zeros, unit_cost=zeros, lead_time=zeros, fill=ones
        )
        state, outcome = step(state, order, now, terms)
        ending_stock.append(outcome.ending_stock)
        sales.append(outcome.sales)
    return torch.stack(ending_stock, 1).numpy(), torch.stack(sales, 1).numpy()


def _error_and_bias(simulated: np.ndarray, recorded: np.ndarray) -> tuple[float, float]:
    gap = (simulated - recorded) / np.nansum(recorded)
    return float(np.nansum(np.abs(gap))), float(np.nansum(gap))

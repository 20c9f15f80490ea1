"""The simulator against the record: the retailer's own deliveries, replayed."""

from dataclasses import dataclass

import numpy as np
import torch

from ..core.sharding import Sharded
from ..data.inventory import Inventory
from ..data.observations import Observations
from ..demand.censoring.demand import SmoothedDemand
from ..simulate.sample_path import SamplePath
from ..simulate.state import State
from ..simulate.step import step
from ..supply.terms import Terms

_DOUBTFUL_STOCK = 0.25
_DOUBTFUL_SALES = 0.10


@dataclass(frozen=True)
class Reality:
    """Simulated less recorded, as shares of the recorded. Errors are summed without their sign."""

    series: int
    periods: int
    stock_error: float
    stock_bias: float
    sales_error: float
    sales_bias: float

    @property
    def is_doubtful(self) -> bool:
        return self.stock_error > _DOUBTFUL_STOCK or self.sales_error > _DOUBTFUL_SALES

    def __str__(self) -> str:
        return (
            f"Replaying your own orders for {self.series:,} series, the simulator's stock is off "
            f"by {self.stock_error:.1%} ({self.stock_bias:+.1%} in all) and its sales by "
            f"{self.sales_error:.1%} ({self.sales_bias:+.1%})."
        )


NO_REALITY = (
    "The simulator could not be checked against your records. That takes on_hand in the history, "
    "and purchase orders with the dates that they were received."
)
DOUBT = (
    "So treat the backtest with care. Look for deliveries that are not in the purchase orders, "
    "and for stock that leaves unsold, which the simulator does not model."
)


def receipts(inventory: Inventory, observations: Observations) -> np.ndarray:
    """Series x periods: the units that purchase orders brought."""
    came = inventory.orders[inventory.orders.received.between(0, observations.periods - 1)]
    units = np.zeros(observations.units.shape)
    cells = came.series.to_numpy(int), came.received.to_numpy(int)
    np.add.at(units, cells, (came.quantity * came.fill.fillna(1)).to_numpy(float))
    return units


def check_reality(
    inventory: Inventory,
    observations: Observations,
    demand: Sharded[SmoothedDemand],
    periods: range,
    seed: int,
) -> Reality | None:
    """From the recorded stock, without ever being put back on it, so that errors add up.

    It covers the series with a delivery on record, from the catalog's first such delivery on.
    """
    delivered = receipts(inventory, observations)
    if observations.on_hand is None or not delivered[:, : periods.stop].any():
        return None
    first = max(periods.start, int(delivered.any(axis=0).argmax()), 1)
    series = np.flatnonzero(delivered.any(axis=1) & ~np.isnan(observations.on_hand[:, first - 1]))
    cells = np.s_[series, first : periods.stop]
    stock = observations.on_hand[cells]
    sales = observations.units[cells]
    if not np.nansum(stock) or not np.nansum(sales):
        return None
    span = np.s_[:, first : periods.stop]
    luck = np.random.default_rng(seed)
    drawn = demand.map(lambda _, part: part.sales[span] + part.lost_sales[span].draw(luck))
    wanted = torch.tensor(np.fmax(drawn.take(series), sales))

    zero = torch.zeros(len(series), dtype=torch.float64)
    terms = Terms.unconstrained(zero[:, None] + 1)
    state = State.holding(torch.tensor(observations.on_hand[series, first - 1]), terms)
    outcomes = []
    for arrived, asked in zip(torch.tensor(delivered[cells]).T, wanted.T, strict=True):
        now = SamplePath(
            demand=asked[:, None], price=zero, unit_cost=zero, lead_time=zero, fill=zero + 1
        )
        state, outcome = step(state, arrived, now, terms)
        outcomes.append(torch.stack([outcome.ending_stock, outcome.sales]))
    left, sold = torch.stack(outcomes, 2).numpy()
    return Reality(len(series), stock.shape[1], *_distance(left, stock), *_distance(sold, sales))


def _distance(simulated: np.ndarray, recorded: np.ndarray) -> tuple[float, float]:
    gap = (simulated - recorded) / np.nansum(recorded)
    return float(np.nansum(np.abs(gap))), float(np.nansum(gap))

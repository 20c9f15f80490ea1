"""The most that hindsight could earn under shared limits, as a linear program.

The unknowns are the orders, the sales and the ending stock, each series x periods, flattened.
"""

import numpy as np
from scipy import optimize, sparse

from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.simulate.outlook import Outlook
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State


def constrained_optimum(
    limits: LimitsConfig, outlook: Outlook, path: SamplePath, state: State
) -> float:
    """Return the best reward, as `Trajectory.total` counts it.

    The program knows no packs or order costs, and its orders come in full. A limit is raised in
    the periods in which the opening stock and orders alone exceed it.
    """
    terms = outlook.terms
    series, periods = path.price.shape
    demand = path.demand.sum(2).double().numpy()
    price = path.price.double().numpy()
    unit_cost = path.unit_cost.double().numpy()
    holding_cost = terms.holding_cost.double().numpy()[:, None]
    stockout_cost = terms.stockout_cost.double().numpy()[:, None]
    volume = np.zeros(series) if terms.volume is None else terms.volume.double().numpy()
    delivery = _delivery_matrix(path.lead_time.numpy())
    due = _open_order_arrivals(state, periods)
    supply = due + np.outer(state.on_hand, np.arange(periods) == 0)

    # Stock balance: sales + ending stock - the previous ending stock - deliveries = supply.
    identity = sparse.eye_array(demand.size)
    previous = sparse.kron(sparse.eye_array(series), sparse.eye_array(periods, k=-1))
    balance = sparse.hstack([-delivery, identity, identity - previous])

    # Each limit has a row per period, with a block for each of the three unknowns.
    zeros = sparse.csr_array((periods, demand.size))
    total = sparse.csr_array(sparse.kron(np.ones((1, series)), sparse.eye_array(periods)))
    space = total @ sparse.diags_array(volume.repeat(periods))
    usage = {
        "budget": [total @ sparse.diags_array(unit_cost.ravel()), zeros, zeros],
        "units": [total, zeros, zeros],
        "arrivals": [total @ delivery, zeros, zeros],
        "volume": [zeros, space, space],
    }
    capacity = {name: np.full(periods, float(limit)) for name, limit in limits.given.items()}
    if "arrivals" in capacity:
        capacity["arrivals"] = np.maximum(capacity["arrivals"] - due.sum(0), 0)
    if "volume" in capacity:
        capacity["volume"] = np.maximum(capacity["volume"], _peak_volume(supply, demand, volume))

    unit_rewards = [
        np.zeros(demand.shape),
        price - unit_cost + stockout_cost,
        np.broadcast_to(-holding_cost, demand.shape),
    ]
    upper_bounds = [
        np.where(outlook.may_order.numpy(), np.inf, 0),
        demand,
        np.full(demand.shape, np.inf),
    ]
    solution = optimize.linprog(
        c=-np.ravel(unit_rewards),
        A_ub=sparse.block_array([usage[name] for name in capacity]),
        b_ub=np.ravel(list(capacity.values())),
        A_eq=balance,
        b_eq=supply.ravel(),
        bounds=np.column_stack([np.zeros(3 * demand.size), np.ravel(upper_bounds)]),
    )
    assert solution.success, solution.message
    return float(-solution.fun - (stockout_cost * demand).sum())


def _delivery_matrix(lead_time: np.ndarray) -> sparse.csr_array:
    """Return the matrix that turns orders into deliveries. `lead_time` is series x periods."""
    periods = lead_time.shape[1]
    cells = np.arange(lead_time.size)
    arrival = (np.arange(periods) + lead_time).ravel()
    in_time = arrival < periods
    rows = (cells - cells % periods + arrival)[in_time]
    return sparse.csr_array((np.ones(len(rows)), (rows, cells[in_time])), (lead_time.size,) * 2)


def _open_order_arrivals(state: State, periods: int) -> np.ndarray:
    """Return the units that the orders open at the start deliver, series x periods."""
    series, ages = state.on_order.shape
    due = np.zeros((series, periods + ages))
    wait = (state.lead_time.numpy() - 1 - np.arange(ages)).clip(0)
    np.add.at(due, (np.arange(series)[:, None], wait), (state.on_order * state.fill).numpy())
    return due[:, :periods]


def _peak_volume(supply: np.ndarray, demand: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """Return the volume in stock after each period's delivery, if nothing more is ordered."""
    stock = np.zeros(len(supply))
    peaks = []
    for period in range(supply.shape[1]):
        stock = stock + supply[:, period]
        peaks.append(volume @ stock)
        stock = (stock - demand[:, period]).clip(0)
    return np.array(peaks)

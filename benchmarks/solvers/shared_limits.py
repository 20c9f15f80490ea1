"""The most that hindsight could earn under shared limits, as a linear program."""

import numpy as np
from scipy import optimize, sparse

from backstock.pipelines.core.config_schema import LimitsConfig
from backstock.pipelines.simulate.outlook import Outlook
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State


def constrained_optimum(
    limits: LimitsConfig, outlook: Outlook, market: SamplePath, state: State
) -> float:
    """As `Rollout.total` counts it. It knows no packs or order costs, and its orders come in full.

    A limit is raised in the periods in which the opening stock and orders alone exceed it.
    """
    terms = outlook.terms
    series, periods = market.price.shape
    demand = market.demand.sum(2).double().numpy()
    price = market.price.double().numpy()
    cost = market.unit_cost.double().numpy()
    holding, stockout = (
        x.double().numpy()[:, None] for x in (terms.holding_cost, terms.stockout_cost)
    )
    cells = np.arange(demand.size)
    arrival = (np.arange(periods) + market.lead_time.numpy()).ravel()
    lands = arrival < periods
    places = (cells - cells % periods + arrival)[lands], cells[lands]
    delivery = sparse.csr_array((np.ones(lands.sum()), places), (demand.size,) * 2)
    due = np.zeros((series, periods + state.on_order.shape[1]))
    waits = (state.lead_time.numpy() - 1 - np.arange(state.lead_time.shape[1])).clip(0)
    np.add.at(due, (np.arange(series)[:, None], waits), (state.on_order * state.fill).numpy())
    due = due[:, :periods]
    given = due + np.outer(state.on_hand, np.arange(periods) == 0)

    # The unknowns are the orders, the sales and the stock left, each series x periods.
    one = sparse.eye_array(demand.size)
    nothing = sparse.csr_array((periods, demand.size))
    carried = sparse.kron(sparse.eye_array(series), sparse.eye_array(periods, k=-1))
    total = sparse.csr_array(sparse.kron(np.ones((1, series)), sparse.eye_array(periods)))
    volume = np.zeros(series) if terms.volume is None else terms.volume.double().numpy()
    space = total @ sparse.diags_array(volume.repeat(periods))
    left = 0
    peaks = []
    for period in range(periods):
        peaks.append(volume @ (left := left + given[:, period]))
        left = (left - demand[:, period]).clip(0)
    rows = {
        "budget": ([total @ sparse.diags_array(cost.ravel()), nothing, nothing], 0, 0),
        "units": ([total, nothing, nothing], 0, 0),
        "arrivals": ([total @ delivery, nothing, nothing], due.sum(0), 0),
        "volume": ([nothing, space, space], 0, np.array(peaks)),
    }
    room = [
        np.maximum(x - rows[k][1], rows[k][2]) + np.zeros(periods) for k, x in limits.given.items()
    ]
    gain = [0 * cost, price - cost + stockout, -holding + 0 * cost]
    most = [np.where(outlook.may_order.numpy(), np.inf, 0), demand, np.inf + cost]
    found = optimize.linprog(
        -np.ravel(gain),
        sparse.block_array([rows[name][0] for name in limits.given]),
        np.ravel(room),
        sparse.hstack([-delivery, one, one - carried]),
        given.ravel(),
        np.column_stack([np.zeros(3 * demand.size), np.ravel(most)]),
    )
    assert found.success, found.message
    return float(-found.fun - (stockout * demand).sum())

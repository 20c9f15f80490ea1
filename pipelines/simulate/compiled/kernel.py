"""`decide` and `step` for a rule, one channel and the retailer's prices, as loops for numba.

The last axis of every array is the series, and each inner loop runs along it without branches, so
that the processor does many series side by side. Real numbers all have one precision.

A change to `step`, to an order rule or to a rule's `act` must be made here too:
`tests/unit/simulate/test_replay.py` holds the two equal.
"""

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import compiled, subroutine
from .forms import OrderForm

Real = Any
"""A number in the precision of the arrays."""

# In single precision, so that they leave the precision of a result as it is.
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)
_TINY = np.float32(1e-9)


class PathArrays(NamedTuple):
    """A `SamplePath`, and `Outlook.may_order` as 0 or 1: periods x series."""

    demand: np.ndarray
    price: np.ndarray
    unit_cost: np.ndarray
    lead_time: np.ndarray
    fill: np.ndarray
    may_order: np.ndarray
    has_fractions: bool
    """Whether a delivery can come part-way through a period."""


class TermsArrays(NamedTuple):
    """The `Terms` of the same names."""

    holding_cost: np.ndarray
    stockout_cost: np.ndarray
    stockout_share: np.ndarray
    order_cost: np.ndarray
    fulfilment_cost: np.ndarray
    pack_size: np.ndarray
    smallest_order: np.ndarray
    max_stock: np.ndarray
    max_order: np.ndarray
    fill_rate: np.ndarray
    arrival_pmf: np.ndarray
    arrivals: np.ndarray
    """The (age, periods from now) at which `arrival_pmf` is above 0 for some series."""
    backlog: bool


class StateArrays(NamedTuple):
    """A `State`. Orders are slots x series: that of period t is in slot t modulo their number."""

    on_hand: np.ndarray
    on_hand_cost: np.ndarray
    on_order: np.ndarray
    on_order_cost: np.ndarray
    lead_time: np.ndarray
    fill: np.ndarray


class OutcomeArrays(NamedTuple):
    """An `Outcome`: periods x series, or a single row that each period overwrites."""

    order: np.ndarray
    channel_stock: np.ndarray
    met: np.ndarray
    lost: np.ndarray
    ending_stock: np.ndarray
    reward: np.ndarray
    profit: np.ndarray


@compiled()
def simulate(
    form: int,
    prepared: np.ndarray,
    path: PathArrays,
    terms: TermsArrays,
    states: StateArrays,
    outcome: OutcomeArrays,
    total_profit: np.ndarray,
) -> None:
    """Roll out every setting of a rule on one path.

    `prepared` is settings x periods x columns x the series of one copy. `states` and `total_profit`
    have a first axis of settings too. The states are moved on, and the profits added to,
    unless `total_profit` has no series.
    """
    periods, series = path.demand.shape
    like = path.demand.dtype
    tiled = np.empty((prepared.shape[2], series), like)
    arriving = np.empty((states.on_order.shape[1], series), like)
    position = np.empty(series, like)
    spare = np.empty(series, like)
    for setting in range(len(prepared)):
        state = StateArrays(
            states.on_hand[setting],
            states.on_hand_cost[setting],
            states.on_order[setting],
            states.on_order_cost[setting],
            states.lead_time[setting],
            states.fill[setting],
        )
        for period in range(periods):
            row = min(period, len(outcome.order) - 1)
            order = outcome.order[row]
            columns = prepared[setting, period]
            if columns.shape[1] < series:
                _tile(columns, tiled)
                columns = tiled
            _observe(period, state, terms, arriving, position)
            _act(form, columns, state.on_hand, arriving, position, spare, order)
            _constrain(period, state, path, terms, position, order)
            _place(period, state, path, order)
            _receive(period, state, path, spare)
            _sell(period, state, path, terms, spare, outcome, row)
            _add(outcome.profit[row], total_profit[setting])


@subroutine
def _tile(of_one_copy: np.ndarray, columns: np.ndarray) -> None:
    """Repeat each column for every copy of the series."""
    series = of_one_copy.shape[1]
    for column in range(len(columns)):
        source = of_one_copy[column]
        for first in range(0, columns.shape[1], series):
            target = columns[column, first:]
            for n in range(series):
                target[n] = source[n]


@subroutine
def _add(values: np.ndarray, total: np.ndarray) -> None:
    for n in range(len(total)):
        total[n] += values[n]


@subroutine
def _observe(
    period: int, state: StateArrays, terms: TermsArrays, arriving: np.ndarray, position: np.ndarray
) -> None:
    """Fill in `Observation.arriving` and `Observation.position`."""
    slots, series = arriving.shape
    for ahead in range(slots):
        for n in range(series):
            arriving[ahead, n] = _ZERO
    for pair in range(len(terms.arrivals)):
        age = terms.arrivals[pair, 0]
        ahead = terms.arrivals[pair, 1]
        on_order = state.on_order[(period - 1 - age) % slots]
        probability = terms.arrival_pmf[age, ahead]
        expected = arriving[ahead]
        for n in range(series):
            expected[n] += on_order[n] * probability[n]
    for n in range(series):
        position[n] = _ZERO
    for ahead in range(slots - 1):
        for n in range(series):
            arriving[ahead, n] *= terms.fill_rate[n]
            position[n] += arriving[ahead, n]
    for n in range(series):
        position[n] += state.on_hand[n]


@subroutine
def _act(
    form: int,
    columns: np.ndarray,
    on_hand: np.ndarray,
    arriving: np.ndarray,
    position: np.ndarray,
    supply_before: np.ndarray,
    order: np.ndarray,
) -> None:
    """Fill in the raw `order`, as the rule's `act` gives it."""
    series = len(order)
    if form == OrderForm.BASE_STOCK:
        for n in range(series):
            order[n] = columns[0, n] - position[n]
    elif form == OrderForm.CAPPED_BASE_STOCK:
        for n in range(series):
            order[n] = _lesser(columns[0, n] - position[n], columns[1, n])
    elif form == OrderForm.MIN_MAX:
        for n in range(series):
            gap = columns[1, n] - position[n]
            order[n] = gap if position[n] <= columns[0, n] - _HALF else _ZERO
    else:
        for n in range(series):
            order[n] = columns[1, n] - position[n]
            supply_before[n] = on_hand[n]
        for span in range(1, len(columns) - 1):
            level = columns[1 + span]
            delivered = arriving[span - 1]
            for n in range(series):
                supply_before[n] += delivered[n]
                order[n] = _lesser(order[n], level[n] - position[n] + supply_before[n])
        for n in range(series):
            at_least_a_lot = _greater(order[n], columns[0, n])
            order[n] = at_least_a_lot if order[n] >= _HALF else _ZERO


@subroutine
def _constrain(
    period: int,
    state: StateArrays,
    path: PathArrays,
    terms: TermsArrays,
    ordered: np.ndarray,
    order: np.ndarray,
) -> None:
    """Apply `ShortDeliveries`, `ReviewCalendar` and `LotSizes` to the `order`."""
    slots, series = state.on_order.shape
    for n in range(series):
        ordered[n] = _ZERO
    for age in range(1, slots):
        _add(state.on_order[(period - age) % slots], ordered)
    may_order = path.may_order[period]
    for n in range(series):
        pack = terms.pack_size[n]
        smallest = terms.smallest_order[n]
        units = np.floor(order[n] / terms.fill_rate[n] * may_order[n] + _HALF)
        in_packs = _greater(np.ceil(units / pack) * pack, smallest)
        headroom = terms.max_stock[n] - (state.on_hand[n] + ordered[n])
        largest = np.floor(_lesser(headroom, terms.max_order[n]) / pack) * pack
        is_placed = (units > 0) & (largest >= smallest)
        order[n] = _lesser(in_packs, largest) if is_placed else _ZERO


@subroutine
def _place(period: int, state: StateArrays, path: PathArrays, order: np.ndarray) -> None:
    """Put the period's order into its slot, in place of the oldest."""
    slot = period % len(state.on_order)
    for n in range(len(order)):
        state.on_order[slot, n] = order[n]
        state.on_order_cost[slot, n] = path.unit_cost[period, n] * order[n] * path.fill[period, n]
    for n in range(len(order)):
        state.lead_time[slot, n] = path.lead_time[period, n]
        state.fill[slot, n] = path.fill[period, n]


@subroutine
def _receive(period: int, state: StateArrays, path: PathArrays, in_time: np.ndarray) -> None:
    """Move what arrives to the stock. `in_time` gets the most that can be sold in the period."""
    slots, series = state.on_order.shape
    demand = path.demand[period]
    if path.has_fractions:
        for n in range(series):
            in_time[n] = state.on_hand[n]
    for age in range(slots):
        slot = (period - age) % slots
        on_order = state.on_order[slot]
        cost = state.on_order_cost[slot]
        lead_time = state.lead_time[slot]
        fill = state.fill[slot]
        elapsed = np.float32(age + 1)
        if path.has_fractions:
            for n in range(series):
                on_shelf = _lesser(_greater(elapsed - lead_time[n], _ZERO), _ONE)
                in_time[n] += _lesser(on_order[n] * fill[n], on_shelf * demand[n])
        for n in range(series):
            arrives = _ONE if elapsed > lead_time[n] else _ZERO
            state.on_hand[n] += on_order[n] * arrives * fill[n]
            state.on_hand_cost[n] += cost[n] * arrives
            on_order[n] *= _ONE - arrives
            cost[n] *= _ONE - arrives


@subroutine
def _sell(
    period: int,
    state: StateArrays,
    path: PathArrays,
    terms: TermsArrays,
    in_time: np.ndarray,
    outcome: OutcomeArrays,
    row: int,
) -> None:
    """Meet the demand from the stock, and count the money."""
    series = len(in_time)
    backlog = terms.backlog
    has_fractions = path.has_fractions
    demand = path.demand[period]
    price = path.price[period]
    unit_cost = path.unit_cost[period]
    order = outcome.order[row]
    met = outcome.met[row]
    lost = outcome.lost[row]
    ending_stock = outcome.ending_stock[row]
    profit = outcome.profit[row]
    for n in range(series):
        available = state.on_hand[n]
        sold = _lesser(available, demand[n])
        if has_fractions:
            sold = _lesser(sold, in_time[n])
        outcome.channel_stock[row, n] = available
        met[n] = sold
        lost[n] = demand[n] - sold
        ending_stock[n] = available - sold
    for n in range(series):
        shortage_cost = terms.stockout_cost[n] + terms.stockout_share[n] * price[n]
        profit[n] = (
            price[n] * _either(backlog, demand[n], met[n])
            - terms.holding_cost[n] * ending_stock[n]
            - shortage_cost * lost[n]
            - terms.fulfilment_cost[n] * met[n]
            - _either(order[n] > 0, terms.order_cost[n], _ZERO)
        )
    for n in range(series):
        outcome.reward[row, n] = profit[n] - unit_cost[n] * order[n] * path.fill[period, n]
    for n in range(series):
        sales = _either(backlog, demand[n], met[n])
        drawn = _either(has_fractions, sales, demand[n])
        sold_share = drawn / _greater(_greater(state.on_hand[n], drawn), _TINY)
        cost_of_sales = _either(backlog, unit_cost[n] * sales, state.on_hand_cost[n] * sold_share)
        profit[n] -= cost_of_sales
        state.on_hand[n] -= sales
        state.on_hand_cost[n] -= cost_of_sales


@subroutine
def _either(condition: bool, if_true: Real, if_false: Real) -> Real:
    """Choose between two numbers that are both worked out already, so that no branch is needed."""
    return if_true if condition else if_false


@subroutine
def _lesser(first: Real, second: Real) -> Real:
    """Return the lesser, or NaN if either is, as `torch.minimum` does."""
    return second if (second < first) | (second != second) else first


@subroutine
def _greater(first: Real, second: Real) -> Real:
    return second if (second > first) | (second != second) else first

"""Tonight's open purchase orders, as expected arrivals: the form that policies are trained on."""

from dataclasses import dataclass, replace

import numpy as np

from ..data.deliveries import supplier_codes
from ..data.inventory import Inventory
from ..data.sales_history import SalesHistory
from .terms import Terms

_GRACE = 0.25
"""Of a period: a delivery that is no later than this counts as in time."""
_CHASE_QUANTILE = 0.98
"""An order that is later than this quantile of its supplier's lead time is worth chasing."""


@dataclass(frozen=True, kw_only=True)
class OpenOrders:
    """Units ordered and not yet received, per series."""

    arriving: np.ndarray
    """Series x periods from now."""
    placed_now: np.ndarray
    """Ordered in the current period: they count toward tonight's order."""
    later: np.ndarray
    """Due too late to be sold in the periods that tonight's order is for."""
    overdue: np.ndarray
    """The part of `arriving` that is past its due date."""
    total: np.ndarray
    """Summed from the orders. The parts add up only nearly, which could cost a pack at a cap."""
    to_chase: np.ndarray
    """The label in `Inventory.orders` of the order that is most overdue, if that is later than its
    supplier hardly ever is; else -1."""


def open_orders(
    history: SalesHistory, inventory: Inventory, terms: Terms, forecast: np.ndarray
) -> OpenOrders:
    """`forecast` is tonight's mean demand, series x horizons."""
    orders = inventory.orders[inventory.orders.received.isna()]
    products = history.catalog.products
    series = orders.series.to_numpy(int)
    dated = orders.dated.to_numpy(bool)
    age = (history.periods - orders.ordered).to_numpy(int)
    due_in = orders.due_at.to_numpy(float) - history.periods
    quantity = orders.quantity.to_numpy(float)
    stated = products.lead_time.to_numpy()[series]
    longest = terms.lead_time_quantile(1 - 1e-6).numpy()[series]
    head_start = 0.0 if terms.head_start is None else terms.head_start.numpy()[series]

    placed_now = (age == 0) | (dated & (age < 0))
    coming = np.where(placed_now, 0.0, quantity)

    # What comes after tonight's order would have come meets only the demand from then on.
    overtaken = due_in > terms.median_lead_time.numpy()[series, 0] - head_start + _GRACE
    overtaken &= coming > 0
    cycle_end = longest - head_start + products.review_period.to_numpy(int)[series]
    until_due = _demand_before(forecast[series[overtaken]], due_in[overtaken])
    until_end = _demand_before(forecast[series[overtaken]], cycle_end[overtaken])
    coming[overtaken] = np.minimum(coming[overtaken], (until_end - until_due).clip(0))

    # An order due on the usual terms is as likely to be late as the supplier's others were.
    supplier_of_series, supplier_of_order = supplier_codes(
        history.catalog, replace(inventory, orders=orders)
    )
    usual = dated & (orders.due - orders.ordered == stated).to_numpy()
    usual &= (orders.ordered_at - orders.ordered < 0.5).to_numpy()
    usual &= (supplier_of_order == supplier_of_series[series]) & ~overtaken
    usual &= (age >= 1) & (age <= longest) & (coming > 0)

    arriving = np.zeros((history.series, terms.lead_time_pmf.shape[1]))
    on_shelf = np.ceil(due_in + head_start - _GRACE).clip(0, longest).astype(int)
    np.add.at(arriving, (series, on_shelf), coming * ~usual)
    arrival_pmf = terms.arrival_pmf.numpy()[age[usual] - 1, :, series[usual]]
    np.add.at(arriving, series[usual], coming[usual, None] * arrival_pmf)

    usual_delay = terms.lead_time_quantile(_CHASE_QUANTILE).numpy()[series] - head_start - stated
    late = np.flatnonzero((coming > 0) & (-due_in > usual_delay.clip(0)))
    latest_last = late[np.argsort(-due_in[late], kind="stable")]
    to_chase = np.full(history.series, -1)
    to_chase[series[latest_last]] = orders.index[latest_last]

    def by_series(units: np.ndarray) -> np.ndarray:
        return np.bincount(series, units, history.series).astype(float)

    return OpenOrders(
        arriving=arriving,
        placed_now=by_series(quantity * placed_now),
        later=by_series((quantity - coming) * ~placed_now),
        overdue=by_series(coming * (due_in < 0)),
        total=by_series(quantity),
        to_chase=to_chase,
    )


def _demand_before(forecast: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """For each row: the forecast demand from now until so many periods, with their fraction."""
    return (forecast * (moment[:, None] - np.arange(forecast.shape[1])).clip(0, 1)).sum(axis=1)

"""Tonight's open orders, in the form that the policies were trained on."""

from dataclasses import dataclass

import numpy as np

from ..data.deliveries import supplier_codes
from ..data.inventory import Inventory
from ..data.sales_history import SalesHistory
from ..simulate.outlook import Outlook

_SLACK = 0.25
"""Of a period: a delivery that is no later than this counts as in time."""
_USUALLY_IN = 0.98
"""An order that is later than this quantile of its supplier's lead time is worth chasing."""


@dataclass(frozen=True)
class Supply:
    """Units per series."""

    arriving: np.ndarray
    """Series x periods from now."""
    placed_now: np.ndarray
    """Ordered in the current period: counts toward tonight's order."""
    later: np.ndarray
    """Due too late to be sold in the periods that tonight's order is for."""
    overdue: np.ndarray
    """The part of `arriving` that is past its due date."""
    to_chase: np.ndarray
    """The label in `Inventory.orders` of the order that is most overdue, if that is later than its
    supplier hardly ever is; else -1."""
    next_review: np.ndarray
    """Periods until a review period has passed since the last order; 0 if it has."""

    @property
    def on_order(self) -> np.ndarray:
        return self.arriving.sum(1) + self.placed_now + self.later


def open_supply(history: SalesHistory, inventory: Inventory, outlook: Outlook) -> Supply:
    orders = inventory.orders
    terms = outlook.terms
    series = orders.series.to_numpy(int)
    dated = orders.dated.to_numpy(bool)
    age = (history.periods - orders.ordered).to_numpy(int)
    wait = orders.due_at.to_numpy(float) - history.periods
    quantity = np.where(orders.received.isna(), orders.quantity, 0.0)
    review = history.catalog.products.review_period.to_numpy(int)[series]
    stated = history.catalog.products.lead_time.to_numpy()[series]
    longest = terms.lead_time_quantile(1 - 1e-6).numpy()[series]
    head_start = 0.0 if terms.head_start is None else terms.head_start.numpy()[series]

    placed_now = (age == 0) | (dated & (age < 0))
    coming = np.where(placed_now, 0.0, quantity)
    # What comes after tonight's order would have come meets only the demand from then on.
    behind = wait > terms.usual_lead_time.numpy()[series, 0] - head_start + _SLACK
    behind &= coming > 0
    end = longest - head_start + review
    until_due, until_end = (_demand_before(outlook, series[behind], x[behind]) for x in (wait, end))
    coming[behind] = np.minimum(coming[behind], (until_end - until_due).clip(0))

    # An order due on the usual terms is as likely to be late as the supplier's others were.
    of_series, of_orders = supplier_codes(history.catalog, inventory)
    usual = dated & (orders.due - orders.ordered == stated).to_numpy()
    usual &= (orders.ordered_at - orders.ordered < 0.5).to_numpy()
    usual &= (of_orders == of_series[series]) & ~behind
    usual &= (age >= 1) & (age <= longest) & (coming > 0)
    arriving = np.zeros((history.series, terms.lead_time.shape[1]))
    on_shelf = np.ceil(wait + head_start - _SLACK).clip(0, longest).astype(int)
    np.add.at(arriving, (series, on_shelf), coming * ~usual)
    chances = terms.arrival_chances.numpy()[age[usual] - 1, :, series[usual]]
    np.add.at(arriving, series[usual], coming[usual, None] * chances)

    next_review = np.zeros(history.series, int)
    np.maximum.at(next_review, series, np.where(dated & (age > 0), review - age, 0))

    grace = terms.lead_time_quantile(_USUALLY_IN).numpy()[series] - head_start - stated
    late = np.flatnonzero((coming > 0) & (-wait > grace.clip(0)))
    latest_last = late[np.argsort(-wait[late], kind="stable")]
    to_chase = np.full(history.series, -1)
    to_chase[series[latest_last]] = orders.index[latest_last]

    def total(units: np.ndarray) -> np.ndarray:
        return np.bincount(series, units, history.series).astype(float)

    return Supply(
        arriving=arriving,
        placed_now=total(quantity * placed_now),
        later=total((quantity - coming) * ~placed_now),
        overdue=total(coming * (wait < 0)),
        to_chase=to_chase,
        next_review=next_review,
    )


def _demand_before(outlook: Outlook, series: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """For each series, the forecast demand from now until so many periods, with their fraction."""
    mean = outlook.mean[:, 0].numpy()[series]
    return (mean * (moment[:, None] - np.arange(mean.shape[1])).clip(0, 1)).sum(axis=1)

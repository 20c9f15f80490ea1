"""Tonight's open orders, in the form that the policies were trained on."""

from dataclasses import dataclass

import numpy as np

from ..ingest.history import History
from ..simulate.outlook import Terms


@dataclass(frozen=True)
class Supply:
    """Units per series."""

    arriving: np.ndarray
    """Series x periods from now."""
    placed_now: np.ndarray
    """Ordered in the current period: counts toward tonight's order."""
    later: np.ndarray
    """Due only after the periods that tonight's order is for."""
    overdue: np.ndarray
    """The part of `arriving` that is past its due date."""
    next_review: np.ndarray
    """Periods until a review period has passed since the last order; 0 if it has."""

    @property
    def on_order(self) -> np.ndarray:
        return self.arriving.sum(1) + self.placed_now + self.later


def open_supply(history: History, terms: Terms) -> Supply:
    orders, now = history.orders, history.periods
    series, dated = orders.series.to_numpy(int), orders.dated.to_numpy(bool)
    age, wait = (now - orders.ordered).to_numpy(int), (orders.due - now).to_numpy(int)
    quantity = np.where(orders.received.isna(), orders.quantity, 0.0)
    review, width = history.products.review_period.to_numpy(int), terms.lead_time.shape[1]
    longest = terms.lead_time_quantile(1 - 1e-6).numpy()[series]

    placed_now = (age == 0) | (dated & (age < 0))
    later = ~placed_now & (wait >= longest + review[series])
    coming = np.where(placed_now | later, 0.0, quantity)

    # An order due on the usual terms is as likely to be late as the supplier's others were.
    usual = dated & (age + wait == history.products.lead_time.to_numpy()[series])
    usual &= (age >= 1) & (age <= longest) & (coming > 0)
    arriving = np.zeros((history.series, width))
    np.add.at(arriving, (series, wait.clip(0, longest)), coming * ~usual)
    chances = terms.arrival_chances.numpy()[age[usual] - 1, :, series[usual]]
    np.add.at(arriving, series[usual], coming[usual, None] * chances)

    next_review = np.zeros(history.series, int)
    np.maximum.at(next_review, series, np.where(dated & (age > 0), review[series] - age, 0))

    def total(units: np.ndarray) -> np.ndarray:
        return np.bincount(series, units, history.series).astype(float)

    return Supply(
        arriving=arriving,
        placed_now=total(quantity * placed_now),
        later=total(quantity * later),
        overdue=total(coming * (wait < 0)),
        next_review=next_review,
    )

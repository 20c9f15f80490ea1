"""Review calendars: the periods until each series may next be ordered; 0 at a review.

`Outlook.with_reviews` takes either kind.
"""

import numpy as np
from torch import Tensor

from ..data.inventory import Inventory
from ..data.sales_history import SalesHistory


def wait_since_launch(age: Tensor, review_period: Tensor) -> Tensor:
    """For a simulation, series x periods: a review falls at `age` 0, and every review period on."""
    return -age % review_period[:, None]


def wait_since_last_order(history: SalesHistory, inventory: Inventory) -> np.ndarray:
    """For tonight, per series: a review is due one review period after the last dated order."""
    orders = inventory.orders
    series = orders.series.to_numpy(int)
    age = (history.periods - orders.ordered).to_numpy(int)
    review_period = history.catalog.products.review_period.to_numpy(int)[series]
    is_earlier = orders.dated.to_numpy(bool) & (age > 0)
    wait = np.zeros(history.series, int)
    np.maximum.at(wait, series, np.where(is_earlier, review_period - age, 0))
    return wait

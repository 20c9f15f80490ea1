"""The store on which Raju et al. report their results."""

from itertools import product

import numpy as np

from backstock.pipelines.segments.model import Segment, SegmentedStore

PRICES = (8, 8.5, 9, 9.5, 10, 10.5, 11, 12, 13, 14)
"""The captives' prices to choose from."""
PAIRS = [(quantity, 20 - quantity) for quantity in range(1, 20)]
"""The (q, r) that the paper compares: all with q + r = 20."""


def papers_store(dynamic_discount: bool, holding_per_day: float = 0.5) -> SegmentedStore:
    """Build the store. Shoppers pay 2/3 of the price, or up to 2.4/3 with a dynamic discount."""
    shares_paid = np.arange(20, 25) / 30 if dynamic_discount else [20 / 30]
    actions = [(price, share * price) for price, share in product(PRICES, shares_paid)]
    return SegmentedStore(
        captives=Segment(rate=1.2, low=8, high=14, size=1),
        shoppers=Segment(rate=2.4, low=8, high=14, size=3),
        actions=np.array(actions),
        unit_cost=4,
        holding_cost=holding_per_day / 24,
        lead_hours=3,
        return_hours=1.5,
        max_back_orders=10,
        max_waiting_shoppers=10,
    )

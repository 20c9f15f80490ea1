"""How complete each series' deliveries are, from its purchase orders and its supplier's."""

import numpy as np

from ..data.catalog import Catalog
from ..data.deliveries import supplier_codes
from ..data.inventory import Inventory
from .pooling import Pools, winsorised

_OUTCOMES = 20
_IN_FULL = 100
"""Deliveries are counted in whole percent of the order."""


def fit_fill_outcomes(catalog: Catalog, inventory: Inventory) -> np.ndarray:
    """Return series x equally likely outcomes: the share of an order that is delivered.

    The distribution is cut into slices of equal probability, and an outcome is a slice's mean.
    There is only one if every delivery was complete. A pool is a supplier.
    """
    orders = inventory.orders
    known = (orders.received.notna() & orders.fill.notna()).to_numpy()
    if (orders.fill[known] == 1).all():
        return np.ones((catalog.series, 1))

    of_series, of_orders = supplier_codes(catalog, inventory)
    pools = Pools(of_series=of_series, of_orders=of_orders)
    records = pools.records(inventory, _IN_FULL * orders.fill.to_numpy(float), known)
    percent = np.arange(_IN_FULL + 1)
    stated = np.full(len(records.value), _IN_FULL)
    pool_pmf = pools.counts(winsorised(records, stated), len(percent))
    pool_pmf /= pool_pmf.sum(axis=1, keepdims=True).clip(1)
    pool_weight, stated_weight = pools.prior_weights(catalog, records)
    counts = records.counts_by_series(0, catalog.series, len(percent))
    counts += pool_weight[:, None] * pool_pmf[pools.of_series]
    counts[:, _IN_FULL] += stated_weight

    pmf = counts / counts.sum(axis=1, keepdims=True)
    probability_below = pmf.cumsum(axis=1) - pmf
    partial_means = [
        (quantile - probability_below).clip(0, pmf) @ percent / _IN_FULL
        for quantile in np.linspace(0, 1, _OUTCOMES + 1)
    ]
    return (np.diff(np.column_stack(partial_means)) * _OUTCOMES).round(6).clip(0, 1)

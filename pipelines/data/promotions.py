"""Complete a promotion calendar that lists only the promoted products."""

from dataclasses import replace

import numpy as np

from .observations import Observations

_MIN_PRODUCTS = 3
_MIN_SHARE_OF_USUAL = 0.5


class PromotionCalendar:
    """Tells how far the promotions are planned for the whole catalog, once it has seen each shard.

    A coming period is planned if three or more products are promoted in it, and at least half as
    many series as usual. Up to the last such period, a series without a row is then known to have
    no promotion.
    """

    def __init__(self) -> None:
        self._promoted = np.zeros(0, int)
        """The number of promoted series in each period, plans included."""
        self._products: dict[int, set[int]] = {}
        """For each coming period: enough of the promoted products to tell if they are three."""

    def add(self, observations: Observations, sku: np.ndarray) -> None:
        """Count a shard's promotions. `sku` is the catalog's product code for each series."""
        if observations.promo is None:
            return
        promoted = observations.promo > 0
        earlier = self._promoted if len(self._promoted) else 0
        self._promoted = earlier + promoted.sum(axis=0)
        for period in range(observations.periods, promoted.shape[1]):
            products = self._products.setdefault(period, set())
            if len(products) < _MIN_PRODUCTS:
                products.update(np.unique(sku[promoted[:, period]])[:_MIN_PRODUCTS].tolist())

    def complete(self, observations: Observations) -> Observations:
        """Return the observations with 0 for the blanks in the promotions that are planned."""
        if observations.promo is None:
            return observations
        periods = observations.periods
        usual = self._promoted[:periods][-observations.calendar.per_year :].mean()
        planned = [
            period
            for period, products in self._products.items()
            if len(products) >= _MIN_PRODUCTS
            and self._promoted[period] >= _MIN_SHARE_OF_USUAL * usual
        ]
        stop = max(planned, default=0) + 1
        promo = observations.promo.copy()
        promo[:, periods:stop] = np.nan_to_num(promo[:, periods:stop])
        return replace(observations, promo=promo)

"""Regular prices, as they were known at each origin.

With a price response, the demand model learns from demand with the regular prices' effect taken
out, and that effect is put back for the prices that it expects. So its forecast is for a known
price, and can be moved to another. A promotion and its markdown stay in the demand, as events.
"""

from dataclasses import replace

import numpy as np

from ...core.trailing import decayed_sum, lagged, last_seen, ratio
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PLAUSIBLE, Effects
from .plans import Reach, extended, in_force, promoted

_LEAST_CHANGE = 0.002
"""A smaller difference between two periods' prices is rounding, and no change."""


class RegularPrices:
    """A history's regular prices, and what each origin expects of them within the plans' reach."""

    def __init__(
        self, history: SalesHistory, demand: PointInTimeDemand, horizons: int, reach: Reach
    ) -> None:
        self.history = history
        self.origins = history.periods + 1
        self.reach = reach
        self.price = in_force(history, "price", self.origins + horizons)
        self.promo = promoted(history.observations, self.origins + horizons)
        regular = last_seen(np.where(self.promo | (self.price == 0), np.nan, self.price))
        self.regular = np.where(np.isnan(regular[:, 1:]), self.price, regular[:, 1:])
        """Series x periods, plans included: the last price outside a promotion."""
        life = history.calendar.weeks(13)
        on_offer = decayed_sum(demand.units * self.promo[:, : history.periods], life)
        self.usual_exposure = 1 - np.nan_to_num(ratio(on_offer, decayed_sum(demand.units, life)))

    def assumed(self, horizon: int) -> np.ndarray:
        """Series x origins: the regular price that is expected at that horizon."""
        known = np.arange(self.origins) + np.minimum(horizon, self.reach.price - 1)[:, None]
        return np.where(known < 0, 0.0, np.take_along_axis(self.regular, known.clip(0), axis=1))

    def exposure(self, horizon: int) -> np.ndarray:
        """Series x origins: the share of demand at that horizon that meets the regular price."""
        planned = 1.0 - self.promo[:, horizon : horizon + self.origins]
        return np.where((horizon < self.reach.promo)[:, None], planned, self.usual_exposure)

    @property
    def age(self) -> np.ndarray:
        """Series x origins: periods since the regular price last changed; 0 if it does then."""
        regular = self.regular[:, : self.origins]
        period = np.arange(self.origins)
        before = lagged(regular, 1, 0.0)
        changed = (np.abs(regular - before) > _LEAST_CHANGE * before) & (before > 0)
        return period - np.maximum.accumulate(np.where(changed, period, -np.inf), axis=1)

    def neutral(
        self, effects: Effects, demand: PointInTimeDemand
    ) -> tuple[SalesHistory, np.ndarray]:
        """The history and its demand, had every regular price stood at its anchor."""
        history = self.history
        moves = _moves(effects, self.price) * ~self.promo
        if history.observations.price is not None:
            length = history.observations.price.shape[1]
            price = history.observations.price * np.exp(-np.nan_to_num(extended(moves, length)))
            history = replace(history, observations=replace(history.observations, price=price))
        return history, demand.units * np.exp(-effects.shift(moves[:, : history.periods]))

    def lift(self, effects: Effects, horizon: int) -> np.ndarray:
        """Series x origins: the factor from neutral demand to that at the expected prices."""
        return np.exp(
            effects.shift(self.exposure(horizon) * _moves(effects, self.assumed(horizon)))
        )


def _moves(effects: Effects, price: np.ndarray) -> np.ndarray:
    """Log price over the anchor; 0 without evidence, and for a slip."""
    relative = np.nan_to_num(price / effects.anchor[:, None])
    counts = (effects.lacks == "")[:, None] & (relative * PLAUSIBLE >= 1) & (relative <= PLAUSIBLE)
    return np.log(np.where(counts, relative, 1.0))

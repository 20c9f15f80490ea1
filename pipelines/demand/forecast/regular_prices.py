"""Regular prices, as they were known at each origin.

With a price response, the demand model learns from neutral demand, which has the regular prices'
effect taken out. That effect is put back for the prices that it expects. So its forecast is for a
known price, and can be moved to another. A promotion and its markdown stay in the demand, as
events.
"""

from dataclasses import replace

import numpy as np

from ...core.trailing import decayed_sum, lagged, last_seen, ratio
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PLAUSIBLE_PRICE_RATIO, PriceEffects
from .plans import PlanHorizon, effective_values, pad_or_cut, promoted

_MIN_RELATIVE_CHANGE = 0.002
"""A smaller difference between two periods' prices is rounding, and no change."""


class RegularPrices:
    """A history's regular prices, and what each origin expects of them within the plan horizon."""

    def __init__(
        self,
        history: SalesHistory,
        demand: PointInTimeDemand,
        horizons: int,
        plan_horizon: PlanHorizon,
    ) -> None:
        self.history = history
        self.plan_horizon = plan_horizon
        self.origins = history.periods + 1
        """The number of origins, tonight's included."""
        self.price = effective_values(history, "price", self.origins + horizons)
        """Series x periods, plans included: the price that is charged."""
        self.promo = promoted(history.observations, self.origins + horizons)
        """Series x periods, plans included: whether there is a promotion."""
        regular = last_seen(np.where(self.promo | (self.price == 0), np.nan, self.price))[:, 1:]
        self.regular = np.where(np.isnan(regular), self.price, regular)
        """Series x periods, plans included: the last price outside a promotion."""
        half_life = history.calendar.weeks(13)
        promoted_units = np.where(self.promo[:, : history.periods], demand.units, 0.0)
        promoted_share = ratio(
            decayed_sum(promoted_units, half_life), decayed_sum(demand.units, half_life)
        )
        self.usual_exposure = 1 - np.nan_to_num(promoted_share)
        """Series x origins: the share of recent demand that met the regular price."""

    def assumed_price(self, horizon: int) -> np.ndarray:
        """Return series x origins: the regular price that is expected at that horizon.

        Beyond the plan horizon it is the last that is known, and 0 if none is.
        """
        periods_ahead = np.minimum(horizon, self.plan_horizon.price - 1)
        last_known = np.arange(self.origins) + periods_ahead[:, None]
        price = np.take_along_axis(self.regular, last_known.clip(0), axis=1)
        return np.where(last_known < 0, 0.0, price)

    def exposure(self, horizon: int) -> np.ndarray:
        """Return series x origins: the share of demand at that horizon at the regular price."""
        planned = 1.0 - self.promo[:, horizon : horizon + self.origins]
        return np.where((horizon < self.plan_horizon.promo)[:, None], planned, self.usual_exposure)

    @property
    def age(self) -> np.ndarray:
        """Series x origins: periods since the regular price last changed; 0 if it does then."""
        regular = self.regular[:, : self.origins]
        period = np.arange(self.origins)
        previous = lagged(regular, 1, 0.0)
        changed = (np.abs(regular - previous) > _MIN_RELATIVE_CHANGE * previous) & (previous > 0)
        return period - np.maximum.accumulate(np.where(changed, period, -np.inf), axis=1)

    def neutral(
        self, effects: PriceEffects, demand: PointInTimeDemand
    ) -> tuple[SalesHistory, np.ndarray]:
        """Return the history and its demand, had every regular price stood at its anchor."""
        history = self.history
        log_ratio = np.where(self.promo, 0.0, _log_price_ratio(effects, self.price))
        if history.observations.price is not None:
            length = history.observations.price.shape[1]
            price = history.observations.price * np.exp(
                -np.nan_to_num(pad_or_cut(log_ratio, length))
            )
            history = replace(history, observations=replace(history.observations, price=price))
        return history, demand.units * np.exp(-effects.shift(log_ratio[:, : history.periods]))

    def price_effect(self, effects: PriceEffects, horizon: int) -> np.ndarray:
        """Return series x origins: the factor from neutral demand to that at expected prices."""
        log_ratio = _log_price_ratio(effects, self.assumed_price(horizon))
        return np.exp(effects.shift(self.exposure(horizon) * log_ratio))


def _log_price_ratio(effects: PriceEffects, price: np.ndarray) -> np.ndarray:
    """Return log(price / anchor); 0 for a series without evidence, or for an implausible price."""
    relative = np.nan_to_num(price / effects.anchor[:, None])
    has_evidence = effects.no_evidence_reason == ""
    plausible = (relative * PLAUSIBLE_PRICE_RATIO >= 1) & (relative <= PLAUSIBLE_PRICE_RATIO)
    return np.log(np.where(has_evidence[:, None] & plausible, relative, 1.0))

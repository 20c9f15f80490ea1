"""The controls of double machine learning: whatever else moves both price and demand.

They are promotions, the season, competitors and the rest of the catalog. A series' level is taken
from the periods on both sides, so the response may only be fitted on history that is past.
"""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import group_sum, lagged, ratio
from ...data.sales_history import SalesHistory
from ..censoring.neighbours import neighbour_sum
from ..forecast.dates import date_features
from ..forecast.plans import promoted

Columns = dict[str, np.ndarray]
"""Controls by name, in the order of a model's columns. Each broadcasts to series x periods."""

_SHORT_HALF_LIFE_WEEKS = 3
_LONG_HALF_LIFE_WEEKS = 13
_MIN_HALF_LIFE = 1.5


@dataclass(frozen=True, kw_only=True)
class LocalLevel:
    """The price or demand that a period's neighbours suggest. All are logs, series x periods."""

    level: np.ndarray
    """The mean of the nearest periods without a promotion, plus `promo_lift`."""
    promo_lift: np.ndarray
    """In a promotion, what the series' other promotions added to their level; else 0."""
    medium_range: np.ndarray
    """The mean without promotions at twice the short half-life, over that at the short one."""
    long_range: np.ndarray
    """The same at the long half-life."""


class Controls:
    """Builds the controls of one history."""

    def __init__(self, history: SalesHistory, holidays: str | None) -> None:
        self.promoted = promoted(history.observations, history.periods)
        self._history = history
        self._holidays = holidays
        self._short_half_life = max(history.calendar.weeks(_SHORT_HALF_LIFE_WEEKS), _MIN_HALF_LIFE)
        self._long_half_life = max(history.calendar.weeks(_LONG_HALF_LIFE_WEEKS), _MIN_HALF_LIFE)

    def long_run_mean(self, values: np.ndarray) -> np.ndarray:
        """Return series x periods: the mean of each period's neighbours at the long half-life."""
        return _neighbour_mean(values, self._long_half_life)

    def local_level(self, values: np.ndarray, offset: float) -> LocalLevel:
        """Describe each period by its neighbours' values, with `offset` added before the log."""
        fallback = np.nan_to_num(self.long_run_mean(values), nan=1.0)
        unpromoted = np.where(self.promoted, np.nan, values)

        def unpromoted_mean(half_life: float) -> np.ndarray:
            mean = _neighbour_mean(unpromoted, half_life)
            return np.where(np.isnan(mean), fallback, mean) + offset

        base = unpromoted_mean(self._short_half_life)
        in_promotion = np.where(self.promoted, values + offset, np.nan)
        base_in_promotion = np.where(np.isnan(in_promotion), np.nan, base)
        lift_half_life = 4 * self._long_half_life
        promoted_mean = _neighbour_mean(in_promotion, lift_half_life)
        lift = promoted_mean / _neighbour_mean(base_in_promotion, lift_half_life)
        promo_lift = np.log(np.nan_to_num(lift, nan=1.0)) * self.promoted
        return LocalLevel(
            level=np.log(base) + promo_lift,
            promo_lift=promo_lift,
            medium_range=np.log(unpromoted_mean(2 * self._short_half_life) / base),
            long_range=np.log(unpromoted_mean(self._long_half_life) / base),
        )

    def fixed_columns(self, price: LocalLevel) -> Columns:
        """Return the controls that do not depend on the response as fitted so far."""
        history = self._history
        columns = date_features(history.calendar, history.periods, self._holidays) | {
            "period": np.arange(history.periods),
            "category": history.catalog.group("category")[:, None],
            "price_medium_range": price.medium_range,
            "price_long_range": price.long_range,
            "price_level": price.level,
            "price_promo_lift": price.promo_lift,
        }
        if history.observations.promo is not None:
            promo = np.nan_to_num(history.observations.promo[:, : history.periods])
            columns["promo"] = promo
            columns["promo_before"] = lagged(promo, 1, 0.0)
            columns["promo_nearby"] = _neighbour_mean(promo, self._short_half_life)
        competitor_price = history.observations.competitor_price
        if competitor_price is not None:
            log_price = np.log(
                np.where(competitor_price > 0, competitor_price.astype(float), np.nan)
            )
            columns["competitor"] = log_price - _neighbour_mean(log_price, self._short_half_life)
            columns["competitor_drift"] = log_price - self.long_run_mean(log_price)
        return columns

    def related_promotions(self, volume: np.ndarray, related: np.ndarray) -> np.ndarray:
        """Return the share, by `volume`, of the other related series at a location on promotion."""
        group = joint_code(related, self._history.catalog.group("location"))
        promoted_volume = self.promoted * volume
        return ratio(
            group_sum(promoted_volume, group) - promoted_volume, group_sum(volume, group) - volume
        )


def joint_code(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return a code per series for its combination of two codes."""
    return np.unique(first * len(first) + second, return_inverse=True)[1]


def _neighbour_mean(values: np.ndarray, half_life: float) -> np.ndarray:
    """Return the decayed mean of the periods on both sides, without the period itself."""
    observed = (~np.isnan(values)).astype(float)
    return ratio(
        neighbour_sum(values, half_life, two_sided=True),
        neighbour_sum(observed, half_life, two_sided=True),
    )

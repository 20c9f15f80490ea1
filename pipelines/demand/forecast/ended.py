"""Find the products that have stopped selling. A silence is a run of periods without a sale."""

import numpy as np
from scipy import special

from ...core.trailing import decayed_sum, lagged, last_seen, window_mean
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ..censoring.evidence import gather_evidence
from .plans import PlanHorizon, promoted

_SILENT_WEEKS = 8
_ENDED_WEEKS = 13
"""Products often come back from a shorter silence, so that one is only flagged."""
_MIN_SILENT_PERIODS = 3
_SIGNIFICANCE = 1e-3
"""A silence that is more probable than this is put down to chance."""
_HALF_LIFE_WEEKS = 26
_MIN_HALF_LIFE_PERIODS = 12


def silence(observations: Observations) -> np.ndarray:
    """Return series x origins: the listed periods since the last sale.

    It is 0 unless they come to at least eight weeks, and are too many to be chance.
    """
    sold = observations.units > 0
    return _unlikely_silence(observations, sold, observations.listed & ~sold, _SILENT_WEEKS)


def has_ended(history: SalesHistory) -> np.ndarray:
    """Return series x origins: whether a series was silent for 13 weeks while it could have sold.

    It has not ended if a promotion is planned for it, or if last year it was as silent and sold
    again within the periods that an order covers.
    """
    observations = history.observations
    evidence = gather_evidence(observations)
    sold = evidence.sales > 0
    silent = _unlikely_silence(observations, sold, evidence.informative & ~sold, _ENDED_WEEKS) > 0
    if not silent.any():
        return silent
    calendar = history.calendar
    origins = np.arange(history.periods + 1)
    products = history.catalog.products
    cover = (products.lead_time.fillna(0) + products.review_period).to_numpy(int)[:, None]

    share_sold = window_mean(sold.astype(float), calendar.weeks(_SILENT_WEEKS))
    quiet_last_year = lagged(share_sold, calendar.per_year) < 0.5
    a_year_ago = origins - calendar.per_year
    covered_until = np.minimum(a_year_ago + cover + calendar.weeks(4), origins)
    season_is_coming = quiet_last_year & _any_between(sold, a_year_ago, covered_until)

    periods_planned = np.minimum(PlanHorizon.of(observations).promo[:, None], cover)
    promotions = promoted(observations, history.periods + 1 + periods_planned.max())
    promotion_is_coming = _any_between(promotions, origins, origins + periods_planned)
    return silent & ~season_is_coming & ~promotion_is_coming


def _unlikely_silence(
    observations: Observations, sold: np.ndarray, unsold: np.ndarray, min_weeks: int
) -> np.ndarray:
    """Return series x origins: the `unsold` periods since the last sale.

    It is 0 if they are fewer than `min_weeks`, or if chance explains them. Their probability is
    beta-binomial, from how often the series sold in the time before that sale.
    """
    weeks = observations.calendar.weeks
    half_life = max(weeks(_HALF_LIFE_WEEKS), _MIN_HALF_LIFE_PERIODS)

    def at_last_sale(values: np.ndarray) -> np.ndarray:
        return last_seen(np.where(sold, values[:, 1:], np.nan))

    unsold_so_far = decayed_sum(unsold.astype(float), np.inf)
    length = np.nan_to_num(unsold_so_far - at_last_sale(unsold_so_far))
    is_long = length >= max(weeks(min_weeks), _MIN_SILENT_PERIODS)
    alpha = at_last_sale(decayed_sum(sold.astype(float), half_life))[is_long] + 1
    beta = at_last_sale(decayed_sum(unsold.astype(float), half_life))[is_long] + 1
    log_p_value = np.zeros(length.shape)
    log_p_value[is_long] = special.betaln(alpha, beta + length[is_long])
    log_p_value[is_long] -= special.betaln(alpha, beta)
    return np.where(log_p_value < np.log(_SIGNIFICANCE), length, 0.0)


def _any_between(cells: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Return series x origins: whether any of the periods from `first` to before `stop` is true."""
    counts = decayed_sum(cells.astype(float), np.inf)

    def count_before(period: np.ndarray) -> np.ndarray:
        columns = np.broadcast_to(period, stop.shape).clip(0, cells.shape[1])
        return np.take_along_axis(counts, columns, axis=1)

    return count_before(stop) > count_before(first)

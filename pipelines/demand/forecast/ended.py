"""Products that have stopped selling."""

import numpy as np
from scipy import special

from ...core.trailing import decayed_sum, lagged, last_seen, window_mean
from ...data.observations import Observations
from ...data.sales_history import SalesHistory
from ..censoring.evidence import gather_evidence
from .plans import Reach, promoted

_SILENT_WEEKS = 8
_ENDED_WEEKS = 13
"""Products often come back from a shorter silence, so that one is only flagged."""
_CHANCE = 1e-3
_MEMORY_WEEKS = 26


def silence(observations: Observations) -> np.ndarray:
    """Series x origins: the periods since the last sale, where that is at least eight weeks and too
    long to be chance; else 0."""
    sold = observations.units > 0
    return _unlikely_run(observations, sold, observations.listed & ~sold, _SILENT_WEEKS)


def has_ended(history: SalesHistory) -> np.ndarray:
    """Series x origins: whether a series has been silent for 13 weeks while it could have sold.

    It has not if a promotion is planned for it, or if last year it was as silent and sold again
    within the periods that an order covers.
    """
    evidence = gather_evidence(history.observations)
    sold = evidence.sales > 0
    ended = (
        _unlikely_run(history.observations, sold, evidence.informative & ~sold, _ENDED_WEEKS) > 0
    )
    if not ended.any():
        return ended
    calendar = history.calendar
    origins = np.arange(history.periods + 1)
    products = history.catalog.products
    cover = (products.lead_time.fillna(0) + products.review_period).to_numpy(int)[:, None]

    a_year_ago = origins - calendar.per_year
    ahead = cover + calendar.weeks(4)
    quiet = lagged(window_mean(1.0 * sold, calendar.weeks(_SILENT_WEEKS)), calendar.per_year) < 0.5
    in_season = quiet & _any_between(sold, a_year_ago, np.minimum(a_year_ago + ahead, origins))

    reach = np.minimum(Reach.of(history.observations).promo[:, None], cover)
    promotions = promoted(history.observations, history.periods + 1 + reach.max())
    return ended & ~in_season & ~_any_between(promotions, origins, origins + reach)


def _unlikely_run(
    observations: Observations, sold: np.ndarray, unsold: np.ndarray, weeks: int
) -> np.ndarray:
    """Series x origins: the `unsold` periods since the last sale, or 0 if they are fewer than
    those `weeks` or chance explains them.

    The chance is beta-binomial, from how often the series sold in the time before that sale.
    """
    half_life = max(observations.calendar.weeks(_MEMORY_WEEKS), 12)

    def at_last_sale(values: np.ndarray) -> np.ndarray:
        return last_seen(np.where(sold, values[:, 1:], np.nan))

    zeros = decayed_sum(1.0 * unsold, np.inf)
    run = np.nan_to_num(zeros - at_last_sale(zeros))
    long = run >= max(observations.calendar.weeks(weeks), 3)
    hits = at_last_sale(decayed_sum(1.0 * sold, half_life))[long] + 1
    misses = at_last_sale(decayed_sum(1.0 * unsold, half_life))[long] + 1
    log_chance = np.zeros(run.shape)
    log_chance[long] = special.betaln(hits, misses + run[long]) - special.betaln(hits, misses)
    return run * (log_chance < np.log(_CHANCE))


def _any_between(cells: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Series x origins: whether any of the periods from `first` to before `stop` is true."""
    counts = decayed_sum(1.0 * cells, np.inf)
    first, stop = (np.broadcast_to(x, stop.shape).clip(0, cells.shape[1]) for x in (first, stop))
    return np.take_along_axis(counts, stop, axis=1) > np.take_along_axis(counts, first, axis=1)

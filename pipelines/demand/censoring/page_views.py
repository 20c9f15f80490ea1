"""Demand from page views: mean demand = views * conversion rate (Madeka et al., eq. 9)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.trailing import ratio
from .evidence import Evidence
from .lost_sales import DISPERSION_RANGE
from .neighbours import neighbour_sum

CONVERSION_HALF_LIFE_WEEKS = 26
_MIN_PERIODS = 4
"""Views must have been put to the test in this many periods before they are used."""


@dataclass(frozen=True, kw_only=True)
class DemandFromViews:
    """The negative binomial demand that views imply. Arrays are series x periods."""

    mean: np.ndarray
    dispersion: np.ndarray
    is_better: np.ndarray
    """Whether views are a better guide to the period's demand than the series' level is."""


def demand_from_views(
    views: np.ndarray,
    evidence: Evidence,
    mean_without_views: np.ndarray,
    half_life: float,
    *,
    two_sided: bool,
) -> DemandFromViews:
    """Estimate each period's demand from its views and the conversion rate of its neighbours.

    Views are the better guide for a series if they predicted its sales more closely than
    `mean_without_views` did, in the other periods whose exposure is known. `half_life` is the
    conversion rate's, in periods.
    """
    nearby_sum = partial(neighbour_sum, half_life=half_life, two_sided=two_sided)
    total = partial(neighbour_sum, half_life=np.inf, two_sided=two_sided)
    exposure = np.nan_to_num(evidence.exposure)
    views = np.nan_to_num(views)
    usable = ((exposure > 0) & (views > 0)).astype(float)
    sales = usable * evidence.sales
    conversion = ratio(nearby_sum(sales), nearby_sum(exposure * views))
    mean = np.nan_to_num(conversion * views).clip(1e-3)
    tested = usable * ~np.isnan(conversion)

    def squared_error(prediction: np.ndarray) -> np.ndarray:
        """Compare square roots, which have about the same variance for counts of any size."""
        return total(tested * (np.sqrt(sales) - np.sqrt(exposure * prediction)) ** 2)

    is_closer = squared_error(mean) < squared_error(mean_without_views)
    expected_sales = tested * exposure * mean
    excess_variance = total(
        tested * ((sales - expected_sales) ** 2 - expected_sales) / (1 + expected_sales)
    )
    dispersion = ratio(excess_variance, total(expected_sales**2 / (1 + expected_sales)))
    return DemandFromViews(
        mean=mean,
        dispersion=dispersion.clip(*DISPERSION_RANGE),
        is_better=is_closer & (total(tested) >= _MIN_PERIODS) & (views > 0),
    )

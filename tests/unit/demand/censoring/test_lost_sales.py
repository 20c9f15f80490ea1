"""The truncated negative binomial, against sums over its pmf."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from backstock.pipelines.demand.censoring.hazard import hazard_and_survival
from backstock.pipelines.demand.censoring.lost_sales import LostSales


@pytest.mark.slow
@given(st.floats(0.2, 50), st.floats(0.5, 30), st.floats(0, 2.5))
def test_moments_and_draws_match_a_direct_sum(mean, shape, floor_over_mean):
    floor = int(mean * floor_over_mean)
    units = np.arange(floor, 5000)
    pmf = stats.nbinom.pmf(units, shape, shape / (shape + mean))
    expected = np.average(units - floor, weights=pmf)
    variance = np.average((units - floor - expected) ** 2, weights=pmf)
    ones = np.ones(2000)
    lost_sales = LostSales(mean=mean * ones, shape=shape * ones, floor=floor * ones)
    assert [moment[0] for moment in lost_sales.moments()] == pytest.approx(
        [expected, variance], rel=1e-4
    )
    drawn = lost_sales.draw(np.random.default_rng(0))
    assert drawn.mean() == pytest.approx(expected, abs=5 * np.sqrt(variance / 2000))


def test_the_hazard_is_scipys_for_counts_of_any_size():
    random = np.random.default_rng(0)
    mean = 10 ** random.uniform(-3, 6, 5000)
    shape = 10 ** random.uniform(-0.7, 3, 5000)
    deviation = np.sqrt(mean + mean**2 / shape)
    count = np.ceil(mean + deviation * random.uniform(-4, 9, 5000)).clip(1)
    hazard, survival = hazard_and_survival(mean, shape, count)
    demand = stats.nbinom(shape, shape / (shape + mean))
    np.testing.assert_allclose(survival, demand.sf(count - 1), rtol=1e-6)
    np.testing.assert_allclose(
        hazard, demand.pmf(count) / demand.sf(count - 1), rtol=1e-6, atol=1e-300
    )

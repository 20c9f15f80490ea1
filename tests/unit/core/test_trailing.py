"""The compiled trailing statistics, against pandas."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core import trailing


@pytest.fixture
def values():
    random = np.random.default_rng(0)
    values = np.where(random.random((6, 40)) < 0.3, np.nan, random.gamma(2, 3, (6, 40)))
    values[0] = np.nan
    return values[:, ::2].astype(np.float32)


def assert_lags(result, by_period):
    assert np.isnan(result[:, 0]).all()
    np.testing.assert_allclose(result[:, 1:], by_period.T, rtol=1e-9)


def test_each_column_describes_the_periods_before_it(values):
    table = pd.DataFrame(values.T.astype(float))
    assert_lags(trailing.decayed_mean(values, 3), table.ewm(halflife=3).mean())
    assert_lags(trailing.window_mean(values, 2), table.rolling(2, min_periods=1).mean())
    assert_lags(trailing.window_mean(values, 99), table.expanding().mean())
    assert_lags(trailing.last_seen(values), table.ffill())
    running = trailing.decayed_sum(values, np.inf)
    np.testing.assert_allclose(running[:, 1:], table.fillna(0).cumsum().T)


def test_a_decayed_sum_has_the_latest_at_full_weight():
    assert trailing.decayed_sum(np.array([[4, 0, 2]]), 1).tolist() == [[0, 4, 2, 3]]


@pytest.mark.parametrize("lag", [0, 3, 20, 50])
def test_a_lag_keeps_the_shape(values, lag):
    np.testing.assert_array_equal(trailing.lagged(values, lag), pd.DataFrame(values.T).shift(lag).T)

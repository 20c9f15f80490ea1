"""The Kalman filter of demand's level."""

import numpy as np

from backstock.pipelines.demand.forecast.kalman import best_signal_to_noise, kalman_filter


def test_the_filter_is_a_running_mean_when_the_level_never_moves():
    demand = np.array([[np.nan, 2, 4, np.nan, 9]])
    np.testing.assert_allclose(kalman_filter(demand, 0), [[np.nan, 2, 3, 3, 5]], rtol=1e-5)


def test_a_trend_without_noise_takes_the_highest_ratio():
    assert best_signal_to_noise(np.arange(50.0)[None]) == 1.0

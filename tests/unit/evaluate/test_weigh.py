"""The evidence between a challenger and the incumbent."""

import numpy as np

from backstock.pipelines.evaluate.comparison import compare_out_of_sample
from backstock.pipelines.evaluate.scores import Score


def score_of(by_period):
    total = by_period.sum(1)
    return Score(total, total, total, total, by_period)


def test_periods_that_the_incumbent_trained_on_are_no_evidence():
    flattered = np.tile(np.where(np.arange(20) < 8, 100.0, -1.0), (5, 1))
    incumbent = score_of(flattered)
    challenger = score_of(np.zeros_like(flattered))
    assert compare_out_of_sample(challenger, incumbent, 8, needed=6).gain == 5 * 12
    assert compare_out_of_sample(challenger, incumbent, 15, needed=6) is None

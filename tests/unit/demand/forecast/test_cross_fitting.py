"""Cross-fitting, with a forecaster that reports what it was fitted on."""

from dataclasses import dataclass

import numpy as np
import pytest

from backstock.pipelines.core.time_split import TimeSplit
from backstock.pipelines.demand.censoring.demand import PointInTimeDemand
from backstock.pipelines.demand.forecast.cross_fitting import cross_fit
from backstock.pipelines.demand.forecast.features import Features
from backstock.pipelines.demand.forecast.inputs import FeatureInputs
from backstock.pipelines.demand.forecast.rows import every_row
from backstock.pipelines.demand.forecast.schema import choose_schema

OUT_OF_SAMPLE = 1.0
IN_SAMPLE = 2.0


@dataclass
class Memoriser:
    stop: int
    left_out: range

    def predict(self, features, rows):
        seen = (rows.target < self.stop) & ~features.is_forecast_from(rows, self.left_out)
        return np.where(seen, IN_SAMPLE, OUT_OF_SAMPLE)


class MemoriserTrainer:
    def __init__(self):
        self.stops = []

    def fit_before(self, stop, left_out=range(0), *, final=False):
        self.stops.append(stop)
        return Memoriser(stop, left_out)


@pytest.mark.parametrize("first", [10, 78, 80])
def test_no_row_is_forecast_by_a_fit_on_its_target_or_on_held_out_periods(history, first):
    time_split = TimeSplit(first=first, warm=80, split=80, horizons=5)
    inputs = FeatureInputs.of(history.sales, PointInTimeDemand(history.observations.units))
    features = Features(inputs, choose_schema(history.sales, None), time_split.horizons)
    rows = every_row(np.arange(2), range(first, history.periods), time_split.horizons)
    trainer = MemoriserTrainer()
    mean = cross_fit(trainer, trainer.fit_before(time_split.split), features, rows, time_split)
    assert (mean == OUT_OF_SAMPLE).all()
    assert max(trainer.stops) == time_split.split


def test_a_series_leaves_out_the_periods_that_its_own_horizons_cover(history):
    inputs = FeatureInputs.of(history.sales, PointInTimeDemand(history.observations.units))
    needed = np.where(np.arange(history.series) == 0, 30, 5)
    features = Features(inputs, choose_schema(history.sales, None), 30, needed)
    rows = every_row(np.arange(2), range(history.periods), 1)
    left_out = rows[features.is_forecast_from(rows, range(20, 40))]
    assert left_out.target[left_out.series == 0].tolist() == list(range(20, 69))
    assert left_out.target[left_out.series == 1].tolist() == list(range(20, 44))
    assert not features.is_forecast_from(rows, range(0)).any()

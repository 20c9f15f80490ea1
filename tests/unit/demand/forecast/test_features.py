"""The features of a row."""

import numpy as np
import pytest

from backstock.pipelines.core.calendar import Calendar
from backstock.pipelines.demand.censoring.demand import PointInTimeDemand
from backstock.pipelines.demand.forecast.features import Features
from backstock.pipelines.demand.forecast.inputs import FeatureInputs
from backstock.pipelines.demand.forecast.rows import every_row
from backstock.pipelines.demand.forecast.schema import choose_schema
from shops import MONDAY, with_observations


@pytest.mark.parametrize("period", ["day", "week", "month"])
def test_features_at_an_origin_ignore_what_came_later(history, period):
    whole = with_observations(
        history, calendar=Calendar(period, MONDAY), views=history.observations.units * 9
    )
    whole = whole.until(whole.periods)  # Without plans, which are meant to be seen.
    early = whole.until(70)
    schema = choose_schema(early.sales, None)
    rows = every_row(np.arange(whole.series), range(70, 71), 9)

    def columns(known):
        inputs = FeatureInputs.of(known.sales, PointInTimeDemand(known.observations.units))
        return Features(inputs, schema, 9).columns(rows)

    from_early = columns(early)
    for name, from_whole in columns(whole).items():
        np.testing.assert_allclose(from_whole, from_early[name], err_msg=name)

"""The features that come from the calendar."""

import pytest

from backstock.pipelines.core.calendar import Calendar
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.demand.forecast.dates import date_features
from shops import MONDAY


def test_holidays_are_counted_in_their_week():
    features = date_features(Calendar("week", MONDAY), 52, "DE")
    assert features["holidays"][[0, 1, 51]].tolist() == [1, 0, 2]


def test_an_unknown_region_is_refused():
    with pytest.raises(InputError, match="no known region"):
        date_features(Calendar("week", MONDAY), 52, "Atlantis")

"""The dates that a backfill covers."""

from datetime import timedelta

import pytest

from backstock.pipelines.core.errors import InputError
from backstock.pipelines.evaluate.walk_forward.plan import BackfillRequest, plan_backfill
from shops import COSTS, steady, week, weekly


@pytest.fixture
def history(shop):
    return shop.read(weekly(steady()), rest=COSTS).sales


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [(1, 9, "Start on 2024-01-29"), (40, 50, "The last one begins on"), (9, 8, "is before")],
)
def test_a_range_without_enough_history_is_refused(history, start, end, message):
    with pytest.raises(InputError, match=message):
        plan_backfill(history, BackfillRequest(week(start), week(end)))


def test_dates_move_to_the_start_of_a_period(history):
    request = BackfillRequest(week(10) + timedelta(1), week(20) + timedelta(1), every=4)
    assert plan_backfill(history, request).edges == (11, 15, 19, 21)

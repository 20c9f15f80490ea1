"""The sample of rows that the trees learn from."""

import numpy as np
import pytest

from backstock.pipelines.demand.censoring.demand import PointInTimeDemand
from backstock.pipelines.demand.forecast.features import Features
from backstock.pipelines.demand.forecast.inputs import FeatureInputs
from backstock.pipelines.demand.forecast.models import training_rows
from backstock.pipelines.demand.forecast.models.training_rows import MEMBERS, sample_rows
from backstock.pipelines.demand.forecast.rows import every_row
from backstock.pipelines.demand.forecast.schema import choose_schema

SPLIT = 80


@pytest.fixture(autouse=True)
def members_share_no_rows(monkeypatch):
    monkeypatch.setattr(training_rows, "_MIN_MEMBER_ROWS", 1)


def features_of(history, horizons, needed=None):
    inputs = FeatureInputs.of(history.sales, PointInTimeDemand(history.observations.units))
    return Features(inputs, choose_schema(history.sales, None), horizons, needed)


def as_set(rows):
    return set(zip(rows.series, rows.origin, rows.horizon, strict=True))


def test_the_members_have_every_row_once_and_each_has_every_cell(history):
    features = features_of(history, 5)
    sample = sample_rows(features, SPLIT, seed=0)
    every = every_row(np.arange(history.series), range(history.periods), 5)
    every = every[features.has_outcome(every, history.periods)]
    assert len(sample.rows) == len(every)
    assert as_set(sample.rows) == as_set(every)
    members = [sample.of_member(member) for member in range(MEMBERS)]
    assert (np.sum(members, axis=0) == 1).all()
    for own in members:
        assert set(sample.rows.target[own & (sample.rows.series == 0)]) >= set(range(SPLIT, 100))


def test_one_more_period_leaves_a_member_its_rows(history):
    earlier = sample_rows(features_of(history.until(100), 5), SPLIT, seed=0)
    later = sample_rows(features_of(history.until(101), 5), SPLIT + 1, seed=0)
    kept = later.of_member(1) & (later.rows.target < 100)
    assert as_set(earlier.rows[earlier.of_member(1)]) == as_set(later.rows[kept])


def test_too_many_rows_are_thinned_alike_at_every_horizon(history, monkeypatch):
    monkeypatch.setattr(training_rows, "_MAX_ROWS", 12_000)
    rows = sample_rows(features_of(history, 5), SPLIT, seed=0).rows
    assert len(as_set(rows)) == len(rows)
    assert np.bincount(rows.horizon) == pytest.approx([12_000 / 5] * 5, rel=0.1)


def test_a_long_lead_time_adds_few_rows_and_takes_none_away(history):
    needed = np.where(np.arange(history.series) == 0, 60, 5)
    plain = sample_rows(features_of(history, 5), SPLIT, seed=0).rows
    rows = sample_rows(features_of(history, 60, needed), SPLIT, seed=0).rows
    assert as_set(rows[rows.horizon < 5]) == as_set(plain)
    far = rows[rows.horizon >= 5]
    assert set(far.series) == {0}
    assert len(far) <= 5 * history.periods
    assert 55 < far.horizon.max() < 60

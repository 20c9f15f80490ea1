"""A catalog that is larger than a shard, and the scorer that its forecasts take."""

import lightgbm
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backstock.pipelines.core import sharding
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import ForecastConfig
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import (
    PointInTimeDemand,
    PointInTimeEstimate,
    SmoothedDemand,
)
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast import training
from backstock.pipelines.demand.forecast.scorer import score
from backstock.pipelines.model.time_split import choose_time_split
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from backstock.tasks.cluster import Cluster


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([2, 31, 63]), st.sampled_from([5, 10_000]))
def test_the_scorer_gives_exactly_lightgbms_sums(seed, leaves, least):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(2, 2500, 5)).astype("f4")
    rows[:, :, 0], rows[:, :, 1] = random.integers(-1, 70, (2, 2500)), rows[:, :, 1].round()
    target = np.exp(np.sin(rows[0, :, 0]) + rows[0, :, 1:].sum(1) / 4)
    rows[0, ::7, 2] = rows[1, ::5, 3] = rows[1, ::3, 2] = rows[1, ::11, 0] = np.nan
    rows[1, ::13, 0] = 500
    shape = {"num_leaves": leaves, "min_data_in_leaf": least, "min_data_per_group": 5}
    data = lightgbm.Dataset(rows[0], target, categorical_feature=[0])
    booster = lightgbm.train({"objective": "poisson", "verbosity": -1} | shape, data, 8)
    found = score(booster.model_to_string(), np.ascontiguousarray(rows[1].T))
    assert np.array_equal(found, booster.predict(rows[1], raw_score=True))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    return read_history(load_config(write_sample(folder, 30, 60, channels=True)))


def test_shards_correct_nearly_as_the_whole_and_the_same_on_dask(
    history, shop, compute, monkeypatch
):
    correction = fit_correction(history.sales)
    whole = correct_demand(history.sales, correction, SmoothedDemand)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 25)
    here = correct_demand(history.sales, correction, SmoothedDemand)
    with Cluster(shop.write(rest=compute)) as cluster:
        there = correct_demand(history.sales, correction, SmoothedDemand, cluster.stream)
    assert store.digest(here) == store.digest(there)
    assert np.array_equal(here.channels[0].sales, whole.channels[0].sales)
    hidden = [(each.expected - each.sales).sum(1) for each in (here, whole)]
    assert 0 < np.abs(hidden[0] - hidden[1]).sum() < 0.15 * hidden[1].sum()


def test_trees_from_a_sample_forecast_every_series_whatever_the_shards(history, monkeypatch):
    demand = correct_demand(history.sales, fit_correction(history.sales), PointInTimeEstimate)
    time_split = choose_time_split(history, None)
    monkeypatch.setattr(training, "_samples", lambda *_: (np.arange(10, 55), np.array([7, 2])))
    parts = Sharded.of(demand, history.series)
    fitted = training.fit_demand_model(history.sales, parts, time_split, ForecastConfig(), 0)
    ((_, held_out),) = training.forecast_held_out(
        history.sales, PointInTimeDemand.of(demand), fitted.holdout, time_split
    )
    assert fitted.holdout.trees and fitted.training.series.tolist() == [17, 12]
    late = fitted.training.mean[:, time_split.split - time_split.first :]
    assert np.array_equal(late, held_out.mean[[17, 12], time_split.split - time_split.warm :])

    whole = fitted.model.forecast(history.sales, PointInTimeDemand.of(demand), 3)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 25)
    parts = fitted.model.forecast(history.sales, PointInTimeDemand.of(demand), 3)
    assert np.array_equal(parts.mean, whole.mean) and len(parts.mean) == history.series
    assert parts.variance == pytest.approx(whole.variance)

"""A catalog that is larger than a shard."""

import numpy as np
import pytest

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
from backstock.pipelines.model.time_split import choose_time_split
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace import store
from backstock.tasks.cluster import Cluster
from tonights_forecast import forecast_tonight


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
    local = correct_demand(history.sales, correction, SmoothedDemand)
    with Cluster(shop.write(rest=compute)) as cluster:
        on_dask = correct_demand(history.sales, correction, SmoothedDemand, cluster.stream)
    assert store.digest(local) == store.digest(on_dask)
    assert np.array_equal(local.channels[0].sales, whole.channels[0].sales)
    lost_in_shards = (local.expected - local.sales).sum(1)
    lost_in_whole = (whole.expected - whole.sales).sum(1)
    assert 0 < np.abs(lost_in_shards - lost_in_whole).sum() < 0.15 * lost_in_whole.sum()


def test_trees_from_a_sample_forecast_every_series_whatever_the_shards(history, monkeypatch):
    estimate = correct_demand(history.sales, fit_correction(history.sales), PointInTimeEstimate)
    demand = Sharded.of(PointInTimeDemand.of(estimate), history.series)
    time_split = choose_time_split(history, None)
    sample = (np.arange(10, 55), np.array([7, 2]))
    monkeypatch.setattr(training, "_sample_series", lambda *_: sample)
    one_shard = Sharded.of(estimate, history.series)
    fit = training.fit_demand_model(history.sales, one_shard, time_split, ForecastConfig(), 0)
    [(_, held_out)] = training.forecast_held_out(history.sales, demand, fit.holdout, time_split)
    assert fit.holdout.forecaster.text
    assert fit.training_forecasts.series.tolist() == [17, 12]
    from_split = fit.training_forecasts.mean[:, time_split.split - time_split.first :]
    assert np.array_equal(from_split, held_out.mean[[17, 12], time_split.split - time_split.warm :])

    whole = forecast_tonight(fit.model, history.sales, demand, 3)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 25)
    sharded = forecast_tonight(fit.model, history.sales, demand, 3)
    assert np.array_equal(sharded.mean, whole.mean)
    assert len(sharded.mean) == history.series
    assert sharded.variance == pytest.approx(whole.variance)

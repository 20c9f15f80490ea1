"""A catalog of several shards, with related products, from the simulator to the orders."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import torch

from backstock import flows
from backstock.pipelines.core import sharding
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import BacktestConfig
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.evaluate.catalog_backtest import CatalogBacktest
from backstock.pipelines.evaluate.catalog_evaluation import Workers
from backstock.pipelines.evaluate.scores import join_shards
from backstock.pipelines.model.bundle import load_bundled_policy
from backstock.pipelines.model.in_process import learn_scenarios
from backstock.pipelines.model.scenarios import CatalogScenario
from backstock.pipelines.policies.registry import Registry
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.rollout import roll_out
from backstock.tasks import optional_cluster
from generators.priced_retailer import write_priced_retailer
from scenarios import without_lost_sales


@pytest.fixture(scope="module", autouse=True)
def small_shards():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sharding.SHARD_SERIES, "week", 10)
        yield


@pytest.fixture(scope="module")
def config(tmp_path_factory, compute):
    file = write_priced_retailer(tmp_path_factory.mktemp("parts"), "substitutes", 12, 60).config
    rest = f'{compute}[policies]\ncandidates = ["bslp"]\n[pricing]'
    file.write_text(file.read_text().replace("[pricing]", rest))
    return load_config(file)


@pytest.fixture(scope="module")
def run(config):
    return flows.retrain(config.file)


@pytest.fixture(scope="module")
def sources(config):
    return learn_scenarios(config)


@pytest.fixture(scope="module")
def champion(config, run):
    return load_bundled_policy(run.run_dir / "champion", Registry.of(config))


def shard_scenarios(sources):
    scenario = sources.test_in_shards()
    return [scenario.source(rows).build() for rows in scenario.builder.shards()]


def test_every_series_is_in_every_table_once(config, run, monkeypatch):
    assert len(list((config.root / "stages" / "backtest" / "shards").iterdir())) > 1
    for name, key in (("demand", "date"), ("forecast", "date"), ("backtest", "policy")):
        table = pd.read_parquet(run.run_dir / f"{name}.parquet")
        assert len(table.groupby(["sku", "location"])) == run.series
        assert not table.duplicated(["sku", "location", key]).any()
    monkeypatch.setitem(optional_cluster.MIN_SERIES, "week", 1)
    again = flows.recommend(config.file, out=config.file.with_name("again.csv"))
    assert again.orders.read_bytes() == (run.run_dir / "orders.csv").read_bytes()
    assert not any("Dask" in warning for warning in again.warnings)


def test_the_orders_are_those_of_the_whole(config, champion, sources, monkeypatch):
    def decide():
        return decide_tonight(
            sources.history,
            *champion,
            config.pricing,
            config.limits,
            sources.point_in_time,
        )

    parts = decide()
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 999)
    whole = decide()
    pd.testing.assert_frame_equal(parts.orders, whole.orders, check_index_type=False)
    assert parts.warnings == whole.warnings and whole.price_changes and whole.period_total


def test_each_shard_replays_as_its_part_of_the_whole(champion, sources):
    def profit(scenario):
        certain = without_lost_sales(scenario)
        path = certain.draw(np.random.default_rng(0))
        path = replace(
            path,
            lead_time=torch.ones_like(path.lead_time),
            fill=torch.ones_like(path.fill),
            customers=replace(path.customers, noise=torch.full_like(path.customers.noise, 0.5)),
        )
        trajectory = roll_out(champion.policy, scenario.outlook, path, scenario.recorded_state())
        return trajectory.total().numpy()

    whole = sources.test()
    parts = shard_scenarios(sources)
    assert len(parts) > 1 and max(map(len, whole.groups())) > 1
    for part in parts:
        assert profit(part) == pytest.approx(profit(whole)[part.members], rel=1e-4)


def test_the_scores_are_put_back_with_their_series(config, run, sources):
    warm_up = sources.time_split.split - sources.time_split.warm
    registry = Registry.of(config)
    policy = {"bslp": load_bundled_policy(run.run_dir / "champion" / "trial", registry).policy}
    parts = shard_scenarios(sources)
    shards = [shard for part in parts for shard in cut_shards(part, warm_up, BacktestConfig(), 0)]
    shards.reverse()
    scores = [score_shard(shard, policy) for shard in shards]
    reward = join_shards(scores, [shard.scenario.members for shard in shards])["bslp"].reward
    table = pd.read_parquet(run.run_dir / "backtest.parquet").query("policy == 'bslp'")
    table = sources.history.catalog.products[["sku", "location"]].merge(table, how="left")
    assert table.reward.to_numpy() == pytest.approx(reward, rel=1e-4)


def test_a_replay_that_makes_its_own_forecasts_meets_the_same_draws(config, sources, tmp_path):
    stored = sources.test_in_shards()
    origins = range(sources.time_split.warm, sources.history.periods)
    backtest = CatalogBacktest.of(config, sources.time_split)

    def rewards(scenario):
        shards = backtest.score(scenario, {"rule": TunedQuantile()}, Workers(scratch=tmp_path))
        return np.concatenate([scores["rule"].reward for _, scores in shards])

    replayed = rewards(CatalogScenario.to_forecast(stored.builder, origins))
    assert replayed == pytest.approx(rewards(stored), rel=1e-4)


def test_a_backfill_has_each_series_once_and_some_alone_are_the_same_series(config, run):
    span = run.as_of - timedelta(weeks=4), run.as_of - timedelta(days=1)
    summary = flows.backfill(*span, config.file)
    table = pd.read_parquet(summary.run_dir / "backfill.parquet").query("policy != 'retailer'")
    assert set(table.groupby("policy").sku.nunique()) == {table.sku.nunique()}
    assert set(table.policy.value_counts()) == {run.series}
    rewards = {name: total.reward for name, total in summary.catalogs[0].policies.items()}
    assert table.groupby("policy").reward.sum().to_dict() == pytest.approx(rewards)

    def demand(rows):
        simple = rows.query("policy == 'cover'").set_index(["sku", "location"])
        return simple.sales + simple.lost

    skus = sorted(set(table.sku))[::5]
    some = flows.backfill(*span, config.file, skus=skus).run_dir / "backfill.parquet"
    of_some = demand(pd.read_parquet(some))
    assert sorted(of_some.index.unique("sku")) == skus
    assert of_some.tolist() == pytest.approx(demand(table)[of_some.index].tolist(), rel=0.1)

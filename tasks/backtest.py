"""Every series under every policy, on Dask."""

from collections.abc import Iterable, Iterator

from ..pipelines.core.config_schema import BacktestConfig, LimitsConfig
from ..pipelines.core.time_split import TimeSplit
from ..pipelines.data.catalog import KEY
from ..pipelines.data.views import TradeView
from ..pipelines.evaluate.backtest import Shard, cut_shards, score_shard
from ..pipelines.evaluate.scores import Score, backtest_table, join_shards
from ..pipelines.model.bundle import load_policies
from ..pipelines.policies.base import Policy
from ..pipelines.policies.registry import Registry
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.validate.suites import validate_backtest
from ..pipelines.workspace import store
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.reuse import Artifact
from .cluster import Cluster
from .simulate import load_tests
from .stage import StageOutput, reusable


@reusable("Backtesting on held-out periods")
def backtest(
    out: StageOutput,
    trade: TradeView,
    scenarios: Artifact,
    trained: Artifact,
    registry: Registry,
    time_split: TimeSplit,
    settings: BacktestConfig,
    limits: LimitsConfig,
    seed: int,
) -> None:
    tests = load_tests(scenarios)
    policies = load_policies(trained.folder, registry)
    scores = score_on_dask(out.context.cluster, tests, policies, time_split, settings, limits, seed)
    table = backtest_table(trade.load().catalog.products[KEY], scores)
    validate_backtest(table)
    write_table(table, out.folder / "backtest.parquet")
    store.save(scores, out.folder)


def score_on_dask(
    cluster: Cluster,
    scenarios: Iterable[Scenario],
    policies: dict[str, Policy],
    time_split: TimeSplit,
    settings: BacktestConfig,
    limits: LimitsConfig,
    seed: int,
) -> dict[str, Score]:
    rows = []

    def shards() -> Iterator[Shard]:
        for part in scenarios:
            for shard in cut_shards(
                part, time_split.split - time_split.warm, settings, seed, limits
            ):
                rows.append(shard.scenario.members)
                yield shard

    return join_shards(cluster.map(score_shard, shards(), policies), rows)


def load_scores(scores: Artifact) -> dict[str, Score]:
    return store.load(dict[str, Score], scores.folder)

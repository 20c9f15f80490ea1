"""Every series under every policy, on Dask."""

from collections.abc import Iterable, Iterator

from ..pipelines import store
from ..pipelines.backtest.scores import Score, backtest_table, join_shards
from ..pipelines.backtest.shards import Shard, cut_shards, score_shard
from ..pipelines.config import Backtest, Limits
from ..pipelines.forecast.training import Timeline
from ..pipelines.ingest.history import KEY
from ..pipelines.ingest.views import View
from ..pipelines.policies.champion import load_policies
from ..pipelines.policies.policy import Policy
from ..pipelines.policies.registry import Registry
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.validate.suites import validate_backtest
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.reuse import Kept
from .cluster import Cluster
from .simulate import load_tests
from .stage import Output, reusable


@reusable("Backtesting on held-out periods")
def backtest(
    out: Output,
    trade: View,
    scenarios: Kept,
    trained: Kept,
    registry: Registry,
    timeline: Timeline,
    settings: Backtest,
    limits: Limits,
    seed: int,
) -> None:
    tests, policies = load_tests(scenarios), load_policies(trained.folder, registry)
    scores = score_on_dask(out.stages.cluster, tests, policies, timeline, settings, limits, seed)
    table = backtest_table(trade.load().products[KEY], scores)
    validate_backtest(table)
    write_table(table, out.folder / "backtest.parquet")
    store.save(scores, out.folder)


def score_on_dask(
    cluster: Cluster,
    scenarios: Iterable[Scenario],
    policies: dict[str, Policy],
    timeline: Timeline,
    settings: Backtest,
    limits: Limits,
    seed: int,
) -> dict[str, Score]:
    rows = []

    def shards() -> Iterator[Shard]:
        for part in scenarios:
            for shard in cut_shards(part, timeline.split - timeline.warm, settings, seed, limits):
                rows.append(shard.scenario.members)
                yield shard

    return join_shards(cluster.map(score_shard, shards(), policies), rows)


def load_scores(scores: Kept) -> dict[str, Score]:
    return store.load(dict[str, Score], scores.folder)

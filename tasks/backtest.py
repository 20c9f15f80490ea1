"""Stage 6: every series under every policy, on Dask."""

from pathlib import Path

from dask.system import CPU_COUNT

from ..pipelines import store
from ..pipelines.backtest.comparison import judge
from ..pipelines.backtest.scores import backtest_table, join_shards
from ..pipelines.backtest.shards import Score, Shard, cut_shards, score_shard
from ..pipelines.forecast.training import Timeline
from ..pipelines.ingest.history import History
from ..pipelines.policies.policy import Policy
from ..pipelines.policies.registry import POLICIES
from ..pipelines.simulate.scenario import Scenario
from ..pipelines.validate.suites import validate_backtest
from ..pipelines.workspace import Run, write_table
from .cluster import local_client
from .stage import stage

_DEFAULT_WORKERS = min(CPU_COUNT, 8)


@stage("Backtesting on held-out periods")
def backtest(run: Run, history_path: Path, scenarios: Path, trained: dict[str, Path]) -> Path:
    config, timeline = run.config, store.load(Timeline, run.stages / "timeline")
    policies = {name: store.load(POLICIES[name], path) for name, path in trained.items()}
    scenario = store.load(Scenario, scenarios / "test")
    shards = cut_shards(scenario, timeline.split - timeline.warm, config.backtest, config.seed)
    scores = score_on_dask(shards, policies, config.compute.workers or _DEFAULT_WORKERS)

    history = store.load(History, history_path)
    table = backtest_table(history, scores)
    validate_backtest(history, table)
    write_table(table, run.folder / "backtest.parquet")
    return store.save(judge(scores), run.stages / "verdict")


def score_on_dask(
    shards: list[Shard], policies: dict[str, Policy], workers: int
) -> dict[str, Score]:
    with local_client(min(workers, len(shards))) as client:
        jobs = [client.submit(score_shard, shard, policies, pure=False) for shard in shards]
        return join_shards(client.gather(jobs))

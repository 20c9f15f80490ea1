"""The stage that simulates every series under every policy, on Dask."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ..pipelines.data.catalog import KEY
from ..pipelines.evaluate.catalog_backtest import CatalogBacktest
from ..pipelines.evaluate.catalog_evaluation import Workers
from ..pipelines.evaluate.scores import backtest_table
from ..pipelines.evaluate.stored_scores import ScoreWriter
from ..pipelines.evaluate.training_artifacts import StoredBacktest
from ..pipelines.model.scenarios import ScenarioInputs
from ..pipelines.model.stage_results import StoredPolicies
from ..pipelines.policies.registry import Registry
from ..pipelines.validate.suites import validate_backtest, validate_scenario
from ..pipelines.workspace.files import UNFINISHED, writing_parquet
from .stage import RunContext, StageOutput, reusable


@reusable("Backtesting on held-out periods", StoredBacktest)
def backtest(
    out: StageOutput[StoredBacktest],
    inputs: ScenarioInputs,
    policies: StoredPolicies,
    registry: Registry,
    test: CatalogBacktest,
) -> None:
    """Score the trained policies on the test scenario, checking each shard as it is built."""
    scenarios = inputs.open()
    keys = scenarios.history.catalog.products[KEY]
    check = partial(validate_scenario, first=inputs.time_split.warm)
    writer = ScoreWriter(out.result.scores)
    with open_workers(out.context) as workers, writing_parquet(out.result.table_file) as append:
        shards = test.score(scenarios.test_in_shards(), policies.load(registry), workers, check)
        for rows, scores in shards:
            table = backtest_table(keys.iloc[rows], scores)
            validate_backtest(table)
            append(table)
            writer.add(rows, scores)
    writer.finish()


@contextmanager
def open_workers(context: RunContext) -> Iterator[Workers]:
    """Yield the run's cluster with a scratch folder. A remote one gets even the quick work."""
    cluster = context.cluster
    with TemporaryDirectory(prefix=UNFINISHED, dir=context.folder) as scratch:
        yield Workers(
            mapper=cluster.stream,
            quick_mapper=cluster.stream if cluster.compute.scheduler else map,
            scratch=Path(scratch),
        )

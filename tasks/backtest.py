"""The stage that simulates every series under every policy, on Dask."""

from ..pipelines.data.catalog import KEY
from ..pipelines.data.views import TradeView
from ..pipelines.evaluate.catalog_backtest import CatalogBacktest
from ..pipelines.evaluate.scores import backtest_table
from ..pipelines.evaluate.stored_scores import ScoreWriter
from ..pipelines.evaluate.training_artifacts import StoredBacktest
from ..pipelines.model.stage_results import StoredPolicies, StoredScenarios
from ..pipelines.policies.registry import Registry
from ..pipelines.validate.suites import validate_backtest
from ..pipelines.workspace.files import writing_parquet
from .stage import StageOutput, reusable


@reusable("Backtesting on held-out periods", StoredBacktest)
def backtest(
    out: StageOutput[StoredBacktest],
    trade: TradeView,
    scenarios: StoredScenarios,
    policies: StoredPolicies,
    registry: Registry,
    test: CatalogBacktest,
) -> None:
    """Score the trained policies on the test scenario."""
    keys = trade.open().catalog.products[KEY]
    shards = test.score(scenarios.tests(), policies.load(registry), out.context.cluster.stream)
    writer = ScoreWriter(out.result.scores)
    with writing_parquet(out.result.table_file) as append:
        for rows, scores in shards:
            table = backtest_table(keys.iloc[rows], scores)
            validate_backtest(table)
            append(table)
            writer.add(rows, scores)
    writer.finish()

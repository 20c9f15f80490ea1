"""Readers of what a retrain's stages left in the workspace, for studies that replay it."""

from typing import TypeVar

from backstock.pipelines.core.config import Config
from backstock.pipelines.evaluate.scores import ShardedScore
from backstock.pipelines.evaluate.stored_scores import StoredScores
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.simulate.markets.history import STORED_AS
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.workspace import store
from backstock.pipelines.workspace.shards import load_shards

P = TypeVar("P", bound=Policy)


def load_test_scenario(config: Config) -> Scenario:
    """Return the backtest's scenario, warm-up included. The catalog must fit in one shard."""
    folder = config.root / "stages" / "build_scenarios" / "test"
    ((_, scenario),) = load_shards(Scenario, folder, stored_as=STORED_AS)
    return scenario


def load_candidate(config: Config, kind: type[P], name: str) -> P:
    """Return that candidate as it was trained for the backtest."""
    return store.load(kind, config.root / "stages" / "train_policies" / name)


def load_scores(config: Config) -> dict[str, ShardedScore]:
    """Return the backtest's scores, by policy."""
    return StoredScores(config.root / "stages" / "backtest").load()

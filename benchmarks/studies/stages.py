"""Readers of what a retrain's stages left in the workspace, for studies that replay it."""

from typing import TypeVar

from backstock.pipelines.core.config import Config
from backstock.pipelines.data.views import SalesView, TradeView
from backstock.pipelines.evaluate.scores import ShardedScore
from backstock.pipelines.evaluate.stored_scores import StoredScores
from backstock.pipelines.model.scenarios import ScenarioInputs
from backstock.pipelines.model.stage_results import StoredDemand, StoredDemandModels
from backstock.pipelines.model.time_split import choose_time_split
from backstock.pipelines.policies.base import Policy
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.workspace import store

P = TypeVar("P", bound=Policy)


def load_test_scenario(config: Config) -> Scenario:
    """Return the backtest's scenario, warm-up included."""
    stages = config.root / "stages"
    trade = TradeView.of(SalesView.of(stages / "history"))
    inputs = ScenarioInputs(
        trade=trade,
        demand=StoredDemand.just_sealed(stages / "correct_demand"),
        models=StoredDemandModels.just_sealed(stages / "train_demand_model"),
        time_split=choose_time_split(trade.open(), config.backtest.periods),
        pricing=config.pricing,
    )
    return inputs.open().test()


def load_candidate(config: Config, kind: type[P], name: str) -> P:
    """Return that candidate as it was trained for the backtest."""
    return store.load(kind, config.root / "stages" / "train_policies" / name)


def load_scores(config: Config) -> dict[str, ShardedScore]:
    """Return the backtest's scores, by policy."""
    return StoredScores(config.root / "stages" / "backtest").load()

"""The results of all the stages from a history to its backtest, and the winner that they show."""

from dataclasses import dataclass
from pathlib import Path

from ..data.shardable import Shardable
from ..model.promotion import Incumbent
from ..model.stage_results import (
    StoredDemand,
    StoredDemandModels,
    StoredHistory,
    StoredPolicies,
    StoredPriceResponse,
    StoredScenarios,
)
from ..policies.registry import Registry
from ..workspace.reuse import StageResult
from .comparison import winner
from .simulator_check import SimulatorCheck, check_simulator
from .stored_scores import StoredScores


class StoredBacktest(StageResult):
    """Every policy's results in the held-out periods."""

    @property
    def scores(self) -> StoredScores:
        return StoredScores(self.folder)

    @property
    def table_file(self) -> Path:
        return self.folder / "backtest.parquet"


@dataclass(frozen=True, kw_only=True)
class TrainingArtifacts:
    """Each stage's stored result. Nothing is in memory until it is asked for."""

    history: StoredHistory
    demand: StoredDemand
    response: StoredPriceResponse | None
    """None without pricing."""
    models: StoredDemandModels
    scenarios: StoredScenarios
    policies: StoredPolicies
    backtest: StoredBacktest
    registry: Registry
    """What the stored policies are loaded with."""

    def winner(self, incumbent: Incumbent | None = None) -> str:
        """Name the candidate to refit. A fit incumbent's policy stays unless clearly beaten."""
        candidates = self.policies.candidates.load()
        rules = [name for name in candidates if self.registry.kinds[name].is_rule]
        defending = incumbent.policy if incumbent and not incumbent.unfit else None
        return winner(self.backtest.scores.load(), candidates, rules, defending)

    def held_out(self, history: Shardable) -> range:
        """Return the periods of the run's `history` that the backtest scores."""
        return range(self.history.time_split.split, history.periods)

    def check_simulator(self, seed: int) -> SimulatorCheck | None:
        """Replay the retailer's own orders in the held-out periods, and compare with its record."""
        history = self.history.open()
        return check_simulator(history, self.demand.smoothed(), self.held_out(history), seed)

    @property
    def table_files(self) -> list[Path]:
        """The stages' tables that each run keeps a copy of, under the same name."""
        files = [self.demand.table_file]
        if self.response is not None:
            files += [self.response.elasticity_file, self.response.cross_elasticity_file]
        return [*files, self.backtest.table_file]

"""What each training stage leaves on disk, with a typed way to write and read every part.

These objects hold a folder and a hash, and no data. So they are cheap to pass between tasks, and a
stage reads only the parts, and the shards, that it needs.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.config import Config
from ..core.sharding import Sharded
from ..core.time_split import TimeSplit
from ..data.shardable import ShardableHistory
from ..data.sharded_history import ShardedHistory, open_shards, save_in_shards
from ..data.views import SalesView, TradeView
from ..demand.censoring.demand import PointInTimeDemand, PointInTimeEstimate, SmoothedDemand
from ..demand.censoring.em import Correction
from ..demand.censoring.packed import PackedEstimate, PackedEstimates
from ..demand.elasticity.training import PriceResponseFit
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel
from ..demand.forecast.training import DemandFit
from ..policies.base import Policy
from ..policies.registry import Registry
from ..simulate.markets.history import STORED_AS
from ..simulate.scenario import Scenario
from ..supply.model import RetrainSupply
from ..workspace import store
from ..workspace.files import remove
from ..workspace.reuse import Artifact, StageResult
from ..workspace.shards import load_shards, save_shard
from .bundle import load_policies, save_policies
from .time_split import split_with_supply


def stored_supply(history_folder: Path) -> Artifact[RetrainSupply]:
    """Return where a `StoredHistory` keeps its supply models, so that no stage fits them again.

    They follow from its `TradeView` and its time split: a stage keyed on those may read them.
    """
    return Artifact(RetrainSupply, history_folder / "supply")


@dataclass(frozen=True, kw_only=True)
class StoredHistory:
    """The history that a retrain has read, and where its held-out periods begin."""

    folder: Path
    sales: SalesView
    trade: TradeView
    time_split: TimeSplit

    @staticmethod
    def save(history: ShardableHistory, folder: Path, config: Config) -> "StoredHistory":
        """Store the history in `folder`, in place of whatever is there."""
        remove(folder)
        save_in_shards(history, folder)
        sales = SalesView.of(folder)
        time_split, supply = split_with_supply(history, config.backtest.periods)
        stored_supply(folder).save(supply)
        return StoredHistory(
            folder=folder,
            sales=sales,
            trade=TradeView.of(sales),
            time_split=time_split,
        )

    @property
    def supply(self) -> Artifact[RetrainSupply]:
        return stored_supply(self.folder)

    def open(self) -> ShardedHistory:
        """Open all of it, for a stage that always runs. A reusable one is given a view."""
        return open_shards(self.folder)


class StoredDemand(StageResult):
    """Demand corrected for stock-outs: the `DemandEstimates`, packed shard by shard."""

    @property
    def table_file(self) -> Path:
        return self.folder / "demand.parquet"

    @property
    def correction(self) -> Artifact[Correction]:
        return Artifact(Correction, self.folder / "correction")

    def save_shard(self, rows: np.ndarray, estimates: PackedEstimates) -> None:
        save_shard(rows, estimates, self._shards)

    def point_in_time_estimate(self) -> Sharded[PointInTimeEstimate]:
        return self._packed("point_in_time").map(lambda _, part: part.unpacked(PointInTimeEstimate))

    def point_in_time(self) -> Sharded[PointInTimeDemand]:
        """Open the small part of that estimate which forecasts and policies are given."""
        return self._packed("point_in_time").map(lambda _, part: part.point_in_time())

    def smoothed_to_split(self) -> Sharded[SmoothedDemand]:
        return self._packed("smoothed_to_split").map(lambda _, part: part.unpacked(SmoothedDemand))

    def smoothed(self) -> Sharded[SmoothedDemand]:
        return self._packed("smoothed").map(lambda _, part: part.unpacked(SmoothedDemand))

    def _packed(self, estimate: str) -> Sharded[PackedEstimate]:
        return load_shards(PackedEstimate, self._shards, estimate)

    @property
    def _shards(self) -> Path:
        return self.folder / "shards"


class StoredPriceResponse(StageResult):
    """The price response, and its elasticities as tables for the user."""

    @property
    def fit(self) -> Artifact[PriceResponseFit]:
        return Artifact(PriceResponseFit, self.folder)

    @property
    def elasticity_file(self) -> Path:
        return self.folder / "elasticity.parquet"

    @property
    def cross_elasticity_file(self) -> Path:
        return self.folder / "cross_elasticity.parquet"


class StoredDemandModels(StageResult):
    """The hold-out demand model with its forecasts, and the model of all of history."""

    @property
    def fit(self) -> Artifact[DemandFit]:
        return Artifact(DemandFit, self.folder)

    def full_model(self) -> DemandModel:
        """Load only the model that was refitted on all of history."""
        return store.load(DemandModel, self.folder, "model")

    def holdout_model(self) -> DemandModel:
        """Load only the model as it stood at the split."""
        return store.load(DemandModel, self.folder, "holdout")

    def save_held_out(self, rows: np.ndarray, forecasts: Forecasts) -> None:
        save_shard(rows, forecasts, self.folder / "held_out")

    def held_out(self) -> Sharded[Forecasts]:
        """Open the hold-out model's forecasts for every series, from the warm-up on."""
        return load_shards(Forecasts, self.folder / "held_out")


class StoredScenarios(StageResult):
    """The scenarios to train and to refit on. That to test on is built by those who score it."""

    @property
    def train(self) -> Artifact[Scenario]:
        return Artifact(Scenario, self.folder / "train", STORED_AS)

    @property
    def refit(self) -> Artifact[Scenario]:
        return Artifact(Scenario, self.folder / "refit", STORED_AS)


class StoredPolicies(StageResult):
    """The candidates and the simple rule, fitted on the periods before the split."""

    @property
    def candidates(self) -> Artifact[tuple[str, ...]]:
        """The names of those that may win. The simple rule need not be among them."""
        return Artifact(tuple[str, ...], self.folder / "candidates")

    def save(self, policies: dict[str, Policy]) -> None:
        save_policies(policies, self.folder)

    def load(self, registry: Registry) -> dict[str, Policy]:
        return load_policies(self.folder, registry)


class StoredRefit(StageResult):
    """Policies refitted on all of history."""

    @property
    def champion_folder(self) -> Path:
        """The winner with its bundle, for `load_bundled_policy`."""
        return self.folder / "champion"

    @property
    def policies_folder(self) -> Path:
        """All that were refitted, for `load_policies`."""
        return self.folder / "policies"

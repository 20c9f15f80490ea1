"""The three scenarios of a retrain: to train the candidates, to test them, and to refit the winner.

| Scenario | Model and lead times | Replayed demand | Customers' price response |
|---|---|---|---|
| train | as of the split | smoothed up to the split | as of the split |
| test | as of the split | smoothed | from all of history, which the policies have not learnt |
| refit | from all of history | smoothed | from all of history |
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.config_schema import PricingConfig
from ..core.sharding import Sharded, take
from ..core.time_split import TimeSplit
from ..data.shardable import ShardableHistory
from ..data.views import TradeView
from ..demand.censoring.demand import PointInTimeDemand, SmoothedDemand
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel, ShardForecaster
from ..demand.forecast.training import DemandFit
from ..simulate.scenario import Scenario
from ..supply.model import CatalogSupply, RetrainSupply
from .builder import OutlookBuilder, ScenarioBuilder
from .shard_builder import ShardScenarioBuilder
from .stage_results import StoredDemand, StoredDemandModels, stored_supply


@dataclass(frozen=True)
class ScenarioSource:
    """What some series' scenario is built from. It can travel to the worker that uses it."""

    builder: ShardScenarioBuilder
    forecasts: Forecasts | ShardForecaster
    """Those of the builder's series, or what makes them."""

    def build(self, chosen: np.ndarray | None = None) -> Scenario:
        """Build the scenario of all its series, or of those at the `chosen` positions."""
        outlooks = self.builder.outlooks
        forecasts = self.forecasts
        if isinstance(forecasts, ShardForecaster):
            forecasts = forecasts.forecast(outlooks.history, outlooks.demand)
            forecasts = replace(forecasts, series=outlooks.rows)
        return self.builder.scenario(forecasts if chosen is None else take(forecasts, chosen))


@dataclass(frozen=True)
class CatalogScenario:
    """The scenario of every series. It is never stored, and is built a shard at a time."""

    builder: ScenarioBuilder
    forecasts: Callable[[np.ndarray], Forecasts | ShardForecaster]
    """Gives `ScenarioSource.forecasts` for some series."""

    @staticmethod
    def to_forecast(builder: ScenarioBuilder, origins: range) -> "CatalogScenario":
        """The scenario of a model whose forecasts at those origins have yet to be made."""
        return CatalogScenario(builder, partial(builder.outlooks.forecaster, origins))

    def source(self, series: np.ndarray) -> ScenarioSource:
        """Read those series, which are in rising order. Related ones must be taken together."""
        return ScenarioSource(self.builder.take(series), self.forecasts(series))


@dataclass(frozen=True, kw_only=True)
class RetrainScenarios:
    """Builds each from the demand stages' results, reading no more series than it needs."""

    history: ShardableHistory
    time_split: TimeSplit
    supply: RetrainSupply
    point_in_time: Sharded[PointInTimeDemand]
    smoothed_to_split: Sharded[SmoothedDemand]
    smoothed: Sharded[SmoothedDemand]
    fit: DemandFit
    held_out: Sharded[Forecasts]
    """The hold-out model's forecasts for every series, from the warm-up on."""
    pricing: PricingConfig

    def train(self) -> Scenario:
        """A sample of the series, up to the split."""
        outlooks = self._outlooks(self.time_split.split, self.fit.holdout, self.supply.holdout)
        builder = ScenarioBuilder(outlooks, self.smoothed_to_split, self.fit.holdout.response)
        return builder.scenario(self.fit.training_forecasts, self.fit.training_series)

    def test_in_shards(self) -> CatalogScenario:
        """All series from the warm-up on."""
        outlooks = self._outlooks(self.time_split.split, self.fit.holdout, self.supply.holdout)
        builder = ScenarioBuilder(outlooks, self.smoothed, self.fit.model.response)
        return CatalogScenario(builder, self.held_out.take)

    def test(self) -> Scenario:
        """The same, built whole."""
        return self.test_in_shards().source(np.arange(self.history.series)).build()

    def refit(self) -> Scenario:
        """The series of `train`, to the end of history."""
        outlooks = self._outlooks(self.history.periods, self.fit.model, self.supply.full)
        builder = ScenarioBuilder(outlooks, self.smoothed, self.fit.model.response)
        return builder.scenario(self.fit.training_forecasts, self.fit.training_series)

    def _outlooks(self, period: int, model: DemandModel, supply: CatalogSupply) -> OutlookBuilder:
        return OutlookBuilder.as_of(
            period, self.history, self.point_in_time, model, self.pricing, supply
        )


@dataclass(frozen=True, kw_only=True)
class ScenarioInputs:
    """All that a retrain's scenarios depend on, as the stages before have stored it."""

    trade: TradeView
    demand: StoredDemand
    models: StoredDemandModels
    time_split: TimeSplit
    pricing: PricingConfig

    def open(self) -> RetrainScenarios:
        return RetrainScenarios(
            history=self.trade.open(),
            time_split=self.time_split,
            supply=stored_supply(self.trade.folder).load(),
            point_in_time=self.demand.point_in_time(),
            smoothed_to_split=self.demand.smoothed_to_split(),
            smoothed=self.demand.smoothed(),
            fit=self.models.fit.load(),
            held_out=self.models.held_out(),
            pricing=self.pricing,
        )

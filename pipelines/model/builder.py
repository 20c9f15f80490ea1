"""The one way from a demand model and a history to an outlook, and on to a scenario.

Training, the backtest, the incumbent's replay, a backfill and tonight's order all go through it, so
a simulated period's outlook is what `recommend` would have seen on that night. The builders here
stand for a whole catalog, and hold only a row per series; `take` gives one that does the work.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.config_schema import PricingConfig
from ..core.sharding import Mapper, Sharded
from ..data.rates import rated_catalog
from ..data.sales_history import SalesHistory
from ..data.shardable import ShardableHistory, ShardableSales
from ..demand.censoring.demand import PointInTimeDemand, SmoothedDemand
from ..demand.elasticity.model import PriceResponse
from ..demand.forecast.catalog_inputs import CatalogInputs
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel, ShardForecaster
from ..simulate.decision import SeriesKeys
from ..simulate.scenario import Scenario
from ..supply.lead_times import fit_supply_model
from ..supply.model import CatalogSupply, SupplyModel
from .shard_builder import ShardOutlookBuilder, ShardScenarioBuilder
from .time_split import horizons_needed


@dataclass(frozen=True, kw_only=True)
class OutlookBuilder:
    """A demand model, set to work on a catalog. Nothing that it builds uses hindsight."""

    history: ShardableSales
    demand: Sharded[PointInTimeDemand]
    model: DemandModel
    supply: CatalogSupply | SupplyModel
    pricing: PricingConfig

    @staticmethod
    def as_of(
        period: int,
        history: ShardableHistory,
        demand: Sharded[PointInTimeDemand],
        model: DemandModel,
        pricing: PricingConfig,
        supply: CatalogSupply | None = None,
    ) -> "OutlookBuilder":
        """With lead times, and costs that are given as rates, as known when `period` began.

        `supply` is the model as of then, if it is at hand.
        """
        return OutlookBuilder(
            history=history.sales.with_catalog(rated_catalog(history.sales, period)),
            demand=demand,
            model=model,
            supply=supply or fit_supply_model(history, period),
            pricing=pricing,
        )

    @cached_property
    def horizons(self) -> int:
        """Periods ahead that the orders need forecasts for."""
        return horizons_needed(self.history.catalog, self.supply)

    @property
    def response(self) -> PriceResponse | None:
        """The price response that policies believe in; None unless they may set prices."""
        return self.model.response if self.pricing.enabled else None

    @property
    def keys(self) -> SeriesKeys:
        """For the constraints to say which series they couple."""
        return SeriesKeys(self.history.series, self._feature_inputs.related)

    def take(self, series: np.ndarray, sales: SalesHistory | None = None) -> ShardOutlookBuilder:
        """Read those series, which are in rising order. Related ones must be taken together.

        `sales` is their history, if it is at hand. The outlooks have the lead times of the whole
        catalog, unless the result is `narrowed`.
        """
        history = self.history.take(series) if sales is None else sales
        supply = self.supply.take(series)
        unused = self.supply.longest_lead_time - supply.longest_lead_time
        pmf = np.pad(supply.lead_time_pmf, ((0, 0), (0, unused)))
        return ShardOutlookBuilder(
            rows=series,
            history=history,
            demand=self.demand.take(series),
            # An outlook is given its forecasts, and the effects stand in for the response.
            model=replace(self.model, forecaster=None, response=None),
            effects=self.response.over(history.catalog) if self.response else None,
            supply=replace(supply, lead_time_pmf=pmf),
            pricing=self.pricing,
        )

    def tonight(self, mapper: Mapper = map) -> Callable[[np.ndarray], ShardForecaster]:
        """Return a function from a shard's series to what forecasts them from all of history."""
        return self.model.tonight(self._feature_inputs, self.horizons, mapper)

    def forecaster(self, origins: range, series: np.ndarray) -> ShardForecaster:
        """Return what forecasts those series, at each origin from the periods before it."""
        return self.model.shard_forecaster(origins, series, self._feature_inputs, self.horizons)

    @cached_property
    def _feature_inputs(self) -> CatalogInputs:
        return self.model.feature_inputs(self.history, self.demand)


@dataclass(frozen=True)
class ScenarioBuilder:
    """Sets a builder's outlooks against what really happened, as far as hindsight can tell."""

    outlooks: OutlookBuilder
    demand: Sharded[SmoothedDemand]
    """What is replayed. Scenarios end where it does."""
    response: PriceResponse | None
    """The simulated customers'. It may differ from the one that policies believe in."""

    def shards(self) -> list[np.ndarray]:
        """Products that are related under either response share a shard."""
        history = self.outlooks.history
        responses = (self.outlooks.response, self.response)
        groups = [response.group_codes(history.catalog) for response in responses if response]
        return history.shards(*groups)

    def take(self, series: np.ndarray) -> ShardScenarioBuilder:
        """Read those series, which are in rising order. Related ones must be taken together."""
        outlooks = self.outlooks.take(series)
        effects = self.response.over(outlooks.history.catalog) if self.response else None
        return ShardScenarioBuilder(outlooks, self.demand.take(series), effects)

    def scenario(self, forecasts: Forecasts, among: np.ndarray) -> Scenario:
        """The scenario of the forecasts' series, from their first origin on.

        Only the series `among` are read: the forecasts' and their relatives, in rising order.
        """
        return self.take(among).scenario(forecasts)

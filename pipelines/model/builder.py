"""The one way from a demand model and a history to an outlook, and on to a scenario.

Training, the backtest, the incumbent's replay, a backfill and tonight's order all go through it, so
a simulated period's outlook is what `recommend` would have seen on that night. The builders here
stand for a whole catalog, and hold only a row per series; `take` gives one that does the work.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.config_schema import PricingConfig
from ..core.sharding import Mapper, Sharded, gather, take
from ..data.catalog import Catalog
from ..data.rates import rated_catalog
from ..data.shardable import ShardableHistory, ShardableSales
from ..demand.censoring.demand import PointInTimeDemand, SmoothedDemand
from ..demand.elasticity.model import PriceResponse
from ..demand.forecast.catalog_inputs import CatalogInputs
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel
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
    rated: Catalog | None = None
    """The catalog with the costs of an earlier day, if outlooks are to have those."""

    @staticmethod
    def as_of(
        period: int,
        history: ShardableHistory,
        demand: Sharded[PointInTimeDemand],
        model: DemandModel,
        pricing: PricingConfig,
    ) -> "OutlookBuilder":
        """With lead times, and costs that are given as rates, as known when `period` began."""
        return OutlookBuilder(
            history=history.sales,
            demand=demand,
            model=model,
            supply=fit_supply_model(history, period),
            pricing=pricing,
            rated=rated_catalog(history.sales.take(np.arange(history.series)), period),
        )

    @property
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
        response = self.model.response
        group = None if response is None else response.over(self.history.catalog).group
        return SeriesKeys(self.history.series, group)

    def take(self, series: np.ndarray) -> ShardOutlookBuilder:
        """Read those series, which are in rising order. Related ones must be taken together.

        Its outlooks have the lead times of the whole catalog, unless it is `narrowed`.
        """
        history = self.history.take(series)
        if self.rated is not None:
            history = replace(history, catalog=take(self.rated, series))
        supply = self.supply.take(series)
        unused = self.supply.longest_lead_time - supply.longest_lead_time
        return ShardOutlookBuilder(
            rows=series,
            history=history,
            demand=self.demand.take(series),
            model=replace(self.model, forecaster=None),  # An outlook is given its forecasts.
            supply=replace(
                supply, lead_time_pmf=np.pad(supply.lead_time_pmf, ((0, 0), (0, unused)))
            ),
            pricing=self.pricing,
        )

    def forecast_tonight(self, mapper: Mapper = map) -> Forecasts:
        """For every series, from all of the history."""
        inputs = self._feature_inputs
        return self.model.forecast(inputs.history, inputs.demand, self.horizons, mapper)

    def forecast(self, origins: range, series: np.ndarray) -> Forecasts:
        """For some series, at each origin from the periods before it."""
        return self.model.forecast_from(origins, series, self._feature_inputs, self.horizons)

    def forecast_shards(
        self, origins: range, shards: list[np.ndarray], mapper: Mapper
    ) -> Iterator[tuple[np.ndarray, Forecasts]]:
        """As `forecast`, for every series, one shard at a time."""
        inputs = self._feature_inputs
        return self.model.forecast_shards(origins, inputs, shards, self.horizons, mapper)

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
        groups = [response.over(history.catalog).group for response in responses if response]
        return history.shards(*groups)

    def take(self, series: np.ndarray) -> ShardScenarioBuilder:
        """Read those series, which are in rising order. Related ones must be taken together."""
        outlooks = self.outlooks.take(series)
        return ShardScenarioBuilder(outlooks, self.demand.take(series), self.response)

    def scenario(self, forecasts: Forecasts, among: np.ndarray) -> Scenario:
        """The scenario of the forecasts' series, from their first origin on.

        Only the series `among` are read: the forecasts' and their relatives, in rising order.
        """
        return self.take(among).scenario(forecasts)

    def scenarios(
        self, forecasts: Iterable[tuple[np.ndarray, Forecasts]], *, as_one: bool
    ) -> Iterator[Scenario]:
        """A scenario for each of the `shards` and its forecasts, or all of them `as_one`."""
        if as_one:
            series = self.outlooks.history.series
            forecasts = Sharded.of(gather(forecasts, series), series)
        return (self.scenario(part, rows) for rows, part in forecasts)

    def forecast_scenarios(
        self, origins: range, mapper: Mapper, *, as_one: bool
    ) -> Iterator[Scenario]:
        """As `scenarios`, for a stored model whose forecasts have yet to be made."""
        forecasts = self.outlooks.forecast_shards(origins, self.shards(), mapper)
        return self.scenarios(forecasts, as_one=as_one)

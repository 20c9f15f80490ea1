"""The fitted demand model that a champion stores, and how it forecasts a catalog."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.sharding import Mapper, Sharded, in_shards
from ...data.sales_history import SalesHistory
from ...data.shardable import ShardableSales
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PriceEffects, PriceResponse
from .catalog_inputs import CatalogInputs
from .cold_start import ColdStart
from .dispersion import Dispersion
from .features import Features
from .forecasts import Forecasts
from .inputs import FeatureInputs, SalesIndex
from .models.registry import load_forecaster
from .online_share import ShareModel
from .protocol import SavedForecaster, predict_mean
from .rows import every_row
from .schema import FeatureSchema


@dataclass(frozen=True)
class DemandModel:
    """All that was learnt about demand: its mean, its dispersion, and what moves it."""

    schema: FeatureSchema
    horizons: int
    """The periods ahead that it was trained to forecast."""
    forecaster: SavedForecaster | None
    """The model of the mean. None stands for the recent average."""
    dispersion: Dispersion
    response: PriceResponse | None = None
    """How demand answers regular prices, if that was fitted."""
    share_model: ShareModel | None = None
    """The online share of demand, if the history has two channels."""

    def feature_inputs(
        self, history: ShardableSales, demand: Sharded[PointInTimeDemand]
    ) -> CatalogInputs:
        """Return the inputs of the features under this model's price response."""
        return CatalogInputs(history, demand, self.response)

    def tonight(
        self, inputs: CatalogInputs, horizons: int, mapper: Mapper = map
    ) -> Callable[[np.ndarray], "ShardForecaster"]:
        """Return a function from a shard's series to its forecaster for tonight, with cold start.

        The series that new ones take their forecast from are forecast here, on the `mapper`.
        """
        origins = range(inputs.history.periods, inputs.history.periods + 1)

        def forecast_mean(series: np.ndarray) -> np.ndarray:
            mean = np.empty((len(series), horizons), np.float32)
            shards = inputs.in_shards(series)
            for rows, forecasts in self.forecast_shards(origins, inputs, shards, horizons, mapper):
                position = np.searchsorted(series, rows).clip(max=len(series) - 1)
                is_asked = series[position] == rows
                mean[position[is_asked]] = forecasts.mean[is_asked, 0]
            return mean

        cold_start = ColdStart.of(inputs.history, forecast_mean)

        def of_shard(series: np.ndarray) -> ShardForecaster:
            forecaster = self.shard_forecaster(origins, series, inputs, horizons)
            return replace(forecaster, cold_start=cold_start.take(series))

        return of_shard

    def shard_forecaster(
        self, origins: range, series: np.ndarray, inputs: CatalogInputs, horizons: int
    ) -> "ShardForecaster":
        """Return what forecasts those series on a worker. Related series must be among them."""
        return ShardForecaster(
            # The effects stand in for the response, which has a row for every series.
            model=replace(self, response=None),
            origins=origins,
            horizons=horizons,
            effects=inputs.effects_of(series),
            shared_indices=inputs.shared_indices(series),
        )

    def forecast_shards(
        self,
        origins: range,
        inputs: CatalogInputs,
        shards: Sequence[np.ndarray],
        horizons: int,
        mapper: Mapper = map,
        needed: np.ndarray | None = None,
    ) -> Iterator[tuple[np.ndarray, Forecasts]]:
        """Yield each shard's series and forecasts. An origin uses only the periods before it.

        `needed` is `ShardForecaster.needed` for the whole catalog.
        """

        def job(series: np.ndarray) -> _Job:
            forecaster = self.shard_forecaster(origins, series, inputs, horizons)
            if needed is not None:
                forecaster = replace(forecaster, needed=needed[series])
            demand = replace(inputs.demand.take(series), channels=())
            return forecaster, inputs.history.take(series), demand

        for series, forecasts in in_shards(_forecast_shard, job, shards, mapper):
            yield series, replace(forecasts, series=series)


@dataclass(frozen=True, kw_only=True)
class ShardForecaster:
    """All that some series' forecasts need besides their own past. It can travel with a job."""

    model: DemandModel
    origins: range
    horizons: int
    effects: PriceEffects | None
    shared_indices: dict[str, SalesIndex]
    cold_start: ColdStart | None = None
    needed: np.ndarray | None = None
    """Per series: the horizons that are forecast, if not all. Later ones repeat the last."""

    def up_to(self, horizons: int) -> "ShardForecaster":
        """Return one that forecasts only the first `horizons`."""
        cold_start = self.cold_start
        if cold_start is not None:
            cold_start = replace(cold_start, mean=cold_start.mean[:, :horizons])
        return replace(self, horizons=horizons, cold_start=cold_start)

    def forecast(self, history: SalesHistory, demand: PointInTimeDemand) -> Forecasts:
        """Forecast from the past of the series that it was made for. They are numbered from 0."""
        demand = replace(demand, channels=())
        inputs = FeatureInputs(history, demand, self.effects, self.shared_indices)
        features = Features(inputs, self.model.schema, self.horizons, self.needed)
        series = np.arange(history.series)
        rows = every_row(series, self.origins, features.needed)
        forecasts = Forecasts.from_mean(
            predict_mean(load_forecaster(self.model.forecaster), features, rows),
            series=series,
            origins=self.origins,
            features=features,
            dispersion=self.model.dispersion,
        )
        return forecasts if self.cold_start is None else self.cold_start.apply(forecasts)


_Job = tuple[ShardForecaster, SalesHistory, PointInTimeDemand]


def _forecast_shard(job: _Job) -> Forecasts:
    forecaster, history, demand = job
    return forecaster.forecast(history, demand)

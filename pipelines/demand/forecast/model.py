"""The fitted demand model that a champion stores, and how it forecasts a catalog."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.sharding import Mapper, gather, in_shards, take
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PriceResponse
from .cold_start import with_cold_start
from .dispersion import Dispersion
from .features import Features
from .forecasts import Forecasts
from .inputs import FeatureInputs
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

    def forecast(
        self, history: SalesHistory, demand: PointInTimeDemand, horizons: int, mapper: Mapper = map
    ) -> Forecasts:
        """Return tonight's forecasts for every series, new ones included."""
        tonight = range(history.periods, history.periods + 1)
        inputs = self.feature_inputs(history, demand)
        parts = self.forecast_shards(tonight, inputs, inputs.shards(), horizons, mapper)
        return with_cold_start(history, gather(parts, history.series))

    def feature_inputs(self, history: SalesHistory, demand: PointInTimeDemand) -> FeatureInputs:
        """Return the inputs of the features under this model's price response."""
        return FeatureInputs.of(history, demand, self.response)

    def forecast_from(
        self, origins: range, series: np.ndarray, feature_inputs: FeatureInputs, horizons: int
    ) -> Forecasts:
        """Return the forecasts of only those `series`, from the inputs of the whole catalog."""
        needed = feature_inputs.with_related(series)
        inputs = feature_inputs.take(needed)
        forecasts = gather(
            self.forecast_shards(origins, inputs, inputs.shards(), horizons), len(needed)
        )
        return replace(take(forecasts, np.searchsorted(needed, series)), series=series)

    def forecast_shards(
        self,
        origins: range,
        feature_inputs: FeatureInputs,
        shards: Sequence[np.ndarray],
        horizons: int,
        mapper: Mapper = map,
    ) -> Iterator[tuple[np.ndarray, Forecasts]]:
        """Yield each shard's series and forecasts. An origin uses only the periods before it."""
        # The inputs hold the price effects already, so no worker needs to be sent the response.
        work = partial(replace(self, response=None)._forecast_shard, origins, horizons)
        for series, forecasts in in_shards(work, feature_inputs.take, shards, mapper):
            yield series, replace(forecasts, series=series)

    def _forecast_shard(self, origins: range, horizons: int, inputs: FeatureInputs) -> Forecasts:
        features = Features(inputs, self.schema, horizons)
        series = np.arange(inputs.history.series)
        rows = every_row(series, origins, horizons)
        mean = predict_mean(load_forecaster(self.forecaster), features, rows)
        return Forecasts.from_mean(
            mean, series=series, origins=origins, features=features, dispersion=self.dispersion
        )

"""A fitted demand model, and its forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...core.sharding import Mapper, gather, in_shards, take
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand
from ..elasticity.model import PriceResponse
from .dispersion import Dispersion, distribution
from .features import Features, FeatureSchema, Rows
from .inputs import FeatureInputs
from .online_share import ShareModel
from .trees import predict_mean

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Forecasts:
    """Made for some series at consecutive origins."""

    series: np.ndarray
    first: int
    level: np.ndarray
    """Recent demand per period: series x every origin from 0."""
    mean: np.ndarray
    """Series x origins from `first` x horizons."""
    variance: np.ndarray
    correlation: float
    borrowed: np.ndarray | None = None
    """Tonight: whether a series is new, and has the forecast of its category."""


@dataclass(frozen=True)
class DemandModel:
    schema: FeatureSchema
    horizons: int
    trees: str | None
    dispersion: Dispersion
    response: PriceResponse | None = None
    share_model: ShareModel | None = None

    def forecast(
        self, history: SalesHistory, demand: PointInTimeDemand, horizons: int, mapper: Mapper = map
    ) -> Forecasts:
        """Tonight's forecasts, for every series."""
        tonight = range(history.periods, history.periods + 1)
        feature_inputs = self.feature_inputs(history, demand)
        parts = self.by_shard(tonight, feature_inputs, feature_inputs.shards(), horizons, mapper)
        return _lend(history, gather(parts, history.series))

    def feature_inputs(self, history: SalesHistory, demand: PointInTimeDemand) -> FeatureInputs:
        return FeatureInputs.of(history, demand, self.response)

    def forecast_from(
        self, origins: range, series: np.ndarray, feature_inputs: FeatureInputs, horizons: int
    ) -> Forecasts:
        """For some series only."""
        needed = feature_inputs.take(rows := feature_inputs.with_related(series))
        made = gather(self.by_shard(origins, needed, needed.shards(), horizons), len(rows))
        return replace(take(made, np.searchsorted(rows, series)), series=series)

    def by_shard(
        self,
        origins: range,
        feature_inputs: FeatureInputs,
        shards: Sequence[np.ndarray],
        horizons: int,
        mapper: Mapper = map,
    ) -> Iterator[tuple[np.ndarray, Forecasts]]:
        """At each origin, from the periods before it."""
        work = partial(replace(self, response=None)._forecast_shard, origins, horizons)
        for rows, made in in_shards(work, feature_inputs.take, shards, mapper):
            yield rows, replace(made, series=rows)

    def _forecast_shard(
        self, origins: range, horizons: int, feature_inputs: FeatureInputs
    ) -> Forecasts:
        features = Features(feature_inputs, self.schema, horizons)
        series = np.arange(feature_inputs.history.series)
        mean = predict_mean(self.trees, features, every_row(series, origins, horizons))
        return with_spread(features, self.dispersion, series, origins, mean)


def borrowers(history: SalesHistory) -> np.ndarray:
    """The new series that have a category with sales to borrow from."""
    category = history.catalog.products.category
    selling = set(category[_lenders(history)]) - {""}
    return (history.catalog.products.new & category.isin(selling)).to_numpy()


def has_forecast(history: SalesHistory) -> np.ndarray:
    return (history.observations.launch < history.periods) | borrowers(history)


def _lenders(history: SalesHistory) -> np.ndarray:
    recent = history.observations.units[:, -history.calendar.weeks(13) :]
    return (recent > 0).any(axis=1) & ~history.catalog.products.discontinued.to_numpy()


def _lend(history: SalesHistory, tonight: Forecasts) -> Forecasts:
    """A new series takes its category's median forecast, at its location if that sells the
    category. Its standard deviation is as large as the mean, for products differ that much."""
    products = history.catalog.products
    lenders = _lenders(history)
    mean = tonight.mean.copy()
    variance = tonight.variance.copy()
    borrowed = borrowers(history)
    for (category, location), new in products[borrowed].groupby(["category", "location"]):
        alike = lenders & (products.category == category).to_numpy()
        here = alike & (products.location == location).to_numpy()
        median = np.median(tonight.mean[here if here.any() else alike], axis=0)
        mean[new.index] = median
        variance[new.index] = median * (1 + median)
    return replace(tonight, mean=mean, variance=variance, borrowed=borrowed)


def every_row(series: np.ndarray, origins: range, horizons: int) -> Rows:
    """In the order of a flattened series x origins x horizons array."""
    axes = np.meshgrid(series, np.array(origins, int), np.arange(horizons), indexing="ij")
    return Rows(*(axis.ravel() for axis in axes))


def with_spread(
    features: Features, dispersion: Dispersion, series: np.ndarray, origins: range, mean: np.ndarray
) -> Forecasts:
    """`mean` is in the order of `every_row`."""
    shape = (len(series), len(origins), features.horizons)
    variance = dispersion.variance(features, every_row(series, origins, features.horizons), mean)
    return Forecasts(
        series=series,
        first=origins.start,
        level=features.level[series].astype(np.float32),
        mean=mean.reshape(shape).astype(np.float32),
        variance=variance.reshape(shape).astype(np.float32),
        correlation=dispersion.correlation,
    )


def forecast_table(history: SalesHistory, tonight: Forecasts, mapper: Mapper = map) -> pd.DataFrame:
    """A row per series with a forecast and coming period, with the mean and its quantiles."""
    mean = tonight.mean[:, 0].astype(float)
    variance = tonight.variance[:, 0]
    parts = in_shards(
        _quantiles, lambda rows: (mean[rows], variance[rows]), history.shards(), mapper
    )
    names = (f"q{round(100 * level):02}" for level in QUANTILES)
    quantiles = dict(zip(names, gather(parts, history.series), strict=True))
    cells = np.broadcast_to(has_forecast(history)[:, None], mean.shape)
    return history.table(cells, history.periods, mean=mean, **quantiles)


def _quantiles(moments: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    return tuple(map(distribution(*moments).ppf, QUANTILES))

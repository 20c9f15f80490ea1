"""Fit the demand model twice, at the split and on all of history, and measure the first fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.config_schema import ForecastConfig
from ...core.sharding import Mapper, Sharded
from ...core.time_split import TimeSplit
from ...data.shardable import ShardableSales
from ..censoring.demand import PointInTimeDemand, PointInTimeEstimate
from ..elasticity.model import PriceResponse
from ..elasticity.training import PriceResponseFit
from .accuracy import Accuracy, measure_accuracy
from .catalog_inputs import CatalogInputs
from .cross_fitting import cross_fit
from .dispersion import Dispersion, fit_dispersion
from .features import Features
from .forecasts import Forecasts
from .inputs import FeatureInputs
from .kalman import best_signal_to_noise
from .model import DemandModel
from .models.recent_average import RecentAverage
from .models.registry import DEFAULT_METHOD, METHODS
from .online_share import fit_share_model
from .openmp import fitting_threads
from .protocol import Forecaster, ForecasterTrainer, TrainerSettings, predict_mean
from .rows import ForecastRows, every_row
from .schema import choose_schema

_MIN_CELLS = 1_000
_MIN_PERIODS = 16
"""With fewer series-periods or periods before the split, a forecaster would learn noise."""

_MAX_CELLS = 1_000_000
"""The series-periods that the forecaster learns from."""
_SLOWEST_SERIES = 50
"""So many of the series that need the most horizons are learnt from too, to teach the far ones."""
_MAX_POLICY_ROWS = 800_000
_MIN_POLICY_SERIES = 100
"""The size of the sample that the policies train on. The minimum comes first."""
_MAX_SCORED_ROWS = 400_000
"""The rows that the dispersion is fitted on, and that the accuracy is measured on."""


@dataclass(frozen=True)
class DemandFit:
    """The result of training the demand model."""

    model: DemandModel
    """The model that was fitted on all of history."""
    holdout: DemandModel
    """The model that was fitted on the periods before the split."""
    training_series: np.ndarray
    """The series that the forecaster learnt from."""
    training_forecasts: Forecasts
    """Cross-fitted forecasts for a sample of those series. The policies train on them."""
    accuracy: Accuracy | None
    """The hold-out model's accuracy from the split on; None if there was no demand to score."""
    importance: dict[str, float]
    """Each feature's share of the fit of `model`, largest first."""


@dataclass(frozen=True)
class _TrainingData:
    """The part of the catalog that the model learns from. Rows number its series from 0."""

    series: np.ndarray
    """Its series' rows in the catalog."""
    policy_sample: np.ndarray
    """The positions among those of the series that the policies train on."""
    inputs: FeatureInputs
    features: Features
    estimate: PointInTimeEstimate
    drawn_demand: np.ndarray
    """Series x periods: sales plus a draw of the lost sales, whose mean would vary too little."""


def fit_demand_model(
    history: ShardableSales,
    demand: Sharded[PointInTimeEstimate],
    time_split: TimeSplit,
    options: ForecastConfig,
    seed: int,
    responses: PriceResponseFit | None = None,
    *,
    needed: np.ndarray | None = None,
    method: str = DEFAULT_METHOD,
) -> DemandFit:
    """Fit the hold-out model and the full one, and forecast the past out of sample.

    `needed` gives each series' own horizons, where a few need far more than the others.
    """
    split = time_split.split
    horizons = time_split.horizons
    generator = np.random.default_rng(seed)
    holdout_response = responses.holdout if responses else None
    full_response = responses.full if responses else None
    data = _training_data(history, demand, holdout_response, time_split, needed, options, generator)
    features = data.features

    trainer = choose_trainer(features, split, search=options.grid_search, seed=seed, method=method)
    origins = range(time_split.first, history.periods)
    rows = every_row(data.policy_sample, origins, features.needed[data.policy_sample])
    with fitting_threads() as threads:
        final_fit = threads.submit(trainer.fit_before, history.periods, final=True)
        holdout_forecaster = threads.submit(trainer.fit_before, split).result()
        mean = cross_fit(trainer, holdout_forecaster, features, rows, time_split, threads.map)
        full_dispersion = threads.submit(_dispersion_before, history.periods, data, rows, mean)
        dispersion = _dispersion_before(split, data, rows, mean)
        accuracy = _accuracy_from(split, data, holdout_forecaster, dispersion, generator)
        full_forecaster = final_fit.result()
        dispersions = {split: dispersion, history.periods: full_dispersion.result()}

    def model_at(stop: int, forecaster: Forecaster, response: PriceResponse | None) -> DemandModel:
        observations = data.inputs.history.observations
        return DemandModel(
            schema=features.schema,
            horizons=horizons,
            forecaster=forecaster.save(),
            dispersion=dispersions[stop],
            response=response,
            share_model=fit_share_model(
                observations, PointInTimeDemand.of(data.estimate), stop, seed
            ),
        )

    holdout = model_at(split, holdout_forecaster, holdout_response)
    cross_fitted = Forecasts.from_mean(
        mean,
        series=data.policy_sample,
        origins=origins,
        features=features,
        dispersion=holdout.dispersion,
    )
    return DemandFit(
        model=model_at(history.periods, full_forecaster, full_response),
        holdout=holdout,
        training_series=data.series,
        training_forecasts=replace(cross_fitted, series=data.series[data.policy_sample]),
        accuracy=accuracy,
        importance=full_forecaster.importance(),
    )


def choose_trainer(
    features: Features, split: int, *, search: bool, seed: int, method: str = DEFAULT_METHOD
) -> ForecasterTrainer:
    """Return the `method`'s trainer, or the recent average if there is too little to learn from."""
    observed_cells = (~np.isnan(features.neutral_demand[:, :split])).sum()
    if observed_cells < _MIN_CELLS or split < _MIN_PERIODS:
        return RecentAverage()
    settings = TrainerSettings(split=split, grid_search=search, seed=seed)
    return METHODS[method].trainer(features, settings)


def forecast_held_out(
    history: ShardableSales,
    point_in_time: Sharded[PointInTimeDemand],
    holdout: DemandModel,
    time_split: TimeSplit,
    mapper: Mapper = map,
    needed: np.ndarray | None = None,
) -> Iterator[tuple[np.ndarray, Forecasts]]:
    """Yield each shard's series, and the hold-out model's forecasts from the warm-up on."""
    inputs = holdout.feature_inputs(history, point_in_time)
    origins = range(time_split.warm, history.periods)
    shards = inputs.shards()
    return holdout.forecast_shards(origins, inputs, shards, time_split.horizons, mapper, needed)


def _training_data(
    history: ShardableSales,
    demand: Sharded[PointInTimeEstimate],
    response: PriceResponse | None,
    time_split: TimeSplit,
    needed: np.ndarray | None,
    options: ForecastConfig,
    generator: np.random.Generator,
) -> _TrainingData:
    """Sample the series to learn from, build their features, and draw their demand."""
    split = time_split.split
    schema = choose_schema(history, options.holidays)
    point_in_time = demand.map(lambda _, estimate: PointInTimeDemand.of(estimate))
    catalog_inputs = CatalogInputs(history, point_in_time, response)
    series, policy_sample = _sample_series(catalog_inputs, time_split, needed, generator)
    inputs = catalog_inputs.take(series)
    if options.smoothing == "kalman":
        signal_to_noise = best_signal_to_noise(inputs.demand.units[:, :split])
        schema = replace(schema, signal_to_noise=signal_to_noise)
    estimate = demand.take(series)
    # Two draws, so that the held-out periods cannot change what is drawn for the earlier ones.
    lost_in_training = estimate.lost_sales[:, :split].draw(generator)
    lost_held_out = estimate.lost_sales[:, split:].draw(generator)
    return _TrainingData(
        series=series,
        policy_sample=policy_sample,
        inputs=inputs,
        features=Features(
            inputs, schema, time_split.horizons, None if needed is None else needed[series]
        ),
        estimate=estimate,
        drawn_demand=estimate.sales + np.concatenate([lost_in_training, lost_held_out], axis=1),
    )


def _sample_series(
    inputs: CatalogInputs,
    time_split: TimeSplit,
    needed: np.ndarray | None,
    generator: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw `_TrainingData.series` and `policy_sample`. Related series are drawn together."""
    history = inputs.history
    order = generator.permutation(history.series)
    if inputs.related is not None:
        order = np.argsort(order[inputs.related], kind="stable")
    rows_per_series = (history.periods - time_split.first) * time_split.horizons
    policy_series = order[: max(_MAX_POLICY_ROWS // rows_per_series, _MIN_POLICY_SERIES)]
    training_count = max(_MAX_CELLS // history.periods, len(policy_series))
    drawn = order[:training_count]
    if needed is not None:
        drawn = np.append(drawn, order[np.argsort(-needed[order], kind="stable")[:_SLOWEST_SERIES]])
    training_series = inputs.with_related(drawn)
    return training_series, np.searchsorted(training_series, policy_series)


def _dispersion_before(
    stop: int, data: _TrainingData, rows: ForecastRows, mean: np.ndarray
) -> Dispersion:
    """Fit the dispersion about the cross-fitted `mean`, on the rows with a target before `stop`.

    The far horizons of a series are thinned, so that they weigh no more than its near ones.
    """
    features = data.features
    near = features.common_horizons
    stride = np.ceil(features.needed / near - 1).astype(int).clip(1)[rows.series]
    is_kept = (rows.horizon < near) | ((rows.horizon - rows.origin) % stride == 0)
    chosen = np.flatnonzero(is_kept & features.has_outcome(rows, stop))[:_MAX_SCORED_ROWS]
    rows = rows[chosen]
    demand = data.drawn_demand[rows.series, rows.target]
    return fit_dispersion(features, rows, mean[chosen], demand)


def _accuracy_from(
    split: int,
    data: _TrainingData,
    forecaster: Forecaster,
    dispersion: Dispersion,
    generator: np.random.Generator,
) -> Accuracy | None:
    """Measure the forecasts on a sample of the rows whose origin is at the `split` or later."""
    features = data.features
    periods = features.history.periods
    rows = every_row(np.arange(len(data.series)), range(split, periods), features.common_horizons)
    with_outcome = np.flatnonzero(features.has_outcome(rows, periods))
    rows = rows[np.sort(generator.permutation(with_outcome)[:_MAX_SCORED_ROWS])]
    mean = predict_mean(forecaster, features, rows)
    return measure_accuracy(
        features,
        rows,
        mean=mean,
        variance=dispersion.variance(features, rows, mean),
        drawn_demand=data.drawn_demand[rows.series, rows.target],
    )

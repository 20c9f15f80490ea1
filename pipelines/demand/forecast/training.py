"""Fit the demand model so that every forecast of the past is out of sample."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...core.config_schema import ForecastConfig
from ...core.sharding import Mapper, Sharded
from ...core.time_split import TimeSplit
from ...data.sales_history import SalesHistory
from ..censoring.demand import PointInTimeDemand, PointInTimeEstimate
from ..elasticity.training import PriceResponseFit
from .accuracy import Accuracy, measure_accuracy
from .dispersion import Dispersion, fit_dispersion
from .features import Features, Rows, choose_schema
from .inputs import FeatureInputs
from .kalman import best_signal_to_noise
from .model import DemandModel, Forecasts, every_row, with_spread
from .online_share import fit_shares
from .trees import Shape, TrainingSet, importance, predict_mean

MIN_ROWS = 1_000
MIN_PERIODS = 16
"""With fewer series-periods or periods before the split, trees would learn noise."""

_MAX_CELLS = 1_000_000
_MAX_ROWS = 400_000
_MAX_POLICY_ROWS = 800_000
_BLOCKS = 4


@dataclass(frozen=True)
class DemandFit:
    model: DemandModel
    """Refitted on all of history."""
    holdout: DemandModel
    """As it stood at the split."""
    training_series: np.ndarray
    """The series that the trees learnt from."""
    training: Forecasts
    """For a sample of those. Before the split each comes from trees that left its block out."""
    accuracy: Accuracy | None
    importance: dict[str, float]


@dataclass(frozen=True)
class Grower:
    data: TrainingSet | None
    """None where there is too little to learn from."""
    shape: Shape

    def before(self, stop: int, left_out: range = range(0), finer: int = 1) -> str | None:
        """Trees from the periods before `stop`."""
        if self.data is None:
            return None
        target = self.data.rows.target
        return self.data.fit((target < stop) & ~np.isin(target, left_out), self.shape, finer)


def grow_trees(features: Features, split: int, *, search: bool, seed: int) -> Grower:
    """The last fifth before the split decides their shape."""
    if (~np.isnan(features.neutral_demand[:, :split])).sum() < MIN_ROWS or split < MIN_PERIODS:
        return Grower(None, Shape())
    data = TrainingSet(features, _training_rows(features, seed), seed)
    first = split - max(split // 5, features.horizons + 1)
    return Grower(data, data.validate(first, split, search))


def fit_demand_model(
    history: SalesHistory,
    demand: Sharded[PointInTimeEstimate],
    time_split: TimeSplit,
    options: ForecastConfig,
    seed: int,
    responses: PriceResponseFit | None = None,
) -> DemandFit:
    split = time_split.split
    horizons = time_split.horizons
    generator = np.random.default_rng(seed)
    schema = choose_schema(history, options.holidays)
    point_in_time = PointInTimeDemand.gathered(demand)
    if options.smoothing == "kalman":
        schema = replace(schema, kalman=best_signal_to_noise(point_in_time.units[:, :split]))
    holdout, full = (responses.holdout, responses.full) if responses else (None, None)
    feature_inputs = FeatureInputs.of(history, point_in_time, holdout)
    training_series, sample = _samples(feature_inputs, time_split, generator)
    feature_inputs = feature_inputs.take(training_series)
    theirs = demand.take(training_series)
    features = Features(feature_inputs, schema, horizons)
    lost_sales = [theirs.lost_sales[:, part].draw(generator) for part in np.s_[:split, split:]]
    drawn = theirs.sales + np.concatenate(lost_sales, axis=1)

    grower = grow_trees(features, split, search=options.grid_search, seed=seed)
    origins = range(time_split.first, history.periods)
    rows = every_row(sample, origins, horizons)
    before_split = grower.before(split)
    mean = np.zeros(len(rows))
    edges = np.linspace(time_split.first, split, _BLOCKS + 1).astype(int)
    for first, stop in pairwise([*edges, history.periods]):
        block = (rows.origin >= first) & (rows.origin < stop)
        left_out = range(first, stop + horizons - 1)
        trees = before_split if first == split else grower.before(split, left_out)
        mean[block] = predict_mean(trees, features, rows[block])

    def spread_until(stop: int) -> Dispersion:
        known = np.flatnonzero(_known(features, rows, stop))[:_MAX_ROWS]
        outcome = drawn[rows.series[known], rows.target[known]]
        return fit_dispersion(features, rows[known], mean[known], outcome)

    dispersion = spread_until(split)
    late = range(time_split.warm, history.periods)
    tested = every_row(np.arange(len(training_series)), late, horizons)
    scored = np.flatnonzero(_known(features, tested, history.periods) & (tested.origin >= split))
    tested = tested[generator.permutation(scored)[:_MAX_ROWS]]
    expected = predict_mean(before_split, features, tested)
    trees = grower.before(history.periods, finer=3)
    shares = [
        fit_shares(feature_inputs.history.observations, PointInTimeDemand.of(theirs), stop, seed)
        if history.observations.channels
        else None
        for stop in (history.periods, split)
    ]
    return DemandFit(
        model=DemandModel(schema, horizons, trees, spread_until(history.periods), full, shares[0]),
        holdout=DemandModel(schema, horizons, before_split, dispersion, holdout, shares[1]),
        training_series=training_series,
        training=replace(
            with_spread(features, dispersion, sample, origins, mean), series=training_series[sample]
        ),
        accuracy=measure_accuracy(
            features,
            tested,
            expected,
            dispersion.variance(features, tested, expected),
            drawn[tested.series, tested.target],
        ),
        importance=importance(trees),
    )


def forecast_held_out(
    history: SalesHistory,
    point_in_time: PointInTimeDemand,
    holdout: DemandModel,
    time_split: TimeSplit,
    mapper: Mapper = map,
) -> Iterator[tuple[np.ndarray, Forecasts]]:
    """For all series, from trees that saw nothing from the split on."""
    feature_inputs = holdout.feature_inputs(history, point_in_time)
    origins = range(time_split.warm, history.periods)
    return holdout.by_shard(
        origins, feature_inputs, feature_inputs.shards(), time_split.horizons, mapper
    )


def _known(features: Features, rows: Rows, stop: int) -> np.ndarray:
    """Rows that have a past to forecast from, and an outcome before period `stop`."""
    outcome = features.neutral_demand[rows.series, rows.target.clip(max=stop - 1)]
    started = rows.origin > features.history.observations.launch[rows.series]
    return started & (rows.target < stop) & ~np.isnan(outcome)


def _training_rows(features: Features, seed: int) -> Rows:
    """Every row with a known outcome, or an even sample of them."""
    series, target = np.nonzero(~np.isnan(features.neutral_demand))
    count = len(series) * features.horizons
    chosen = np.sort(
        np.random.default_rng(seed).choice(count, min(count, _MAX_ROWS), replace=False)
    )
    cell, horizon = np.divmod(chosen, features.horizons)
    rows = Rows(series[cell], target[cell] - horizon, horizon)
    return rows[_known(features, rows, features.history.periods)]


def _samples(
    feature_inputs: FeatureInputs, time_split: TimeSplit, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The series that the trees learn from, and the places among them of those that the policies
    do. Related series come together."""
    history = feature_inputs.history
    rows_each = (history.periods - time_split.first) * time_split.horizons
    order = generator.permutation(history.series)
    if feature_inputs.effects is not None:
        order = np.argsort(order[feature_inputs.effects.group], kind="stable")
    sample = order[: max(_MAX_POLICY_ROWS // rows_each, 100)]
    training_series = feature_inputs.with_related(
        order[: max(_MAX_CELLS // history.periods, len(sample))]
    )
    return training_series, np.searchsorted(training_series, sample)

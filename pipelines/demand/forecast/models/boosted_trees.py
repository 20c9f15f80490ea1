"""Gradient-boosted trees (LightGBM): one model for all series and horizons.

The target is demand over the series' recent level, under a Poisson loss, so the trees give an
unbiased mean. A row's weight is the square root of that level. Equal weights would neglect the
fast movers, and weights by units would neglect all the others. The weight also halves with each
year of age.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..features import Features
from ..openmp import lightgbm
from ..plans import PlanHorizon
from ..protocol import Forecaster, SavedForecaster, TrainerSettings
from ..rows import ForecastRows
from ..schema import LABELS
from .recent_average import RecentAverage

LIGHTGBM = "lightgbm"

_MAX_TRAINING_ROWS = 400_000
_LEARNING_RATE = 0.08
_FINAL_ROUNDS_FACTOR = 3
"""The final fit takes this many times the rounds, each that much smaller, which averages out the
sampling of features."""
_PATIENCE = 50
"""Rounds without a better validation loss, after which tuning stops."""
_MANY_ROWS = 150_000
"""With fewer, leaves are shrunk harder, so that one row moves the forecasts less."""
_TARGET_CAP = 8
_PROMOTION_TARGET_CAP = 50
"""Targets are winsorised at 8 times (the level + 1), or at 50 times in a promotion or markdown,
where a spike has a cause that can be learnt."""
_MARKDOWN_PRICE_RATIO = 0.95
_MIN_SHOWN_SHARE = 0.25
_MAX_SHOWN_SHARE = 0.9
"""Bounds on the share of the training rows that are shown their plan."""

_ROWS_PER_CHUNK = 50_000
_MIN_ROW_TREES_TO_COMPILE = 12_000_000
"""From this product of rows and trees on, the compiled scorer repays its compilation."""


@dataclass(frozen=True)
class LightGBMForecaster:
    """A `Forecaster` that multiplies the recent level by exp(the sum of the trees)."""

    trees: str
    """The model in LightGBM's text format."""

    def predict(self, features: Features, rows: ForecastRows) -> np.ndarray:
        mean = features.level[rows.series, rows.origin]
        sum_trees = self._scorer(len(rows))
        for start in range(0, len(rows), _ROWS_PER_CHUNK):
            chunk = slice(start, start + _ROWS_PER_CHUNK)
            columns = np.array(list(features.columns(rows[chunk]).values()), np.float32)
            mean[chunk] *= np.exp(sum_trees(columns))
        return mean

    def importance(self) -> dict[str, float]:
        """Return each feature's share of the splits' gain, largest first."""
        booster = lightgbm.Booster(model_str=self.trees)
        gain = booster.feature_importance("gain")
        names = booster.feature_name()
        return {
            names[feature]: float(gain[feature] / gain.sum())
            for feature in np.argsort(-gain)
            if gain[feature] > 0
        }

    def save(self) -> SavedForecaster:
        return SavedForecaster(method=LIGHTGBM, text=self.trees)

    def _scorer(self, row_count: int) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function from features x rows to the sums of the trees. Both give the same."""
        if row_count * self.trees.count("\nTree=") >= _MIN_ROW_TREES_TO_COMPILE:
            from .quickscorer import score

            return partial(score, self.trees)
        booster = lightgbm.Booster(model_str=self.trees)
        return lambda columns: np.asarray(booster.predict(columns.T, raw_score=True))


@dataclass(frozen=True)
class TreeParams:
    """The hyperparameters that tuning chooses."""

    rounds: int = 400
    leaves: int = 31
    feature_fraction: float = 0.3


_GRID = [
    TreeParams(leaves=leaves, feature_fraction=fraction)
    for leaves in (31, 15, 63)
    for fraction in (0.3, 0.6)
]


class LightGBMTrainer:
    """A `ForecasterTrainer` that builds the feature matrix and tunes once, for all of its fits."""

    def __init__(self, features: Features, settings: TrainerSettings) -> None:
        self._seed = settings.seed
        self._periods_per_year = features.history.calendar.per_year
        self._rows = _sample_rows(features, settings.seed)
        self._level = features.level[self._rows.series, self._rows.origin]
        self._names, self._matrix = _feature_matrix(features, self._rows, settings.seed)
        self._labels = features.outcome(self._rows).clip(1e-6, self._target_cap()) / self._level
        self._params = self._tune(settings, features.horizons)

    def fit_before(
        self, stop: int, left_out: range = range(0), *, final: bool = False
    ) -> Forecaster:
        """Fit trees on the chosen periods. Without two rows in those, return the recent average."""
        target = self._rows.target
        chosen = (target < stop) & ~np.isin(target, left_out)
        if chosen.sum() < 2:
            return RecentAverage()
        factor = _FINAL_ROUNDS_FACTOR if final else 1
        booster = lightgbm.train(
            self._booster_params(chosen, self._params, _LEARNING_RATE / factor),
            self._dataset(chosen),
            num_boost_round=factor * self._params.rounds,
        )
        return LightGBMForecaster(booster.model_to_string())

    def _target_cap(self) -> np.ndarray:
        """Return the most demand, in units, that each row counts with."""
        promoted = np.zeros(len(self._rows), bool)
        if "promo" in self._names:
            promoted |= self._matrix[:, self._names.index("promo")] > 0
        if "price_ratio" in self._names:
            promoted |= self._matrix[:, self._names.index("price_ratio")] < _MARKDOWN_PRICE_RATIO
        return np.where(promoted, _PROMOTION_TARGET_CAP, _TARGET_CAP) * (self._level + 1)

    def _tune(self, settings: TrainerSettings, horizons: int) -> TreeParams:
        """Choose the rounds by early stopping on the last fifth of the periods before the split.

        One odd season can stop it at once, while a few trees too many cost little. So the rounds
        have a floor, which grows with the data. A grid search also chooses the other parameters.
        """
        split = settings.split
        validation_start = split - max(split // 5, horizons + 1)
        training = self._rows.target < validation_start
        validation = (self._rows.origin >= validation_start) & (self._rows.target < split)
        min_rounds = int(np.clip(training.sum() // 500, 20, 120))
        if not validation.any() or not training.any():
            return TreeParams(rounds=min_rounds)
        losses: dict[TreeParams, float] = {}
        for params in _GRID if settings.grid_search else [TreeParams()]:
            dataset = self._dataset(training)
            booster = lightgbm.train(
                self._booster_params(training, params, _LEARNING_RATE),
                dataset,
                num_boost_round=params.rounds,
                valid_sets=[self._dataset(validation).set_reference(dataset)],
                callbacks=[lightgbm.early_stopping(_PATIENCE, verbose=False)],
            )
            stopped = replace(params, rounds=max(booster.best_iteration, min_rounds))
            losses[stopped] = booster.best_score["valid_0"]["poisson"]
        return min(losses, key=lambda params: losses[params])

    def _dataset(self, chosen: np.ndarray) -> lightgbm.Dataset:
        """Build the chosen rows' dataset anew: training on `Dataset.subset` can corrupt memory."""
        target = self._rows.target[chosen]
        age_in_years = (target.max() - target) / self._periods_per_year
        weight = np.sqrt(self._level[chosen]) * 0.5**age_in_years
        return lightgbm.Dataset(
            self._matrix[chosen],
            label=self._labels[chosen],
            weight=weight / weight.mean(),
            feature_name=self._names,
            categorical_feature=[name for name in self._names if name in LABELS],
        )

    def _booster_params(
        self, chosen: np.ndarray, params: TreeParams, learning_rate: float
    ) -> dict[str, object]:
        return {
            "objective": "poisson",
            "learning_rate": learning_rate,
            "num_leaves": params.leaves,
            "min_data_in_leaf": int(np.clip(chosen.sum() // 500, 30, 200)),
            "feature_fraction": params.feature_fraction,
            "lambda_l2": 10.0 * max(_MANY_ROWS / chosen.sum(), 1),
            "cat_smooth": 50.0,
            "max_bin": 127,
            "bin_construct_sample_cnt": 50_000,
            "deterministic": True,
            "force_col_wise": True,
            "seed": self._seed,
            "verbosity": -1,
        }


def _sample_rows(features: Features, seed: int) -> ForecastRows:
    """Return every row with a known outcome, or a uniform sample if there are too many."""
    series, target = np.nonzero(~np.isnan(features.neutral_demand))
    count = len(series) * features.horizons
    generator = np.random.default_rng(seed)
    chosen = np.sort(generator.choice(count, min(count, _MAX_TRAINING_ROWS), replace=False))
    cell, horizon = np.divmod(chosen, features.horizons)
    rows = ForecastRows(series=series[cell], origin=target[cell] - horizon, horizon=horizon)
    return rows[features.has_outcome(rows, features.history.periods)]


def _feature_matrix(
    features: Features, rows: ForecastRows, seed: int
) -> tuple[list[str], np.ndarray]:
    """Return the features' names, and their values as rows x features in single precision."""
    columns = features.columns(rows, _random_plan_horizon(features, rows, seed))
    return list(columns), np.stack(list(columns.values()), axis=1, dtype=np.float32)


def _random_plan_horizon(features: Features, rows: ForecastRows, seed: int) -> PlanHorizon:
    """Draw a plan horizon for each row, which shows or hides the price or promotion that it had.

    The trees learn both to use a plan and to do without, since plans come and go between retrains.
    A row is shown its plan about as often as tonight's series have a plan for its horizon.
    """
    # Drawn by cell, not by row, so that one row more or less leaves the others as they were.
    by_cell = np.random.default_rng([seed, 1]).random(features.level.shape)
    uniform = by_cell[rows.series, rows.origin]

    def draw(tonights_horizon: np.ndarray) -> np.ndarray:
        planned_share = (tonights_horizon[:, None] > np.arange(features.horizons)).mean(axis=0)
        shown_share = planned_share.clip(_MIN_SHOWN_SHARE, _MAX_SHOWN_SHARE)
        # The share falls with the horizon: count the horizons at which it exceeds the draw.
        return np.searchsorted(-shown_share, -uniform)

    tonight = features.plan_horizon
    return PlanHorizon(price=draw(tonight.price), promo=draw(tonight.promo))

"""Gradient-boosted trees (LightGBM): one model for all series and horizons.

The target is demand over the series' recent level, under a Poisson loss, so the trees give an
unbiased mean. A row's weight is the square root of that level. Equal weights would neglect the
fast movers, and weights by units would neglect all the others. The weight also halves with each
year of age.

A fit is one booster, on a third of the rows. The final fit is the mean of three such members, each
on another third. That averages out the sampling of rows and features, which keeps orders stable.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....core.sharding import take
from ..features import Features
from ..openmp import fitting_threads, lightgbm
from ..protocol import Forecaster, SavedForecaster, TrainerSettings
from ..rows import ForecastRows
from ..schema import LABELS
from .recent_average import RecentAverage
from .training_rows import MEMBERS, random_plan_horizon, sample_rows

LIGHTGBM = "lightgbm"

_LEARNING_RATE = 0.08
_PATIENCE = 50
"""Rounds without a better validation loss, after which tuning stops."""
_MANY_ROWS = 150_000
"""With fewer, leaves are shrunk harder, so that one row moves the forecasts less."""
_TARGET_CAP = 8
_PROMOTION_TARGET_CAP = 50
"""Targets are winsorised at 8 times (the level + 1), or at 50 times in a promotion or markdown,
where a spike has a cause that can be learnt."""
_MARKDOWN_PRICE_RATIO = 0.95

_ROWS_PER_CHUNK = 16_384
_MIN_ROWS_TO_COMPILE = 8_000
"""From this many rows on, the compiled scorer repays the time that it takes to load."""
_MEMBER_SEPARATOR = "\f"


@dataclass(frozen=True)
class LightGBMForecaster:
    """A `Forecaster`: the recent level times the members' mean of exp(the sum of the trees)."""

    trees: str
    """Each member's model in LightGBM's text format, with a form feed between two."""

    @property
    def members(self) -> list[str]:
        return self.trees.split(_MEMBER_SEPARATOR)

    def predict(self, features: Features, rows: ForecastRows) -> np.ndarray:
        mean = features.level[rows.series, rows.origin]
        scorers = [_scorer(member, len(rows)) for member in self.members]
        for start in range(0, len(rows), _ROWS_PER_CHUNK):
            chunk = slice(start, start + _ROWS_PER_CHUNK)
            columns = np.array(list(features.columns(rows[chunk]).values()), np.float32)
            mean[chunk] *= np.mean([np.exp(sum_trees(columns)) for sum_trees in scorers], axis=0)
        return mean

    def importance(self) -> dict[str, float]:
        """Return each feature's share of the splits' gain, largest first."""
        boosters = [lightgbm.Booster(model_str=member) for member in self.members]
        gain = np.sum([booster.feature_importance("gain") for booster in boosters], axis=0)
        names = boosters[0].feature_name()
        return {
            names[feature]: float(gain[feature] / gain.sum())
            for feature in np.argsort(-gain)
            if gain[feature] > 0
        }

    def save(self) -> SavedForecaster:
        return SavedForecaster(method=LIGHTGBM, text=self.trees)


def _scorer(trees: str, row_count: int) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from features x rows to the sums of the trees. Both give the same."""
    if row_count >= _MIN_ROWS_TO_COMPILE:
        from .quickscorer import score

        return partial(score, trees)
    booster = lightgbm.Booster(model_str=trees)
    return lambda columns: np.asarray(booster.predict(columns.T, raw_score=True, num_threads=1))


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
        self._features = features
        self._seed = settings.seed
        self._sample = sample_rows(features, settings.split, settings.seed)
        rows = self._sample.rows
        self._rows = rows
        self._level = features.level[rows.series, rows.origin]
        self._names, self._matrix = _feature_matrix(features, rows, settings.seed)
        self._labels = features.outcome(rows).clip(1e-6, self._target_cap()) / self._level
        self._params = self._tune(settings)

    def fit_before(
        self, stop: int, left_out: range = range(0), *, final: bool = False
    ) -> Forecaster:
        """Fit trees on the chosen periods. Without two rows in those, return the recent average."""
        chosen = (self._rows.target < stop) & ~self._features.is_forecast_from(self._rows, left_out)
        if chosen.sum() < 2:
            return RecentAverage()
        members = [
            self._train(chosen, member, self._params).model_to_string()
            for member in range(MEMBERS if final else 1)
        ]
        return LightGBMForecaster(_MEMBER_SEPARATOR.join(members))

    def _target_cap(self) -> np.ndarray:
        """Return the most demand, in units, that each row counts with."""
        promoted = np.zeros(len(self._rows), bool)
        if "promo" in self._names:
            promoted |= self._matrix[:, self._names.index("promo")] > 0
        if "price_ratio" in self._names:
            promoted |= self._matrix[:, self._names.index("price_ratio")] < _MARKDOWN_PRICE_RATIO
        return np.where(promoted, _PROMOTION_TARGET_CAP, _TARGET_CAP) * (self._level + 1)

    def _tune(self, settings: TrainerSettings) -> TreeParams:
        """Choose the rounds by early stopping on the last fifth of the periods before the split.

        One odd season can stop it at once, while a few trees too many cost little. So the rounds
        have a floor, which grows with the data. A grid search also chooses the other parameters.
        """
        split = settings.split
        validation_start = split - max(split // 5, self._features.common_horizons + 1)
        training = self._rows.target < validation_start
        validation = (self._rows.origin >= validation_start) & (self._rows.target < split)
        min_rounds = int(np.clip(training.sum() // 500, 20, 120))
        if not validation.any() or not training.any():
            return TreeParams(rounds=min_rounds)

        def stop_early(params: TreeParams) -> tuple[float, TreeParams]:
            booster = self._train(training, 0, params, validation)
            rounds = max(booster.best_iteration, min_rounds)
            return booster.best_score["valid_0"]["poisson"], replace(params, rounds=rounds)

        with fitting_threads() as threads:
            trials = threads.map(stop_early, _GRID if settings.grid_search else [TreeParams()])
            _, best = min(trials, key=lambda trial: trial[0])
        return best

    def _train(
        self,
        chosen: np.ndarray,
        member: int,
        params: TreeParams,
        validation: np.ndarray | None = None,
    ) -> lightgbm.Booster:
        """Train one member on its part of the `chosen` rows; with `validation` rows, stop early."""
        own = chosen & self._sample.of_member(member)
        if own.sum() < 2:
            own = chosen
        dataset = self._dataset(own)
        settings = self._booster_params(params, int(chosen.sum())) | {"seed": self._seed + member}
        if validation is None:
            return lightgbm.train(settings, dataset, params.rounds, keep_training_booster=True)
        return lightgbm.train(
            settings,
            dataset,
            params.rounds,
            valid_sets=[self._dataset(validation).set_reference(dataset)],
            callbacks=[lightgbm.early_stopping(_PATIENCE, verbose=False)],
            keep_training_booster=True,
        )

    def _dataset(self, chosen: np.ndarray) -> lightgbm.Dataset:
        """Build the chosen rows' dataset anew: training on `Dataset.subset` can corrupt memory."""
        target = self._rows.target[chosen]
        age_in_years = (target.max() - target) / self._features.history.calendar.per_year
        weight = np.sqrt(self._level[chosen]) * 0.5**age_in_years
        return lightgbm.Dataset(
            self._matrix[chosen],
            label=self._labels[chosen],
            weight=weight / weight.mean(),
            feature_name=self._names,
            categorical_feature=[name for name in self._names if name in LABELS],
        )

    @staticmethod
    def _booster_params(params: TreeParams, row_count: int) -> dict[str, object]:
        """Return the settings for a fit whose members have `row_count` rows between them."""
        return {
            "objective": "poisson",
            "learning_rate": _LEARNING_RATE,
            "num_leaves": params.leaves,
            "min_data_in_leaf": int(np.clip(row_count // 500, 30, 200)),
            "feature_fraction": params.feature_fraction,
            "lambda_l2": 10.0 * max(_MANY_ROWS / row_count, 1),
            "cat_smooth": 50.0,
            "max_bin": 127,
            "bin_construct_sample_cnt": 50_000,
            # Dense bins, laid out by row, give the fastest histograms for so few features.
            "is_enable_sparse": False,
            "enable_bundle": False,
            "force_row_wise": True,
            "deterministic": True,
            "num_threads": 1,
            "verbosity": -1,
        }


def _feature_matrix(
    features: Features, rows: ForecastRows, seed: int
) -> tuple[list[str], np.ndarray]:
    """Return the features' names, and their values as rows x features in single precision."""
    shown = random_plan_horizon(features, rows, seed)
    chunks = []
    for start in range(0, max(len(rows), 1), _ROWS_PER_CHUNK):
        chunk = np.arange(start, min(start + _ROWS_PER_CHUNK, len(rows)))
        columns = features.columns(rows[chunk], take(shown, chunk))
        chunks.append(np.array(list(columns.values()), np.float32).T.copy())
    return list(columns), np.concatenate(chunks)

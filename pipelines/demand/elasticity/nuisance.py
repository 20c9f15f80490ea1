"""The nuisance models of double machine learning: E[price | controls] and E[demand | controls].

Each is a ridge regression that LightGBM then boosts. They are cross-fitted: a period's prediction
comes from a model that was not trained on that period, so its own noise stays in its residual.
"""

from typing import Any, Literal

import numpy as np

from ..forecast.openmp import fitting_threads, lightgbm
from .controls import Columns

Objective = Literal["regression", "poisson"]

_FOLDS = 3
_TRAINING_ROWS = 60_000
_LEAST_SHARD_ROWS = 20_000
"""The shards of a catalog divide the training rows, but each has at least this many."""
_BOOSTING_ROUNDS = {"regression": 60, "poisson": 25}
_RIDGE_PENALTY = 10
_MAX_DEVIATIONS = 6
"""The ridge regression clips a control at this many standard deviations from its mean."""


class NuisanceLearner:
    """Cross-fits over the `observed` cells of series x periods. Whole weeks take turns as folds."""

    def __init__(self, observed: np.ndarray, periods_per_week: int, seed: int, shards: int) -> None:
        self._observed = observed
        _, period = np.nonzero(observed)
        self._fold = period // periods_per_week % _FOLDS
        self._shuffled_rows = np.random.default_rng(seed).permutation(len(period))
        self._training_rows = max(_TRAINING_ROWS // shards, _LEAST_SHARD_ROWS)
        self._seed = seed

    def cross_fit(
        self, controls: Columns, target: np.ndarray, weight: np.ndarray, objective: Objective
    ) -> np.ndarray:
        """Return the out-of-fold prediction of `target`. It and `weight` have a value per cell."""
        features = np.empty((len(controls), len(target)), np.float32)
        for column, values in zip(features, controls.values(), strict=True):
            column[:] = np.broadcast_to(values, self._observed.shape)[self._observed]
        features = np.ascontiguousarray(features.T)
        prediction = np.full(len(target), np.average(target, weights=weight))

        def predict_fold(fold: int) -> None:
            held_out = self._fold == fold
            rows = self._shuffled_rows[~held_out[self._shuffled_rows]][: self._training_rows]
            if len(rows) < 2 or not held_out.any():
                return
            training = features[rows]
            testing = features[held_out]
            scores = _ridge_predictions(training, target[rows], weight[rows], testing)
            if objective == "poisson":
                scores = [np.log(score.clip(0.3)) for score in scores]
            initial_score, held_out_score = scores
            data = lightgbm.Dataset(
                training,
                target[rows],
                weight=weight[rows] / weight[rows].mean(),
                init_score=initial_score,
                categorical_feature=[list(controls).index("category")],
            )
            parameters = self._parameters(objective, len(rows))
            trees = lightgbm.train(parameters, data, _BOOSTING_ROUNDS[objective])
            score = held_out_score + np.asarray(trees.predict(testing, raw_score=True))
            prediction[held_out] = np.exp(score) if objective == "poisson" else score

        with fitting_threads() as threads:
            list(threads.map(predict_fold, range(_FOLDS)))
        return prediction

    def _parameters(self, objective: Objective, rows: int) -> dict[str, Any]:
        """Return LightGBM's parameters, with trees that grow with the number of training rows."""
        return {
            "objective": objective,
            "learning_rate": 0.15,
            "poisson_max_delta_step": 0.1,
            "num_leaves": int(np.clip(rows // 400, 4, 31)),
            "min_data_in_leaf": int(np.clip(rows // 300, 10, 100)),
            "lambda_l2": 5.0,
            "max_bin": 63,
            "deterministic": True,
            "force_col_wise": True,
            "seed": self._seed,
            "verbosity": -1,
        }


def _ridge_predictions(
    training: np.ndarray, target: np.ndarray, weight: np.ndarray, testing: np.ndarray
) -> list[np.ndarray]:
    """Fit a weighted ridge regression, and return its predictions for both sets of features.

    The trees start from it, because they would need many steps for a straight line.
    """
    mean = _blanks_as_zero(training.copy()).mean(0)
    both = [_blanks_as_zero(features - mean) for features in (training, testing)]
    deviation = both[0].std(0) + 1e-6
    both = [(each / deviation).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS) for each in both]
    standardised = both[0].astype(float)
    intercept = np.average(target, weights=weight)
    weighted = standardised.T * (weight / weight.mean())
    penalty = _RIDGE_PENALTY * np.eye(training.shape[1])
    coefficients = np.linalg.solve(
        weighted @ standardised + penalty, np.einsum("cr,r", weighted, target - intercept)
    )
    return [intercept + np.einsum("rc,c", each, coefficients) for each in (standardised, both[1])]


def _blanks_as_zero(values: np.ndarray) -> np.ndarray:
    """Put 0 in place of each NaN, and return the same array."""
    np.copyto(values, 0, where=np.isnan(values))
    return values

"""The nuisance models of double machine learning: E[price | controls] and E[demand | controls].

Each is a ridge regression that LightGBM then boosts. They are cross-fitted: a period's prediction
comes from a model that was not trained on that period, so its own noise stays in its residual.
"""

from typing import Any, Literal

import numpy as np

from ..forecast.openmp import lightgbm
from .controls import Columns

Objective = Literal["regression", "poisson"]

_FOLDS = 3
_MAX_TRAINING_ROWS = 60_000
_BOOSTING_ROUNDS = {"regression": 60, "poisson": 25}
_RIDGE_PENALTY = 10
_MAX_DEVIATIONS = 6
"""The ridge regression clips a control at this many standard deviations from its mean."""


class NuisanceLearner:
    """Cross-fits over the `observed` cells of series x periods. Whole weeks take turns as folds."""

    def __init__(self, observed: np.ndarray, periods_per_week: int, seed: int) -> None:
        self._shape = observed.shape
        self._cells = np.nonzero(observed)
        _, period = self._cells
        self._fold = period // periods_per_week % _FOLDS
        self._shuffled_rows = np.random.default_rng(seed).permutation(len(period))
        self._seed = seed

    def cross_fit(
        self, controls: Columns, target: np.ndarray, weight: np.ndarray, objective: Objective
    ) -> np.ndarray:
        """Return the out-of-fold prediction of `target`. It and `weight` have a value per cell."""
        columns = [
            np.broadcast_to(values, self._shape)[self._cells] for values in controls.values()
        ]
        features = np.stack(columns, axis=1, dtype=np.float32)
        prediction = np.full(len(target), np.average(target, weights=weight))
        for fold in range(_FOLDS):
            held_out = self._fold == fold
            rows = self._shuffled_rows[~held_out[self._shuffled_rows]][:_MAX_TRAINING_ROWS]
            if len(rows) < 2 or not held_out.any():
                continue
            initial_score = _ridge_prediction(features, target, weight, rows)
            if objective == "poisson":
                initial_score = np.log(initial_score.clip(0.3))
            data = lightgbm.Dataset(
                features[rows],
                target[rows],
                weight=weight[rows] / weight[rows].mean(),
                init_score=initial_score[rows],
                categorical_feature=[list(controls).index("category")],
            )
            parameters = self._parameters(objective, len(rows))
            trees = lightgbm.train(parameters, data, _BOOSTING_ROUNDS[objective])
            boost = np.asarray(trees.predict(features[held_out], raw_score=True))
            score = initial_score[held_out] + boost
            prediction[held_out] = np.exp(score) if objective == "poisson" else score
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


def _ridge_prediction(
    features: np.ndarray, target: np.ndarray, weight: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Fit a weighted ridge regression on the `rows`, and return its prediction for all rows.

    The trees start from it, because they would need many steps for a straight line.
    """
    centred = np.nan_to_num(features - np.nan_to_num(features[rows]).mean(0))
    standardised = (centred / (centred[rows].std(0) + 1e-6)).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)
    intercept = np.average(target[rows], weights=weight[rows])
    weighted = standardised[rows].T * weight[rows] / weight[rows].mean()
    penalty = _RIDGE_PENALTY * np.eye(features.shape[1])
    coefficients = np.linalg.solve(
        weighted @ standardised[rows] + penalty, weighted @ (target[rows] - intercept)
    )
    return intercept + standardised @ coefficients

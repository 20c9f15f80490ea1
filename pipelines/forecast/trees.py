"""LightGBM on rows of (series, origin, horizon).

The target is demand over the series' recent level, under a Poisson loss, so the trees give an
unbiased mean. A row weighs the square root of that level: between a vote per series, which
neglects the fast movers, and a vote per unit, which hears nothing else.
"""

import lightgbm
import numpy as np

from .features import LABELS, Features, Rows

MAX_ROUNDS = 400
_MIN_ROUNDS = 20
_CHUNK = 200_000


class TrainingSet:
    """Binned once, then fitted on many subsets."""

    def __init__(self, features: Features, rows: Rows, seed: int) -> None:
        self.rows = rows
        level = features.level[rows.series, rows.origin]
        names, matrix = _matrix(features, rows)
        self.parameters = {
            "objective": "poisson",
            "learning_rate": 0.08,
            "num_leaves": 31,
            "min_data_in_leaf": int(np.clip(len(rows) // 500, 30, 200)),
            "feature_fraction": 0.5,
            "lambda_l2": 10.0,
            "cat_smooth": 50.0,
            "max_bin": 127,
            "deterministic": True,
            "force_col_wise": True,
            "seed": seed,
            "verbosity": -1,
        }
        self.data = lightgbm.Dataset(
            matrix,
            (features.seen[rows.series, rows.target] / level).clip(1e-6, 100),
            weight=np.sqrt(level) / np.sqrt(level).mean(),
            feature_name=names,
            categorical_feature=[name for name in names if name in LABELS],
            params=self.parameters,
        ).construct()

    def best_rounds(self, first: int, stop: int) -> int:
        """Train on the periods before `first`; stop when those from there to `stop` worsen."""
        later = (self.rows.origin >= first) & (self.rows.target < stop)
        if not later.any() or not (self.rows.target < first).any():
            return _MIN_ROUNDS
        booster = lightgbm.train(
            self.parameters,
            self._subset(self.rows.target < first),
            MAX_ROUNDS,
            valid_sets=[self._subset(later)],
            callbacks=[lightgbm.early_stopping(40, verbose=False)],
        )
        return max(booster.best_iteration, _MIN_ROUNDS)

    def fit(self, chosen: np.ndarray, rounds: int) -> str | None:
        """The trees, in LightGBM's text format; None without rows to learn from."""
        if not chosen.any():
            return None
        return lightgbm.train(self.parameters, self._subset(chosen), rounds).model_to_string()

    def _subset(self, chosen: np.ndarray) -> lightgbm.Dataset:
        return self.data.subset(np.flatnonzero(chosen).tolist())


def predict_mean(trees: str | None, features: Features, rows: Rows) -> np.ndarray:
    """Without trees, the forecast is the recent level."""
    mean = features.level[rows.series, rows.origin]
    if trees is not None:
        booster = lightgbm.Booster(model_str=trees)
        for start in range(0, len(rows), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            mean[chunk] *= np.asarray(booster.predict(_matrix(features, rows[chunk])[1]))
    return mean.clip(1e-4)


def importance(trees: str | None) -> dict[str, float]:
    """Each feature's share of the gain, largest first."""
    if trees is None:
        return {}
    booster = lightgbm.Booster(model_str=trees)
    gain = booster.feature_importance("gain")
    names = booster.feature_name()
    return {names[n]: float(gain[n] / gain.sum()) for n in np.argsort(-gain) if gain[n] > 0}


def _matrix(features: Features, rows: Rows) -> tuple[list[str], np.ndarray]:
    columns = features.columns(rows)
    return list(columns), np.stack(list(columns.values()), axis=1, dtype=np.float32)

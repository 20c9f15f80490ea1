"""LightGBM on rows of (series, origin, horizon).

The target is demand over the series' recent level, under a Poisson loss, so the trees give an
unbiased mean. A row weighs the square root of that level: between a vote per series, which
neglects the fast movers, and a vote per unit, which hears nothing else. Its weight halves with
each year of age.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .features import LABELS, Features, Rows
from .openmp import lightgbm
from .plans import Reach

_LEARNING_RATE = 0.08
_CHUNK = 50_000
_WORTH_COMPILING = 12_000_000
"""Rows x trees."""
_SPIKE = 8
_PLANNED_SPIKE = 50
"""Demand counts up to this many times the level: freaks teach nothing, promotions do."""
_MANY_ROWS = 150_000
"""With fewer, leaves are shrunk harder, so that one row moves the forecasts less."""
_SHOWN = (0.25, 0.9)
"""The least and the most of the training rows that are shown their plan."""


@dataclass(frozen=True)
class Shape:
    rounds: int = 400
    leaves: int = 31
    feature_share: float = 0.3


_GRID = [Shape(400, leaves, share) for leaves in (31, 15, 63) for share in (0.3, 0.6)]


def _shown_plans(features: Features, rows: Rows, seed: int) -> Reach:
    """For each row: a reach that shows it the price or promotion that it had, or one that hides it.

    The trees learn both to use a plan and to do without, since plans come and go between retrains.
    A row is shown about as often as tonight's series have a plan for its horizon.
    """
    # Drawn by cell, not by row, so that one row more or less leaves the others as they were.
    luck = np.random.default_rng([seed, 1]).random(features.level.shape)[rows.series, rows.origin]

    def reach(own: np.ndarray) -> np.ndarray:
        share = (own[:, None] > np.arange(features.horizons)).mean(axis=0).clip(*_SHOWN)
        return np.searchsorted(-share, -luck)

    return Reach(reach(features.reach.price), reach(features.reach.promo))


class TrainingSet:
    """Features are worked out once; each fit chooses its rows."""

    def __init__(self, features: Features, rows: Rows, seed: int) -> None:
        self.rows = rows
        self.seed = seed
        columns = features.columns(rows, _shown_plans(features, rows, seed))
        self.names = list(columns)
        self.matrix = np.stack(list(columns.values()), 1, dtype="f4")
        self.level = features.level[rows.series, rows.origin]
        self.year = features.history.calendar.per_year
        planned = np.zeros(len(rows), bool)
        if "promo" in self.names:
            planned |= self.matrix[:, self.names.index("promo")] > 0
        if "price_ratio" in self.names:
            planned |= self.matrix[:, self.names.index("price_ratio")] < 0.95
        most = np.where(planned, _PLANNED_SPIKE, _SPIKE) * (self.level + 1)
        self.target = features.outcome(rows).clip(1e-6, most) / self.level

    def validate(self, first: int, stop: int, search: bool) -> Shape:
        """Train on the periods before `first`; stop when those from there to `stop` worsen.

        One odd season can stop it at once, while a few trees too many cost little: so there is a
        floor, which grows with the data. With `search`, the best of a small grid of shapes.
        """
        earlier = self.rows.target < first
        later = (self.rows.origin >= first) & (self.rows.target < stop)
        fewest = int(np.clip(earlier.sum() // 500, 20, 120))
        if not later.any() or not earlier.any():
            return Shape(fewest)
        scored = []
        for shape in _GRID if search else _GRID[:1]:
            data = self._dataset(earlier)
            booster = lightgbm.train(
                self._parameters(earlier, shape),
                data,
                shape.rounds,
                valid_sets=[self._dataset(later).set_reference(data)],
                callbacks=[lightgbm.early_stopping(50, verbose=False)],
            )
            stopped = replace(shape, rounds=max(booster.best_iteration, fewest))
            scored.append((booster.best_score["valid_0"]["poisson"], stopped))
        return min(scored, key=lambda each: each[0])[1]

    def fit(self, chosen: np.ndarray, shape: Shape, finer: int = 1) -> str | None:
        """The trees, in LightGBM's text format; None without rows to learn from.

        `finer` times as many rounds, each that much smaller, average out the sampling of features.
        """
        if chosen.sum() < 2:
            return None
        parameters = self._parameters(chosen, shape) | {"learning_rate": _LEARNING_RATE / finer}
        return lightgbm.train(
            parameters, self._dataset(chosen), finer * shape.rounds
        ).model_to_string()

    def _dataset(self, chosen: np.ndarray) -> lightgbm.Dataset:
        """Built anew: training on a `Dataset.subset` can corrupt LightGBM's memory."""
        target = self.rows.target[chosen]
        weight = np.sqrt(self.level[chosen]) * 0.5 ** ((target.max() - target) / self.year)
        return lightgbm.Dataset(
            self.matrix[chosen],
            self.target[chosen],
            weight=weight / weight.mean(),
            feature_name=self.names,
            categorical_feature=[name for name in self.names if name in LABELS],
        )

    def _parameters(self, chosen: np.ndarray, shape: Shape) -> dict[str, object]:
        return {
            "objective": "poisson",
            "learning_rate": _LEARNING_RATE,
            "num_leaves": shape.leaves,
            "min_data_in_leaf": int(np.clip(chosen.sum() // 500, 30, 200)),
            "feature_fraction": shape.feature_share,
            "lambda_l2": 10.0 * max(_MANY_ROWS / chosen.sum(), 1),
            "cat_smooth": 50.0,
            "max_bin": 127,
            "bin_construct_sample_cnt": 50_000,
            "deterministic": True,
            "force_col_wise": True,
            "seed": self.seed,
            "verbosity": -1,
        }


def predict_mean(trees: str | None, features: Features, rows: Rows) -> np.ndarray:
    """Without trees, the forecast is the recent level."""
    mean = features.level[rows.series, rows.origin]
    if trees is not None:
        scorer = _scorer(trees, len(rows))
        for start in range(0, len(rows), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            columns = np.array(list(features.columns(rows[chunk]).values()), np.float32)
            mean[chunk] *= np.exp(scorer(columns))
    return (mean * features.lift(rows)).clip(1e-4)


def _scorer(trees: str, rows: int) -> Callable[[np.ndarray], np.ndarray]:
    """From features x rows to the sums of the trees. Both ways give the same."""
    if rows * trees.count("\nTree=") >= _WORTH_COMPILING:
        from .scorer import score

        return partial(score, trees)
    booster = lightgbm.Booster(model_str=trees)
    return lambda columns: np.asarray(booster.predict(columns.T, raw_score=True))


def importance(trees: str | None) -> dict[str, float]:
    """Each feature's share of the gain, largest first."""
    if trees is None:
        return {}
    booster = lightgbm.Booster(model_str=trees)
    gain = booster.feature_importance("gain")
    names = booster.feature_name()
    return {names[n]: float(gain[n] / gain.sum()) for n in np.argsort(-gain) if gain[n] > 0}

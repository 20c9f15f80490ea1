"""Demand and price, each less what promotions, season and competitors account for.

Both come from LightGBM, and a period's from trees that never saw that period. A series' level is
taken from the periods on both sides, so the response may only be fitted on history that is past.
"""

from dataclasses import dataclass

import numpy as np

from ...core.trailing import decayed_sum, group_sum, lagged, ratio
from ...data.sales_history import SalesHistory
from ..censoring.demand import METHODS, SmoothedDemand
from ..censoring.lost_sales import LostSales
from ..forecast.dates import date_features
from ..forecast.openmp import lightgbm
from ..forecast.plans import promoted

_FOLDS = 3
_MAX_ROWS = 60_000
_ROUNDS = {"regression": 60, "poisson": 25}
_SPIKE = 8.0
"""Demand counts up to this many times what the controls expect."""


@dataclass(frozen=True)
class Residuals:
    """Series x periods; 0 in a period that tells nothing."""

    price: np.ndarray
    """Log price, less its expectation."""
    demand: np.ndarray
    """Demand over its expectation, less 1, after taking out the response as fitted so far."""
    weight: np.ndarray
    """One over the variance of `demand`."""


class Controls:
    """`log_price` is series x periods, and NaN in the cells to leave out."""

    def __init__(
        self,
        history: SalesHistory,
        demand: SmoothedDemand,
        log_price: np.ndarray,
        holidays: str | None,
        seed: int,
    ) -> None:
        self.history = history
        self.log_price = log_price
        self.seed = seed
        self.cells = np.nonzero(~np.isnan(log_price))
        self.demand = demand.expected + 0 * log_price
        self.sales = demand.sales[self.cells]
        by_stock = [x.method == METHODS.index("stock") for x in demand.channels or [demand]]
        self.sold_out = np.all(by_stock, axis=0)[self.cells]
        self.near, self.far = (max(history.calendar.weeks(weeks), 1.5) for weeks in (3, 13))
        self.promo = promoted(history.observations, history.periods)
        self.fold = self.cells[1] // history.calendar.weeks(1) % _FOLDS
        self.order = np.random.default_rng(seed).permutation(len(self.fold))
        self.price = self._nearby(np.exp(log_price), 0.0)
        self.fixed = self._describe(holidays)
        self._price: tuple[np.ndarray, np.ndarray] | None = None

    def residuals(self, shift: np.ndarray, elasticity: np.ndarray, kin: np.ndarray) -> Residuals:
        """`shift` is what prices did to log demand. Series that share a `kin` code may move each
        other's demand, and so cannot stand for each other's season."""
        cells = self.cells
        neutral = self.demand * np.exp(-shift)
        nearby = self._nearby(neutral, 0.1)
        level = np.exp(nearby.pop("level"))
        slow = np.nan_to_num(_around(neutral, self.far)) + 0.05
        trust = np.where(np.isnan(neutral), 0, 1 / (1 / slow + 0.3))
        shelf = _pairs(kin, self.history.catalog.group("location"))
        unusual = self.log_price - self.price["level"]
        known = self.fixed | self._peers("price", unusual, trust, kin)
        known["kin_promo"] = ratio(
            group_sum(self.promo * slow, shelf) - self.promo * slow, group_sum(slow, shelf) - slow
        )
        if self._price is None or not np.array_equal(self._price[0], kin):
            usual = self._cross_fit(known, unusual[cells], trust[cells], "regression")
            self._price = kin, unusual[cells] - usual
        price = self._price[1]

        known |= self._peers("demand", (neutral / level).clip(max=_SPIKE) - 1, trust, kin)
        known |= nearby | {"level": np.log(level)}
        relative = (neutral / level)[cells].clip(1e-6, 4 * _SPIKE)
        expected = self._cross_fit(known, relative, trust[cells], "poisson")
        mean = expected * (level * np.exp(shift))[cells]
        excess = self._excess((relative / expected).clip(max=_SPIKE) - 1, mean)
        told = self._refill(mean, excess)
        demand = (self.demand[cells] / mean).clip(max=_SPIKE) - 1
        weight = 1 / (np.exp(elasticity[cells[0]] * price) / mean + excess)
        spread = np.zeros((3, *neutral.shape))
        spread[:, cells[0], cells[1]] = price, demand / told, weight * told
        return Residuals(*spread)

    def _excess(self, residual: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The relative variance beyond Poisson noise, fitted in and out of promotions."""
        noise = 1 / mean.clip(1e-3)
        excess = np.zeros(len(mean))
        promo = self.promo[self.cells]
        for cells in (part for part in (promo, ~promo) if part.any()):
            weights = (noise[cells] + 0.1) ** -2
            excess[cells] = np.average(residual[cells] ** 2 - noise[cells], weights=weights)
        return excess.clip(0.01)

    def _refill(self, mean: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """Correct the sold-out periods again, at the response so far: markdowns sell out most,
        so a first guess at their lift would flatten it. Returns each period's share of the
        information that it would hold had it not sold out."""
        out = self.sold_out
        told = np.ones(len(mean))
        mean = mean[out].clip(1e-3)
        excess = excess[out]
        sales = self.sales[out]
        missed, variance = LostSales(mean, 1 / excess, np.ceil(sales)).moments()
        self.demand[self.cells[0][out], self.cells[1][out]] = sales + missed
        told[out] = (1 - variance / (mean + excess * mean**2)).clip(0.2)
        return told

    def _nearby(self, values: np.ndarray, floor: float) -> dict[str, np.ndarray]:
        """Logs: the level that the other periods suggest, and how it bends with their distance."""
        whole = np.nan_to_num(_around(values, self.far), nan=1.0)
        quiet = np.where(self.promo, np.nan, values)
        near, wide, far = (
            np.where(np.isnan(mean), whole, mean) + floor
            for mean in (_around(quiet, life) for life in (self.near, 2 * self.near, self.far))
        )
        loud = np.where(self.promo, values + floor, np.nan)
        lift = _around(loud, 4 * self.far) / _around(near + 0 * loud, 4 * self.far)
        lift = np.log(np.nan_to_num(lift, nan=1.0)) * self.promo
        bends = {"wide": np.log(wide / near), "far": np.log(far / near)}
        return bends | {"level": np.log(near) + lift, "lift": lift}

    def _describe(self, holidays: str | None) -> dict[str, np.ndarray]:
        history = self.history
        periods = self.history.periods
        known = date_features(history.calendar, periods, holidays)
        known |= {
            "period": np.arange(periods),
            "category": history.catalog.group("category")[:, None],
        }
        known |= {f"price_{name}": values for name, values in self.price.items()}
        if history.observations.promo is not None:
            promo = np.nan_to_num(history.observations.promo[:, :periods])
            known |= {"promo": promo, "promo_before": lagged(promo, 1, 0.0)}
            known["promo_nearby"] = _around(promo, self.near)
        if history.observations.competitor_price is not None:
            rival = np.log(
                ratio(
                    history.observations.competitor_price,
                    1.0 * (history.observations.competitor_price > 0),
                )
            )
            known |= {"rival": rival - _around(rival, self.near)}
            known |= {"rival_drift": rival - _around(rival, self.far)}
        return known

    def _peers(
        self, name: str, values: np.ndarray, trust: np.ndarray, kin: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The period's mean over the rest of the category, and of the catalog."""
        category = self.history.catalog.group("category")
        means = {}
        for scope, group in (("category", category), ("catalog", 0 * category)):
            own = _pairs(kin, group)
            total, weight = (
                group_sum(x, group) - group_sum(x, own) for x in (trust * values, trust)
            )
            means[f"{scope}_{name}"] = ratio(total, weight.round(6))
        return means

    def _cross_fit(
        self, known: dict[str, np.ndarray], target: np.ndarray, weight: np.ndarray, objective: str
    ) -> np.ndarray:
        columns = [np.broadcast_to(each, self.demand.shape)[self.cells] for each in known.values()]
        matrix = np.stack(columns, axis=1, dtype=np.float32)
        expected = np.full(len(target), np.average(target, weights=weight))
        for fold in range(_FOLDS):
            held = self.fold == fold
            rows = self.order[self.fold[self.order] != fold][:_MAX_ROWS]
            if len(rows) < 2 or not held.any():
                continue
            parameters = {
                "objective": objective,
                "learning_rate": 0.15,
                "poisson_max_delta_step": 0.1,
                "num_leaves": int(np.clip(len(rows) // 400, 4, 31)),
                "min_data_in_leaf": int(np.clip(len(rows) // 300, 10, 100)),
                "lambda_l2": 5.0,
                "max_bin": 63,
                "deterministic": True,
                "force_col_wise": True,
                "seed": self.seed,
                "verbosity": -1,
            }
            start = _line(matrix, target, weight, rows)
            if objective == "poisson":
                start = np.log(start.clip(0.3))
            data = lightgbm.Dataset(
                matrix[rows],
                target[rows],
                weight=weight[rows] / weight[rows].mean(),
                init_score=start[rows],
                categorical_feature=[list(known).index("category")],
            )
            trees = lightgbm.train(parameters, data, _ROUNDS[objective])
            score = start[held] + np.asarray(trees.predict(matrix[held], raw_score=True))
            expected[held] = np.exp(score) if objective == "poisson" else score
        return expected


def _pairs(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A code for each combination of two codes."""
    return np.unique(one * len(one) + other, return_inverse=True)[1]


def _line(
    matrix: np.ndarray, target: np.ndarray, weight: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Ridge regression on the `rows`, for all. Trees would need many steps for a straight line."""
    known = np.nan_to_num(matrix - np.nan_to_num(matrix[rows]).mean(0))
    known = (known / (known[rows].std(0) + 1e-6)).clip(-6, 6)
    mean = np.average(target[rows], weights=weight[rows])
    weighted = known[rows].T * weight[rows] / weight[rows].mean()
    ridge = 10 * np.eye(known.shape[1])
    return mean + known @ np.linalg.solve(
        weighted @ known[rows] + ridge, weighted @ (target[rows] - mean)
    )


def _around(values: np.ndarray, half_life: float) -> np.ndarray:
    """The decayed mean of the periods on both sides, without the period itself."""

    def both_sides(cells: np.ndarray) -> np.ndarray:
        later = decayed_sum(cells[:, ::-1], half_life)[:, -2::-1]
        return decayed_sum(cells, half_life)[:, :-1] + later

    return ratio(both_sides(values), both_sides(1.0 * ~np.isnan(values)))

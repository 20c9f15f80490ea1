"""How well the price response predicts held-out periods in which the price changed.

All but the plain line get the same help: a promotion's lift per SKU, and a level that follows
recent demand. Both are fitted, before the split, to what that method's own response leaves.

python -m studies.price_response CONFIG
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.core.trailing import decayed_sum, group_sum, ratio
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.estimates import estimate_demand
from backstock.pipelines.demand.elasticity.training import fit_response
from backstock.pipelines.demand.forecast.plans import effective_values, promoted
from backstock.pipelines.model.time_split import choose_time_split

HALF_LIVES = (1, 2, 4, 8, 16, 32, 64)
"""The half-lives, in periods, that are tried for the level."""


def slope(cause: np.ndarray, effect: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Return the least-squares slope within each series, pooled over its `group`, series x 1."""
    cause = np.where(np.isnan(effect), np.nan, cause)
    cause = cause - ratio(np.nansum(cause, 1), (~np.isnan(cause)).sum(1))[:, None]
    covariance = group_sum(np.nansum(cause * effect, 1, keepdims=True), group)
    variance = group_sum(np.nansum(cause * cause, 1, keepdims=True), group)
    return np.nan_to_num(ratio(covariance, variance))


def predict(
    log_demand: np.ndarray, shift: np.ndarray, promo: np.ndarray, sku: np.ndarray, split: int
) -> np.ndarray:
    """Predict log demand one period ahead, given what prices `shift` it by. Series x periods."""
    shift = shift + promo * slope(promo[:, :split], (log_demand - shift)[:, :split], sku)
    residual = log_demand - shift
    observed = (~np.isnan(log_demand)).astype(float)
    levels = (
        ratio(decayed_sum(residual, half_life), decayed_sum(observed, half_life))[:, :-1]
        for half_life in HALF_LIVES
    )
    return shift + min(levels, key=lambda level: np.nanmean((residual - level)[:, :split] ** 2))


def errors(log_demand: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    demand = np.exp(log_demand)
    return {
        "periods": len(log_demand),
        "RMSE of logs": np.sqrt(np.mean((log_demand - predicted) ** 2)),
        "WAPE": np.abs(demand - np.exp(predicted)).sum() / demand.sum(),
    }


def main(config: Path) -> None:
    history = read_history(load_config(config))
    split = choose_time_split(history, None).split
    periods = history.periods
    estimates = estimate_demand(history.sales, split)
    fit = fit_response(
        history.until(split).sales, Sharded.of(estimates.smoothed_to_split, history.series)
    )
    response = fit.over(history.catalog)
    demand = estimates.smoothed
    price = effective_values(history.sales, "price", periods)
    usable = demand.informative & (demand.expected > 0) & (price > 0)
    log_demand = np.log(np.where(usable, demand.expected, np.nan))
    log_price = np.log(np.where(price > 0, price, 1))
    promo = promoted(history.observations, periods).astype(float)
    sku = history.catalog.group("sku")

    def log_log_shift(group: np.ndarray) -> np.ndarray:
        return slope(log_price[:, :split], log_demand[:, :split], group) * log_price

    line = log_log_shift(np.arange(history.series))
    shifts = {
        "no response": np.zeros_like(log_price),
        "log-log, per series": line,
        "log-log, per SKU": log_log_shift(sku),
        "ours, own price only": response.elasticity[:, None] * log_price,
        "ours": response.shift(log_price),
    }
    intercept = pd.DataFrame((log_demand - line)[:, :split]).mean(axis=1).to_numpy()[:, None]
    predictions = {"plain log-log, no help": intercept + line}
    for name, shift in shifts.items():
        predictions[name] = predict(log_demand, shift, promo, sku, split)

    changed = (np.abs(np.diff(log_price, prepend=0)) >= 0.01) & (np.arange(periods) >= split)
    unpromoted = (promo + np.roll(promo, 1, 1)) == 0
    rows = {}
    for name, predicted in predictions.items():
        for scope, cells in (("all", changed), ("no promotion", changed & unpromoted)):
            scored = cells & usable & ~np.isnan(predicted)
            rows[scope, name] = errors(log_demand[scored], predicted[scored])
    print(pd.DataFrame(rows).T.sort_index(level=0, sort_remaining=False).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))

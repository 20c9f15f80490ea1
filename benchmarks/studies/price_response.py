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
from backstock.pipelines.core.trailing import decayed_sum, group_sum, ratio
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.estimates import estimate_demand
from backstock.pipelines.demand.elasticity.training import fit_response
from backstock.pipelines.demand.forecast.plans import in_force, promoted
from backstock.pipelines.model.time_split import choose_time_split


def slope(cause: np.ndarray, effect: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Least squares within each series, pooled over its `group`: series x 1."""
    cause = cause + 0 * effect
    cause = cause - ratio(np.nansum(cause, 1), (~np.isnan(cause)).sum(1))[:, None]
    sums = (group_sum(np.nansum(cause * x, 1, keepdims=True), group) for x in (effect, cause))
    return np.nan_to_num(ratio(*sums))


def predict(
    log_demand: np.ndarray, shift: np.ndarray, promo: np.ndarray, sku: np.ndarray, split: int
) -> np.ndarray:
    """Log demand, one period ahead, given what prices `shift` it by."""
    shift = shift + promo * slope(promo[:, :split], (log_demand - shift)[:, :split], sku)
    rest = log_demand - shift
    seen = 1.0 * ~np.isnan(log_demand)
    levels = (
        ratio(decayed_sum(rest, life), decayed_sum(seen, life))[:, :-1]
        for life in 2 ** np.arange(7)
    )
    return shift + min(levels, key=lambda level: np.nanmean((rest - level)[:, :split] ** 2))


def main(config: Path) -> None:
    history = read_history(load_config(config))
    split = choose_time_split(history, None).split
    periods = history.periods
    estimates = estimate_demand(history.sales, split)
    response = fit_response(history.until(split).sales, estimates.smoothed_to_split).over(
        history.catalog
    )
    demand = estimates.smoothed
    price = in_force(history.sales, "price", periods)
    counts = demand.informative & (demand.expected > 0) & (price > 0)
    log_demand = np.log(np.where(counts, demand.expected, np.nan))
    log_price = np.log(np.where(price > 0, price, 1))
    sku = history.catalog.group("sku")
    before = log_price[:, :split], log_demand[:, :split]
    shifts = {
        "no response": 0 * log_price,
        "log-log, per series": slope(*before, np.arange(history.series)) * log_price,
        "log-log, per SKU": slope(*before, sku) * log_price,
        "ours, own price only": response.elasticity[:, None] * log_price,
        "ours": response.shift(log_price),
    }
    promo = 1.0 * promoted(history.observations, periods)
    rows = {}
    changed = (np.abs(np.diff(log_price, prepend=0)) >= 0.01) & (np.arange(periods) >= split)
    quiet = (promo + np.roll(promo, 1, 1)) == 0
    line = shifts["log-log, per series"]
    level = pd.DataFrame((log_demand - line)[:, :split]).mean(axis=1).to_numpy()[:, None]
    predictions = {"plain log-log, no help": level + line}
    predictions |= {name: predict(log_demand, x, promo, sku, split) for name, x in shifts.items()}
    for name, predicted in predictions.items():
        for scope, cells in (("all", changed), ("no promotion", changed & quiet)):
            cells = cells & counts & ~np.isnan(predicted)
            actual = log_demand[cells]
            ours = predicted[cells]
            rows[scope, name] = {
                "periods": cells.sum(),
                "RMSE of logs": np.sqrt(np.mean((actual - ours) ** 2)),
                "WAPE": np.abs(np.exp(actual) - np.exp(ours)).sum() / np.exp(actual).sum(),
            }
    print(pd.DataFrame(rows).T.sort_index(level=0, sort_remaining=False).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))

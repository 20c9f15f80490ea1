"""A retrain with pricing on generated retailers, scored against their true demand.

python -m studies.pricing --styles steps,substitutes --seeds 3
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from backstock.flows import recommend, retrain
from backstock.pipelines.core.config import load_config
from backstock.pipelines.evaluate.backtest import cut_shards, score_shard
from backstock.pipelines.model.bundle import load_champion
from backstock.pipelines.policies.registry import Registry
from backstock.pipelines.report.summary import RunSummary
from backstock.pipelines.simulate.markets.history import STORED_AS
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.scenario import Scenario
from backstock.pipelines.workspace.shards import load_shards
from studies.histories import replayed
from studies.priced_retailer import STYLES, Truth, write_priced_retailer


def margin_shares(truth: Truth, orders: Path, max_change: float) -> tuple[float, float]:
    """Of the best true margin in the coming week: at the recommended prices, and at the old ones.

    The range allowed is that of past prices, within `max_change`. Promoted series are left out.
    """
    market = truth.market
    week = truth.market.rate.shape[1]
    now = market.price[:, week]
    past = market.price[:, :week]
    free = market.promo[:, week] == 0
    cost = market.products.unit_cost.to_numpy()
    low = np.maximum.reduce([past.min(1), now * (1 - max_change), cost])
    grid = np.linspace(low, np.minimum(past.max(1), now * (1 + max_change)), 41)

    def margin(price: np.ndarray) -> np.ndarray:
        return (price - cost) * truth.rate_at(price, week)

    best = now.copy()
    for series in np.tile(np.flatnonzero(free), 3):
        tried = [np.where(np.arange(len(now)) == series, prices, best) for prices in grid]
        best = max([best, *tried], key=lambda price: margin(price).sum())
    ours = truth.keys.merge(pd.read_csv(orders)).price.to_numpy()
    most = margin(best)[free].sum()
    return margin(ours)[free].sum() / most, margin(now)[free].sum() / most


def true_gain(truth: Truth, run: RunSummary) -> float:
    """The backtest's gain from pricing, had its customers been the true ones."""
    settings = load_config(truth.config)
    ((_, scenario),) = load_shards(
        Scenario, settings.root / "stages" / "build_scenarios" / "test", stored_as=STORED_AS
    )
    keys = pd.read_parquet(run.run_dir / "elasticity.parquet")
    rows = keys.merge(truth.keys.reset_index())["index"].to_numpy()
    products = truth.market.products.iloc[rows]
    shelves = products.groupby(["category", "location"])
    effects = truth.elasticity[rows][:, rows]
    group = shelves.ngroup().to_numpy()
    slot = shelves.cumcount().to_numpy()
    cross = (effects - np.diag(effects.diagonal())) @ np.eye(slot.max() + 1)[slot]
    response = replace(
        scenario.process.response,
        groups=ProductGroups.of(group, slot),
        elasticity=torch.tensor(effects.diagonal()).float(),
        cross_elasticity=torch.tensor(cross).float(),
    )
    channels = replayed(scenario.outlook, truth.market.demand[rows, -scenario.periods :]).channels
    process = replace(scenario.process, channels=channels, response=response)
    scenario = replace(scenario, process=process)
    policy = {"ours": load_champion(run.run_dir / "champion" / "trial", Registry.of(settings))[1]}
    shards = cut_shards(scenario, scenario.periods - run.held_out_periods, settings.backtest, 0)
    scores = [score_shard(shard, policy)["ours"] for shard in shards]
    return sum(each.reward.sum() - (each.replayed or each).reward.sum() for each in scores)


def measure(truth: Truth) -> dict[str, object]:
    run = retrain(truth.config)
    fitted = truth.keys.merge(pd.read_parquet(run.run_dir / "elasticity.parquet"))
    error = (fitted.elasticity - truth.elasticity.diagonal()).abs()
    ours, old = margin_shares(truth, run.run_dir / "orders.csv", 0.1)
    real = true_gain(truth, run)
    gain = run.split_gain
    truth.config.write_text(f"{truth.config.read_text()}max_change = 1.0\n")
    wide, old_wide = margin_shares(truth, recommend(truth.config).orders, 1.0)
    return {
        "champion": run.champion,
        "evidence": fitted.has_evidence.mean(),
        "error": error.mean(),
        "within 90%": (error <= 1.645 * fitted.standard_error).mean(),
        "margin": ours,
        "old prices": old,
        "any change": wide,
        "old, any": old_wide,
        "claimed": round(gain.pricing.gain) if gain else 0,
        "if worse": round(gain.pricing_one_error_worse.gain) if gain else 0,
        "true": round(real),
        "reward": round(run.policies[run.champion].reward),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--styles", default=",".join(STYLES))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--candidates", help="such as priced_quantile; else the usual ones")
    arguments = parser.parse_args()
    rows = {}
    for style in arguments.styles.split(","):
        for seed in range(arguments.seeds):
            with tempfile.TemporaryDirectory() as folder:
                truth = write_priced_retailer(Path(folder), style, seed=seed)
                if arguments.candidates:
                    chosen = (
                        f"[policies]\ncandidates = {arguments.candidates.split(',')}\n[pricing]"
                    )
                    truth.config.write_text(truth.config.read_text().replace("[pricing]", chosen))
                rows[style, seed] = measure(truth)
    print(pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows)).round(3).to_string())


if __name__ == "__main__":
    main()

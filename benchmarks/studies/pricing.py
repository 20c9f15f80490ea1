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
from backstock.pipelines.model.bundle import load_bundled_policy
from backstock.pipelines.policies.registry import Registry
from backstock.pipelines.report.summary import RunSummary
from backstock.pipelines.simulate.markets.history import ReplayedHistory
from backstock.pipelines.simulate.pricing.groups import ProductGroups
from backstock.pipelines.simulate.scenario import Scenario
from generators.histories import replayed
from generators.priced_retailer import STYLES, PricedRetailer, margin_shares, write_priced_retailer
from studies.stages import load_test_scenario

Z_90 = 1.645
"""The half-width of a normal 90% interval, in standard errors."""


def with_true_demand(scenario: Scenario, retailer: PricedRetailer, rows: np.ndarray) -> Scenario:
    """Put the true demand and elasticities in place of the estimated ones.

    `rows` gives each of the scenario's series its row in the retailer's arrays.
    """
    groups = retailer.market.products.iloc[rows].groupby(["category", "location"])
    slot = groups.cumcount().to_numpy()
    elasticity = retailer.elasticity[rows][:, rows]
    cross_elasticity = (elasticity - np.diag(elasticity.diagonal())) @ np.eye(slot.max() + 1)[slot]
    process = scenario.process
    assert isinstance(process, ReplayedHistory) and process.response is not None
    response = replace(
        process.response,
        groups=ProductGroups.of(groups.ngroup().to_numpy(), slot),
        elasticity=torch.tensor(elasticity.diagonal()).float(),
        cross_elasticity=torch.tensor(cross_elasticity).float(),
    )
    demand = retailer.market.demand[rows, -scenario.periods :]
    channels = replayed(scenario.outlook, sales=demand).channels
    return replace(scenario, process=replace(process, channels=channels, response=response))


def true_gain(retailer: PricedRetailer, run: RunSummary) -> float:
    """Return the backtest's gain from pricing, had its customers been the true ones."""
    config = load_config(retailer.config)
    keys = pd.read_parquet(run.run_dir / "elasticity.parquet")
    rows = keys.merge(retailer.keys.reset_index())["index"].to_numpy()
    scenario = with_true_demand(load_test_scenario(config), retailer, rows)
    _, policy = load_bundled_policy(run.run_dir / "champion" / "trial", Registry.of(config))
    shards = cut_shards(scenario, scenario.periods - run.held_out_periods, config.backtest, 0)
    scores = [score_shard(shard, {"ours": policy})["ours"] for shard in shards]
    return sum(
        score.reward.sum() - (score.at_retailers_prices or score).reward.sum() for score in scores
    )


def measure(retailer: PricedRetailer) -> dict[str, object]:
    """Retrain, recommend again with no cap on price changes, and return a row of the table."""
    run = retrain(retailer.config)
    fitted = retailer.keys.merge(pd.read_parquet(run.run_dir / "elasticity.parquet"))
    error = (fitted.elasticity - retailer.elasticity.diagonal()).abs()
    margin, old_margin = margin_shares(retailer, run.run_dir / "orders.csv", 0.1)
    gain = true_gain(retailer, run)
    claimed = run.split_gain
    retailer.config.write_text(f"{retailer.config.read_text()}max_change = 1.0\n")
    uncapped, old_uncapped = margin_shares(retailer, recommend(retailer.config).orders, 1.0)
    return {
        "champion": run.champion,
        "evidence": fitted.has_evidence.mean(),
        "error": error.mean(),
        "within 90%": (error <= Z_90 * fitted.standard_error).mean(),
        "margin": margin,
        "old prices": old_margin,
        "any change": uncapped,
        "old, any": old_uncapped,
        "claimed": round(claimed.pricing.gain) if claimed else 0,
        "if worse": round(claimed.pricing_one_error_worse.gain) if claimed else 0,
        "true": round(gain),
        "reward": round(run.policies[run.champion].reward),
    }


def name_candidates(config: Path, names: list[str]) -> None:
    """Add them before [pricing], which must stay the last table because `measure` appends to it."""
    tables = f"[policies]\ncandidates = {names}\n[pricing]"
    config.write_text(config.read_text().replace("[pricing]", tables))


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
                retailer = write_priced_retailer(Path(folder), style, seed=seed)
                if arguments.candidates:
                    name_candidates(retailer.config, arguments.candidates.split(","))
                rows[style, seed] = measure(retailer)
    print(pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows)).round(3).to_string())


if __name__ == "__main__":
    main()

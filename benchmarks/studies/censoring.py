"""Demand correction on generated data, where true demand is known.

    python -m studies.censoring [accuracy] [profit]

accuracy: the error in sold-out weeks, with each kind of evidence alone.
profit: half a year of trading on true demand, by a champion trained with and without correction.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from backstock import flows
from backstock.flows.console import show_only_our_progress
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import PricingConfig
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.orders import decide_tonight
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.censoring.lost_sales import LostSales
from backstock.pipelines.model.bundle import load_champion
from backstock.pipelines.policies.registry import Registry
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from backstock.pipelines.supply.terms import Terms
from backstock.pipelines.synthetic.market import make_market
from backstock.pipelines.synthetic.retailer import write_sample

SEEDS = (1, 2, 3)
SKUS = 100
WEEKS = 130
TRADED = 26
CONVERSION = 0.05
SHAPE = 5.0


def sold_out_weeks(seed: int) -> pd.DataFrame:
    """Shoppers come evenly through the week, and one in twenty buys while there is stock."""
    random = np.random.default_rng(seed)
    shape = (300, 104)
    season = 1 + 0.3 * np.sin(2 * np.pi * np.arange(shape[1]) / 52)
    usual = random.lognormal(3.0, 0.5, (shape[0], 1)) * season
    rate = usual * random.gamma(SHAPE, 1 / SHAPE, shape)
    demand = random.poisson(rate)
    stock = np.ceil(usual * random.uniform(0.3, 2.5, shape))
    sales = np.minimum(demand, stock)
    share = np.where(demand >= stock, random.beta(stock, (demand - stock).clip(0) + 1), 1.0)
    browsers = random.poisson(rate * (1 / CONVERSION - 1))
    sku, week = np.indices(shape)
    columns = {
        "sku": sku,
        "date": np.datetime64("2023-01-02") + 7 * week,
        "units": sales,
        "demand": demand,
        "usual": usual,
        "on_hand": stock - sales,
        "in_stock": share,
        "views": demand + browsers,
        "views_in_stock": sales + random.binomial(browsers, share),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def correct(rows: pd.DataFrame, evidence: list[str], folder: Path) -> np.ndarray:
    rows = rows.assign(sku=rows.sku.map("{:04}".format))
    rows[["sku", "date", "units", *evidence]].to_parquet(folder / "sales.parquet")
    config = folder / "backstock.toml"
    config.write_text('period = "week"\n[[history]]\npath = "sales.parquet"')
    history = read_history(load_config(config))
    return correct_demand(
        history.sales, fit_correction(history.sales), SmoothedDemand
    ).expected.ravel()


def accuracy(folder: Path) -> None:
    kinds = {"views": ["views", "views_in_stock"], "share": ["in_stock"], "stock": ["on_hand"]}
    results = []
    for seed in SEEDS:
        rows = sold_out_weeks(seed)
        short = (rows.on_hand == 0).to_numpy()
        truth = rows.demand.to_numpy()[short]
        found = {"raw sales": rows.units.to_numpy()}
        found |= {name: correct(rows, evidence, folder) for name, evidence in kinds.items()}
        known = LostSales(rows.usual.to_numpy(), np.full(len(rows), SHAPE), rows.units.to_numpy())
        found["stock, true distribution known"] = known.floor + known.moments()[0]
        for name, demand in found.items():
            error = demand[short] - truth
            results.append((name, error.sum() / truth.sum(), np.abs(error).sum() / truth.sum()))
        print(f"seed {seed}: {short.mean():.0%} of weeks sold out, demand there {truth.mean():.1f}")
    table = pd.DataFrame(results, columns=["evidence", "bias", "wape"])
    print(table.groupby("evidence", sort=False).mean().map("{:+.1%}".format))


def trade(config: Path, seed: int, corrected: bool) -> float:
    """Profit over the last weeks. Each night's history holds the sales that our stock allowed."""
    market = make_market(SKUS, WEEKS, np.random.default_rng(seed))
    start = WEEKS - TRADED
    sample = read_history(load_config(config))
    if not corrected:
        sales = pd.read_csv(config.parent / "sales.csv")
        sales.drop(columns="on_hand").to_csv(config.parent / "sales.csv", index=False)
        config.write_text(config.read_text() + "[forecast]\ninfer_stockouts = false\n")
    run = flows.retrain(config, sample.calendar.date(start))
    champion = load_champion(run.run_dir / "champion", Registry.of(load_config(config)))

    keys = ["sku", "location"]
    row = (
        sample.catalog.products[keys].merge(market.products[keys].reset_index())["index"].to_numpy()
    )
    rules = sample.catalog.products.fillna({"max_stock": np.inf})
    names = [name for name in Terms.__dataclass_fields__ if name in rules]
    terms = Terms(
        **{name: torch.tensor(rules[name]) for name in names},
        fulfilment_cost=torch.zeros(len(row), 1),
        lead_time_pmf=torch.zeros(len(row), market.lead_time.max() + 1).double(),
        fill_outcomes=torch.ones(len(row), 1),
    )
    cost = torch.tensor(rules.unit_cost)
    state = State.holding(
        torch.tensor(sample.observations.on_hand[:, start - 1]).nan_to_num(), terms
    ).valued_at(cost)
    orders = sample.until(start).inventory.orders.dropna(subset="received")
    profit = 0.0
    for week in range(start, WEEKS):
        known = replace(sample, inventory=replace(sample.inventory, orders=orders)).until(week)
        known = replace(known, inventory=replace(known.inventory, stock=state.on_hand.numpy()))
        if not corrected:
            known = replace(known, observations=replace(known.observations, on_hand=None))
        tonight = decide_tonight(known, *champion, PricingConfig())
        order = tonight.orders.order_quantity.to_numpy(float)
        demand, price, lead_time = (
            torch.tensor(values[row, week])
            for values in (market.demand, market.price, market.lead_time)
        )
        happens = SamplePath(
            demand=demand[:, None],
            price=price,
            unit_cost=cost,
            lead_time=lead_time,
            fill=torch.ones_like(cost),
        )
        state, outcome = step(state, torch.tensor(order), happens, terms)
        profit += float(outcome.profit.sum())
        sample.observations.units[:, week] = outcome.sales
        sample.observations.on_hand[:, week] = outcome.ending_stock
        placed = pd.DataFrame({"series": range(len(row)), "quantity": order, "ordered": week})
        placed = placed.assign(due=week + rules.lead_time, received=week + lead_time.numpy())
        orders = pd.concat([orders, placed.assign(dated=True, fill=np.nan)[order > 0]])
    return profit


def profit(folder: Path) -> None:
    for seed in SEEDS:
        config = write_sample(folder / str(seed), SKUS, WEEKS, seed)
        config.write_text(config.read_text() + '[policies]\ncandidates = ["tuned_quantile"]\n')
        corrected = trade(config, seed, True)
        raw = trade(config, seed, False)
        print(
            f"seed {seed}: corrected {corrected:,.0f}, raw {raw:,.0f}, {corrected / raw - 1:+.1%}"
        )


if __name__ == "__main__":
    show_only_our_progress()
    for name in sys.argv[1:] or ["accuracy", "profit"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"accuracy": accuracy, "profit": profit}[name](Path(scratch))

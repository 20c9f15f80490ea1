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
from backstock.pipelines.demand.censoring.lost_sales import LostSales
from backstock.pipelines.model.bundle import load_bundled_policy
from backstock.pipelines.policies.registry import Registry
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.state import State
from backstock.pipelines.simulate.step import step
from backstock.pipelines.supply.terms import Terms
from backstock.pipelines.synthetic.market import SampleMarket, make_market
from backstock.pipelines.synthetic.retailer import write_sample
from generators.sold_out_weeks import GAMMA_SHAPE, correct, sold_out_weeks

SEEDS = (1, 2, 3)
SKUS = 100
WEEKS = 130
TRADED_WEEKS = 26
EVIDENCE = {"views": ["views", "views_in_stock"], "share": ["in_stock"], "stock": ["on_hand"]}
"""The columns that carry each kind of evidence."""


def print_accuracy(folder: Path) -> None:
    results = []
    for seed in SEEDS:
        rows = sold_out_weeks(seed)
        sales = rows.units.to_numpy()
        sold_out = (rows.on_hand == 0).to_numpy()
        truth = rows.demand.to_numpy()[sold_out]
        estimates = {"raw sales": sales}
        estimates |= {name: correct(rows, columns, folder) for name, columns in EVIDENCE.items()}
        lost_sales = LostSales(
            mean=rows.mean_demand.to_numpy(), shape=np.full(len(rows), GAMMA_SHAPE), floor=sales
        )
        estimates["stock, true distribution known"] = sales + lost_sales.moments()[0]
        for name, demand in estimates.items():
            error = demand[sold_out] - truth
            bias = error.sum() / truth.sum()
            wape = np.abs(error).sum() / truth.sum()
            results.append({"evidence": name, "bias": bias, "wape": wape})
        print(
            f"seed {seed}: {sold_out.mean():.0%} of weeks sold out, demand there {truth.mean():.1f}"
        )
    print(pd.DataFrame(results).groupby("evidence", sort=False).mean().map("{:+.1%}".format))


def print_profit(folder: Path) -> None:
    for seed in SEEDS:
        config = write_sample(folder / str(seed), SKUS, WEEKS, seed)
        config.write_text(config.read_text() + '[policies]\ncandidates = ["tuned_quantile"]\n')
        corrected = trade(config, seed, corrected=True)
        raw = trade(config, seed, corrected=False)
        print(
            f"seed {seed}: corrected {corrected:,.0f}, raw {raw:,.0f}, {corrected / raw - 1:+.1%}"
        )


def trade(config: Path, seed: int, *, corrected: bool) -> float:
    """Return the profit of the last weeks, in which a champion trained before them orders.

    Each night's history holds the sales that our stock allowed. Unless `corrected`, the stock
    record is first taken out of the files, for good.
    """
    market = make_market(SKUS, WEEKS, np.random.default_rng(seed))
    start = WEEKS - TRADED_WEEKS
    history = read_history(load_config(config))
    if not corrected:
        sales = pd.read_csv(config.parent / "sales.csv")
        sales.drop(columns="on_hand").to_csv(config.parent / "sales.csv", index=False)
        config.write_text(config.read_text() + "[forecast]\ninfer_stockouts = false\n")
    run = flows.retrain(config, history.calendar.date(start))
    champion, policy = load_bundled_policy(
        run.run_dir / "champion", Registry.of(load_config(config))
    )

    products = history.catalog.products
    keys = ["sku", "location"]
    rows = products[keys].merge(market.products[keys].reset_index())["index"].to_numpy()
    terms = _terms(products, market)
    unit_cost = torch.tensor(products.unit_cost)
    on_hand = history.observations.on_hand
    assert on_hand is not None
    state = State.holding(torch.tensor(on_hand[:, start - 1]).nan_to_num(), terms)
    state = state.valued_at(unit_cost)
    orders = history.until(start).inventory.orders.dropna(subset="received")
    profit = 0.0
    for week in range(start, WEEKS):
        known = replace(history, inventory=replace(history.inventory, orders=orders)).until(week)
        known = replace(known, inventory=replace(known.inventory, stock=state.on_hand.numpy()))
        if not corrected:
            known = replace(known, observations=replace(known.observations, on_hand=None))
        tonight = decide_tonight(known, champion, policy, PricingConfig())
        order = tonight.orders.order_quantity.to_numpy(float)
        lead_time = market.lead_time[rows, week]
        path = SamplePath(
            demand=torch.tensor(market.demand[rows, week])[:, None],
            price=torch.tensor(market.price[rows, week]),
            unit_cost=unit_cost,
            lead_time=torch.tensor(lead_time),
            fill=torch.ones_like(unit_cost),
        )
        state, outcome = step(state, torch.tensor(order), path, terms)
        profit += float(outcome.profit.sum())
        history.observations.units[:, week] = outcome.sales
        on_hand[:, week] = outcome.ending_stock
        placed = _purchase_orders(products, order, week, lead_time)
        orders = pd.concat([orders, placed], ignore_index=True)
    return profit


def _terms(products: pd.DataFrame, market: SampleMarket) -> Terms:
    """Return the terms for `step`, which takes lead times from the path, not from their pmf."""
    series = len(products)
    return Terms(
        holding_cost=torch.tensor(products.holding_cost),
        stockout_cost=torch.tensor(products.stockout_cost),
        order_cost=torch.tensor(products.order_cost),
        fulfilment_cost=torch.zeros(series, 1),
        review_period=torch.tensor(products.review_period),
        pack_size=torch.tensor(products.pack_size),
        min_order=torch.tensor(products.min_order),
        max_stock=torch.tensor(products.max_stock.fillna(np.inf)),
        lead_time_pmf=torch.zeros(series, market.lead_time.max() + 1).double(),
        fill_outcomes=torch.ones(series, 1),
    )


def _purchase_orders(
    products: pd.DataFrame, quantity: np.ndarray, week: int, lead_time: np.ndarray
) -> pd.DataFrame:
    """Return that week's orders as rows of `Inventory.orders`, with their real `lead_time`."""
    due = week + products.lead_time.to_numpy()
    received = week + lead_time
    columns = {
        "series": np.arange(len(products)),
        "quantity": quantity,
        "supplier": products.supplier.to_numpy(),
        "ordered": week,
        "ordered_at": week,
        "due": due,
        "due_at": due,
        "received": received,
        "received_at": received,
        "fill": np.nan,
        "dated": True,
        "misdated": False,
        "file": "",
        "row": 0,
    }
    return pd.DataFrame(columns)[quantity > 0]


STUDIES = {"accuracy": print_accuracy, "profit": print_profit}

if __name__ == "__main__":
    show_only_our_progress()
    for name in sys.argv[1:] or STUDIES:
        with tempfile.TemporaryDirectory() as scratch:
            STUDIES[name](Path(scratch))

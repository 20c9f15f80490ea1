"""Weekly sales that often sell out, with their true demand, and our correction of them."""

from pathlib import Path

import numpy as np
import pandas as pd

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction

GAMMA_SHAPE = 5.0
"""The shape of the gamma noise on a week's rate, which makes demand negative binomial."""
_CONVERSION = 0.05
_SKUS = 300
_WEEKS = 104


def sold_out_weeks(seed: int) -> pd.DataFrame:
    """Return a row per SKU and week, with every kind of evidence, `demand` and `mean_demand`.

    Shoppers come evenly through the week, and one in twenty buys while there is stock.
    """
    random = np.random.default_rng(seed)
    shape = (_SKUS, _WEEKS)
    season = 1 + 0.3 * np.sin(2 * np.pi * np.arange(_WEEKS) / 52)
    mean_demand = random.lognormal(3.0, 0.5, (_SKUS, 1)) * season
    rate = mean_demand * random.gamma(GAMMA_SHAPE, 1 / GAMMA_SHAPE, shape)
    demand = random.poisson(rate)
    stock = np.ceil(mean_demand * random.uniform(0.3, 2.5, shape))
    sales = np.minimum(demand, stock)
    in_stock = np.where(demand >= stock, random.beta(stock, (demand - stock).clip(0) + 1), 1.0)
    browsers = random.poisson(rate * (1 / _CONVERSION - 1))
    sku, week = np.indices(shape)
    columns = {
        "sku": sku,
        "date": np.datetime64("2023-01-02") + 7 * week,
        "units": sales,
        "demand": demand,
        "mean_demand": mean_demand,
        "on_hand": stock - sales,
        "in_stock": in_stock,
        "views": demand + browsers,
        "views_in_stock": sales + random.binomial(browsers, in_stock),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def correct(rows: pd.DataFrame, evidence: list[str], folder: Path) -> np.ndarray:
    """Return each row's smoothed demand, estimated from the sales and the `evidence` columns."""
    rows = rows.assign(sku=rows.sku.map("{:04}".format))
    rows[["sku", "date", "units", *evidence]].to_parquet(folder / "sales.parquet")
    config = folder / "backstock.toml"
    config.write_text('period = "week"\n[[history]]\npath = "sales.parquet"')
    sales = read_history(load_config(config)).sales
    return correct_demand(sales, fit_correction(sales), SmoothedDemand).expected.ravel()

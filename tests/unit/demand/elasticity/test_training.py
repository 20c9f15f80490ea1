"""The price response, against a truth that is known."""

from dataclasses import replace

import numpy as np
import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.training import NEVER_MOVED, fit_response
from generators.priced_retailer import write_priced_retailer
from shops import steady, weekly


def fitted_response(history):
    demand = correct_demand(history.sales, fit_correction(history.sales), SmoothedDemand)
    return fit_response(history.sales, Sharded.of(demand, history.series))


def generated(folder, style, skus):
    """Return a synthetic history, and its true elasticities as series x series."""
    truth = write_priced_retailer(folder, style, skus, seed=7)
    history = read_history(load_config(truth.config))
    rows = history.catalog.products[["sku", "location"]].merge(truth.keys.reset_index())["index"]
    return history, truth.elasticity[rows][:, rows]


@pytest.mark.slow
def test_it_sees_through_promotions_and_seasons_and_knows_its_error(tmp_path):
    history, truth = generated(tmp_path, "weekly", 40)
    response = fitted_response(history)
    error = np.abs(response.series.elasticity - truth.diagonal())
    assert error.mean() < 0.3
    assert (response.series["lacks"] == "").all()
    assert not response.groups
    assert (error < 2 * response.series.standard_error).mean() > 0.85


@pytest.mark.slow
def test_it_finds_substitutes(tmp_path):
    history, truth = generated(tmp_path, "substitutes", 24)
    response = fitted_response(history)
    all_prices_up = np.ones((history.series, 1))
    category = history.catalog.products.groupby("sku").category.first()
    assert response.groups
    assert all(category[list(group)].nunique() == 1 for group in response.groups)
    effects = response.over(history.catalog)
    total_elasticity = effects.shift(all_prices_up)[:, 0]
    assert (total_elasticity < 0).all()
    error = np.abs(total_elasticity - truth.sum(1)).mean()
    error_without_cross = np.abs(effects.elasticity - truth.sum(1)).mean()
    assert error < error_without_cross


def test_prices_that_only_follow_season_and_promotions_are_no_evidence(tmp_path):
    history, _ = generated(tmp_path, "confounded", 24)
    assert (fitted_response(history).series["lacks"] != "").all()


def test_each_series_without_evidence_says_why(shop):
    generator = np.random.default_rng(0)
    moving = {f"P{n}": (5 * np.exp(generator.normal(0, 0.15, 80))).round(2) for n in range(6)}
    units = {
        sku: generator.poisson(60 * (price / 5) ** -2).tolist() for sku, price in moving.items()
    }
    units |= {"flat": units["P0"], "free": units["P1"], "young": [None] * 76 + [9] * 4}
    prices = moving | {"flat": [5] * 80, "free": [""] * 80, "young": moving["P0"]}
    history = shop.read(weekly(units, price=prices))
    response = fitted_response(history)
    by_sku = response.series.set_index("sku")
    reasons = by_sku["lacks"]
    assert reasons["P3"] == ""
    assert reasons["flat"] == NEVER_MOVED
    assert reasons["free"] == "it has no price"
    assert reasons["young"] == "it has too little history"
    assert by_sku.elasticity[list(moving)].tolist() == pytest.approx([-2] * 6, abs=0.3)

    older = replace(response, series=response.series[response.series.sku != "P3"])
    assert (
        "newer"
        in older.over(history.catalog).no_evidence_reason[history.catalog.products.sku == "P3"][0]
    )


def test_demand_that_rises_with_the_price_is_never_believed(shop):
    generator = np.random.default_rng(0)
    prices = {f"P{n}": (5 * np.exp(generator.normal(0, 0.15, 80))).round(2) for n in range(4)}
    units = {sku: generator.poisson(10 * price).tolist() for sku, price in prices.items()}
    fitted = fitted_response(shop.read(weekly(units, price=prices))).series
    assert (fitted.elasticity < 0).all()
    assert (fitted["lacks"] != "").all()


def test_named_groups_count_and_may_not_be_huge(shop):
    def history(count):
        rows = "".join(f"P{number},colas\n" for number in range(count))
        return shop.read(weekly(steady(41, 10)), products=f"sku,price_group\n{rows}")

    assert fitted_response(history(2)).groups == (("P0", "P1"),)
    with pytest.raises(InputError, match='"colas" has 41 SKUs'):
        fitted_response(history(41))

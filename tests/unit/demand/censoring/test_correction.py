"""Demand corrected for stock-outs by each kind of evidence, against a truth that is known."""

import numpy as np
import pytest

from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import METHODS, PointInTimeEstimate, SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from generators.sold_out_weeks import correct, sold_out_weeks
from shops import weekly


def by_sku(values):
    return {f"P{number:03}": row.tolist() for number, row in enumerate(values)}


def corrected(history, kind=SmoothedDemand):
    return correct_demand(history.sales, fit_correction(history.sales), kind)


@pytest.mark.parametrize("evidence", ["on_hand", "in_stock"])
def test_sold_out_weeks_are_corrected_without_bias(shop, evidence):
    generator = np.random.default_rng(0)
    rate = generator.uniform(5, 40, (80, 1))
    demand = generator.poisson(rate * generator.gamma(8, 1 / 8, (80, 100)))
    stock = np.ceil(rate * generator.uniform(0.6, 2.5, demand.shape)).astype(int)
    sales = np.minimum(demand, stock)
    record = stock - sales if evidence == "on_hand" else stock > sales
    estimate = corrected(shop.read(weekly(by_sku(sales), **{evidence: by_sku(record)})))
    sold_out = demand >= stock
    assert np.array_equal(estimate.censored, sold_out)
    assert sales[sold_out].sum() / demand[sold_out].sum() < 0.8
    assert estimate.expected[sold_out].sum() / demand[sold_out].sum() == pytest.approx(1, abs=0.04)
    assert np.array_equal(estimate.expected[~sold_out], sales[~sold_out])


def test_weeks_before_launch_are_not_stock_outs(shop):
    flags = {"A": [False] * 3 + [True, True, False, True]}
    estimate = corrected(shop.read(weekly({"A": [0, 0, 0, 8, 8, 0, 8]}, in_stock=flags)))
    assert estimate.censored[0].tolist() == [False] * 5 + [True, False]
    assert estimate.expected[0] == pytest.approx([0, 0, 0, 8, 8, 8, 8], abs=0.5)


def test_without_hindsight_later_weeks_change_nothing(shop):
    sales = np.random.default_rng(0).poisson(9, (10, 40))
    history = shop.read(weekly(by_sku(sales), in_stock=by_sku(sales < 12)))
    correction = fit_correction(history.until(25).sales)
    whole = correct_demand(history.sales, correction, PointInTimeEstimate)
    early = correct_demand(history.until(25).sales, correction, PointInTimeEstimate)
    assert whole.expected[:, :25] == pytest.approx(early.expected)


@pytest.mark.parametrize(
    ("evidence", "wape"),
    [(["views", "views_in_stock"], 0.1), (["in_stock"], 0.13), (["views", "on_hand"], 0.14)],
)
def test_views_and_shares_sharpen_the_correction(tmp_path, evidence, wape):
    rows = sold_out_weeks(seed=0).query("sku < 60")
    sold_out = (rows.on_hand == 0).to_numpy()
    error = (correct(rows, evidence, tmp_path) - rows.demand)[sold_out] / rows.demand[
        sold_out
    ].mean()
    assert abs(error.mean()) < 0.03
    assert error.abs().mean() < wape


def test_views_are_used_only_for_the_series_that_they_foretell(shop):
    generator = np.random.default_rng(0)
    views = generator.integers(200, 2000, (2, 60))
    sales = generator.poisson([0.05 * views[0], np.full(60, 50)])
    sales[:, 40] = 0
    history = shop.read(weekly(by_sku(sales), views=by_sku(views), in_stock=by_sku(sales > 0)))
    estimate = corrected(history)
    assert [METHODS[method] for method in estimate.method[:, 40]] == ["views", "stock"]
    assert estimate.expected[:, 40] == pytest.approx([0.05 * views[0, 40], 50], rel=0.15)


def test_days_out_of_stock_give_a_weeks_share(shop):
    days = zip([4, 4, 4, 2, 0, 0, 0], [10, 6, 2, 0, 0, 0, 0], strict=True)
    rows = "".join(
        f"A,2024-01-0{day},{sold},{stock}\n" for day, (sold, stock) in enumerate(days, 1)
    )
    assert shop.read("sku,date,units,on_hand\n" + rows).observations.in_stock.tolist() == [[0.5]]


def test_without_a_stock_record_only_unlikely_zeros_are_inferred(shop):
    generator = np.random.default_rng(0)
    sales = generator.poisson([[30], [30], [0.4], [30]], (4, 80))
    sales[0, 40:43] = 0
    sales[1, 60:] = 0
    sales[3] *= generator.random(80) < 0.6
    history = shop.read(weekly(by_sku(sales)))
    estimate = corrected(history)
    assert np.argwhere(estimate.censored).tolist() == [[0, 40], [0, 41], [0, 42]]
    assert METHODS[estimate.method[0, 41]] == "inferred"
    assert 22 < estimate.expected[0, 41] < 38

    without_inference = fit_correction(history.sales, infer=False)
    assert not correct_demand(history.sales, without_inference, SmoothedDemand).censored.any()

    always_in_stock = shop.read(weekly(by_sku(sales), in_stock=by_sku(sales >= 0)))
    assert not corrected(always_in_stock).censored.any()


def test_a_share_that_says_little_about_sales_does_not_inflate_demand(shop):
    generator = np.random.default_rng(0)
    sales = generator.poisson(100 * generator.gamma(8, 1 / 8, (8, 200)))
    share = np.where(
        generator.random(sales.shape) < 0.25, generator.uniform(0.01, 1, sales.shape), 1
    )
    estimate = corrected(shop.read(weekly(by_sku(sales), in_stock=by_sku(share.round(2)))))
    added = estimate.expected - sales
    prorated = sales / share - sales
    assert added.sum() < 0.25 * prorated.sum()
    assert added.max() < 0.1 * prorated.max()

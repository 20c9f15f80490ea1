import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import METHODS, PointInTimeEstimate, SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.censoring.lost_sales import LostSales
from shops import weekly
from studies.censoring import correct, sold_out_weeks


def by_sku(values):
    return {f"P{number:03}": row.tolist() for number, row in enumerate(values)}


def corrected(history, kind=SmoothedDemand):
    return correct_demand(history.sales, fit_correction(history.sales), kind)


@given(st.floats(0.2, 50), st.floats(0.5, 30), st.floats(0, 2.5))
def test_missed_units_match_a_direct_sum(mean, shape, reach):
    floor = int(mean * reach)
    units = np.arange(floor, 5000)
    chances = stats.nbinom.pmf(units, shape, shape / (shape + mean))
    expected = np.average(units - floor, weights=chances)
    variance = np.average((units - floor - expected) ** 2, weights=chances)
    missed = LostSales(*(np.full(2000, float(value)) for value in (mean, shape, floor)))
    assert [each[0] for each in missed.moments()] == pytest.approx([expected, variance], rel=1e-4)
    drawn = missed.draw(np.random.default_rng(0))
    assert drawn.mean() == pytest.approx(expected, abs=5 * np.sqrt(variance / 2000))


@pytest.mark.parametrize("evidence", ["on_hand", "in_stock"])
def test_sold_out_weeks_are_corrected_without_bias(shop, evidence):
    random = np.random.default_rng(0)
    rate = random.uniform(5, 40, (80, 1))
    demand = random.poisson(rate * random.gamma(8, 1 / 8, (80, 100)))
    stock = np.ceil(rate * random.uniform(0.6, 2.5, demand.shape)).astype(int)
    sales = np.minimum(demand, stock)
    record = stock - sales if evidence == "on_hand" else stock > sales
    result = corrected(shop.read(weekly(by_sku(sales), **{evidence: by_sku(record)})))
    short = demand >= stock
    assert np.array_equal(result.censored, short)
    assert sales[short].sum() / demand[short].sum() < 0.8
    assert result.expected[short].sum() / demand[short].sum() == pytest.approx(1, abs=0.04)
    assert np.array_equal(result.expected[~short], sales[~short])


def test_weeks_before_launch_are_not_stock_outs(shop):
    flags = {"A": [False] * 3 + [True, True, False, True]}
    result = corrected(shop.read(weekly({"A": [0, 0, 0, 8, 8, 0, 8]}, in_stock=flags)))
    assert result.censored[0].tolist() == [False] * 5 + [True, False]
    assert result.expected[0] == pytest.approx([0, 0, 0, 8, 8, 8, 8], abs=0.5)


def test_without_hindsight_later_weeks_change_nothing(shop):
    sales = np.random.default_rng(0).poisson(9, (10, 40))
    history = shop.read(weekly(by_sku(sales), in_stock=by_sku(sales < 12)))
    correction = fit_correction(history.until(25).sales)
    whole, early = (
        correct_demand(each.sales, correction, PointInTimeEstimate)
        for each in (history, history.until(25))
    )
    assert whole.expected[:, :25] == pytest.approx(early.expected)


@pytest.mark.parametrize(
    ("evidence", "wape"),
    [(["views", "views_in_stock"], 0.1), (["in_stock"], 0.13), (["views", "on_hand"], 0.14)],
)
def test_views_and_shares_sharpen_the_correction(tmp_path, evidence, wape):
    rows = sold_out_weeks(seed=0).query("sku < 60")
    short = (rows.on_hand == 0).to_numpy()
    error = (correct(rows, evidence, tmp_path) - rows.demand)[short] / rows.demand[short].mean()
    assert abs(error.mean()) < 0.03 and error.abs().mean() < wape


def test_views_are_used_only_for_the_series_that_they_foretell(shop):
    random = np.random.default_rng(0)
    views = random.integers(200, 2000, (2, 60))
    sales = random.poisson([0.05 * views[0], np.full(60, 50)])
    sales[:, 40] = 0
    history = shop.read(weekly(by_sku(sales), views=by_sku(views), in_stock=by_sku(sales > 0)))
    result = corrected(history)
    assert [METHODS[each] for each in result.method[:, 40]] == ["views", "stock"]
    assert result.expected[:, 40] == pytest.approx([0.05 * views[0, 40], 50], rel=0.15)


def test_days_out_of_stock_give_a_weeks_share(shop):
    days = zip([4, 4, 4, 2, 0, 0, 0], [10, 6, 2, 0, 0, 0, 0], strict=True)
    rows = "".join(f"A,2024-01-0{n},{sold},{left}\n" for n, (sold, left) in enumerate(days, 1))
    assert shop.read("sku,date,units,on_hand\n" + rows).observations.in_stock.tolist() == [[0.5]]


def test_without_a_stock_record_only_unlikely_zeros_are_inferred(shop):
    random = np.random.default_rng(0)
    sales = random.poisson([[30], [30], [0.4], [30]], (4, 80))
    sales[0, 40:43] = 0
    sales[1, 60:] = 0
    sales[3] *= random.random(80) < 0.6
    history = shop.read(weekly(by_sku(sales)))
    result = corrected(history)
    assert np.argwhere(result.censored).tolist() == [[0, 40], [0, 41], [0, 42]]
    assert METHODS[result.method[0, 41]] == "inferred" and 22 < result.expected[0, 41] < 38
    assert not correct_demand(
        history.sales, fit_correction(history.sales, infer=False), SmoothedDemand
    ).censored.any()
    assert not corrected(
        shop.read(weekly(by_sku(sales), in_stock=by_sku(sales >= 0)))
    ).censored.any()


def test_a_share_that_says_little_about_sales_does_not_inflate_demand(shop):
    random = np.random.default_rng(0)
    sales = random.poisson(100 * random.gamma(8, 1 / 8, (8, 200)))
    share = np.where(random.random(sales.shape) < 0.25, random.uniform(0.01, 1, sales.shape), 1)
    result = corrected(shop.read(weekly(by_sku(sales), in_stock=by_sku(share.round(2)))))
    added = result.expected - sales
    by_the_clock = sales / share - sales
    assert added.sum() < 0.25 * by_the_clock.sum() and added.max() < 0.1 * by_the_clock.max()

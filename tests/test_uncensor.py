import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from backstock.pipelines.uncensor.correction import correct_demand, fit_correction
from backstock.pipelines.uncensor.missed import Missed
from shops import weekly


def by_sku(values):
    return {f"P{number:03}": row.tolist() for number, row in enumerate(values)}


def corrected(history, hindsight=True):
    return correct_demand(history, fit_correction(history), hindsight=hindsight)


@given(st.floats(0.2, 50), st.floats(0.5, 30), st.floats(0, 2.5))
def test_missed_units_match_a_direct_sum(mean, shape, reach):
    floor = int(mean * reach)
    units = np.arange(floor, 5000)
    chances = stats.nbinom.pmf(units, shape, shape / (shape + mean))
    expected = np.average(units - floor, weights=chances)
    variance = np.average((units - floor - expected) ** 2, weights=chances)
    missed = Missed(*(np.full(2000, float(value)) for value in (mean, shape, floor)))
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
    correction = fit_correction(history.until(25))
    whole, early = (
        correct_demand(each, correction, hindsight=False) for each in (history, history.until(25))
    )
    assert whole.expected[:, :25] == pytest.approx(early.expected)

"""An outlier is told from a season, a promotion and a new level, and by its past alone."""

import numpy as np
import pytest

from backstock.pipelines.data.outliers import find_outliers
from backstock.pipelines.model.in_process import learn_scenarios
from shops import COSTS, decide, steady, warned, weekly

SLOW_MOVER = [0] * 4 + [1] + [0] * 11 + [2] + [0] * 9 + [1] + [0] * 13


def is_outlier(history):
    outliers = find_outliers(history.sales)
    return outliers.wild | ~np.isnan(outliers.spike_cap)


@pytest.mark.slow
@pytest.mark.parametrize("weeks_ago", [1, 4])
@pytest.mark.parametrize("sold", [150, 400, 5000])
def test_a_wholesale_sale_leaves_a_steady_line_as_it_was(shop, sold, weeks_ago):
    series = steady(weeks=40, mean=25)
    before = decide(shop.read(weekly(series), rest=COSTS)).orders.order_quantity
    series["P1"][-weeks_ago] = sold
    history = shop.read(weekly(series), rest=COSTS, stock="sku,on_hand\nP0,0\nP1,0\nP2,0\n")
    orders = decide(history).orders
    assert orders.order_quantity.tolist() == pytest.approx(before.tolist(), rel=0.12)
    assert orders["flags"].tolist() == ["", "outlier", ""]
    assert f"the sale of {sold:,} in sales.csv, row {82 - weeks_ago}," in orders.reason[1]
    assert warned(
        history.provenance, f'sales.csv, row {82 - weeks_ago}, column "units": "P1" sold {sold:,}'
    )


@pytest.mark.parametrize("sold", [60, 400, 99999])
def test_a_wholesale_sale_does_not_make_a_slow_mover_fast(shop, sold):
    line = decide(shop.read(weekly({"A": [*SLOW_MOVER, sold, 0]}), rest=COSTS)).orders.iloc[0]
    assert line.order_quantity <= 2
    assert "outlier" in line["flags"]


def test_even_an_erratic_series_has_a_limit(shop):
    erratic = [1, 90, 4, 0, 30, 2, 120, 0, 12, 60] * 4
    for sold, outliers in ((400, []), (700, [[0, 40]])):
        assert (
            np.argwhere(is_outlier(shop.read(weekly({"A": [*erratic, sold]})))).tolist() == outliers
        )


@pytest.mark.parametrize(("price", "expected"), [(8.5, True), (5, False)])
def test_only_a_deep_markdown_explains_a_tenfold_sale(shop, price, expected):
    history = shop.read(weekly({"A": [25] * 30 + [300]}, price={"A": [10] * 30 + [price]}))
    assert is_outlier(history)[0, -1] == expected


def test_a_fault_in_the_very_first_week_is_found(shop):
    series = steady()
    series["P0"][0] = 99999
    assert np.argwhere(shop.read(weekly(series)).observations.outlier).tolist() == [[0, 0]]


def test_what_is_explained_is_no_outlier(shop):
    series = steady(6, 110, mean=20)
    promo = {sku: [0] * 110 for sku in series}
    for units in series.values():
        units[30] *= 6
    series["P0"][60] = 200
    promo["P0"][60] = 1
    series["P1"][45] = series["P1"][97] = 200
    series["P2"][100:] = [200] * 10
    outliers = is_outlier(shop.read(weekly(series, promo=promo)))
    assert np.argwhere(outliers).tolist() == [[1, 45], [2, 100]]


@pytest.mark.parametrize("seed", range(6))
def test_later_sales_never_change_what_was_an_outlier(shop, seed):
    random = np.random.default_rng(seed)
    units = random.poisson(random.lognormal(1, 1.5, (5, 1)), (5, 40))
    units *= np.where(
        random.random(units.shape) < 0.08, random.choice([9, 60, 900], units.shape), 1
    )
    history = shop.read(weekly({f"P{n}": row for n, row in enumerate(units)}))
    whole = find_outliers(history.sales)
    assert is_outlier(history).any()
    for cut in range(8, 40, 3):
        early = find_outliers(history.until(cut).sales)
        np.testing.assert_array_equal(early.wild, whole.wild[:, :cut])
        np.testing.assert_array_equal(early.spike_cap, whole.spike_cap[:, :cut])


def test_one_large_sale_does_not_widen_the_other_products_spread(shop):
    series = steady(4, 40, mean=20)
    spreads = []
    for sold in (20, 65):
        series["P0"][20] = sold
        sources = learn_scenarios(shop.write(weekly(series), rest=COSTS))
        spreads.append(sources.refit().outlook.variance[sources.fit.training_forecasts.series > 0])
    assert spreads[1].mean().sqrt() < 1.1 * spreads[0].mean().sqrt()

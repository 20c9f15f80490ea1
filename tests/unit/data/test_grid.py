"""Records become arrays: absent rows, launches, several sources and shared periods."""

import numpy as np
from numpy.testing import assert_array_equal

from shops import MONDAY, steady, warned, week, weekly


def test_absent_weeks_sold_nothing_but_not_before_launch(shop):
    sales = weekly({"A": [1, 2, None, None, 5, 6], "B": [None, None, None, 4, None, None]})
    history = shop.read(sales)
    assert_array_equal(
        history.observations.units, [[1, 2, 0, 0, 5, 6], [np.nan, np.nan, np.nan, 4, 0, 0]]
    )
    assert history.observations.launch.tolist() == [0, 3]
    unknown = shop.read(sales, 'absent = "unknown"')
    assert_array_equal(unknown.observations.units[0], [1, 2, np.nan, np.nan, 5, 6])


def test_leading_out_of_stock_weeks_come_before_launch(shop):
    history = shop.read(weekly({"A": [0, 0, 0, 0]}, in_stock={"A": [False, False, True, False]}))
    assert history.observations.launch.tolist() == [2]


def test_a_week_missing_from_a_busy_export_is_unrecorded(shop):
    series = {sku: [*units[:2], None, *units[3:]] for sku, units in steady(40, 6).items()}
    history = shop.read(weekly(series))
    assert np.isnan(history.observations.units[:, 2]).all()
    assert not np.isnan(history.observations.units[:, 3]).any()
    assert warned(history.provenance, "no rows at all")


def test_prices_join_the_week_that_holds_their_date_and_run_on_as_plans(shop):
    prices = "sku,date,price\nA,2024-01-07,2\nA,2024-01-14,3\nA,2024-01-21,4\n"
    history = shop.read(weekly({"A": [1, 1]}), '[[history]]\npath = "prices.csv"', prices=prices)
    assert history.observations.price.tolist() == [[2, 3, 4]]
    assert history.as_of == week(2)


def test_a_price_without_location_holds_in_every_store(shop):
    sales = f"sku,location,date,units\nA,N,{MONDAY},1\nA,S,{MONDAY},2\n"
    prices = f"sku,date,price\nA,{MONDAY},9\n"
    history = shop.read(sales, '[[history]]\npath = "prices.csv"', prices=prices)
    assert history.observations.price.tolist() == [[9], [9]]


def test_sources_that_disagree_are_refused(shop):
    source = '[[history]]\npath = "more.csv"'
    assert "different units" in shop.refusal(weekly({"A": [1]}), source, more=weekly({"A": [2]}))
    joined = shop.read(weekly({"A": [1]}), source, more=weekly({"A": [None, 2]}))
    assert joined.observations.units.tolist() == [[1, 2]]


def test_order_lines_add_up_and_weigh_prices(shop):
    lines = "sku,date,units,price\nA,2024-01-01,3,2\nA,2024-01-01,1,6\n"
    history = shop.read(lines, "lines = true", period="day")
    assert history.observations.units.tolist() == [[4]]
    assert history.observations.price.tolist() == [[3]]
    assert "lines = true" in shop.refusal(lines)


def test_returns_beyond_sales_count_as_zero(shop):
    history = shop.read("sku,date,units\nA,2024-01-01,2\nA,2024-01-01,-5\n", "lines = true")
    assert history.observations.units.tolist() == [[0]]
    assert warned(history.provenance, "In 1 periods returns exceed")


def test_a_source_that_adds_sums_the_units_and_weighs_the_prices(shop):
    (shop.folder / "more.csv").write_text(weekly({"A": [3, 3, 9]}, price={"A": [6, 6, 6]}))
    more = f'[[history]]\npath = "more.csv"\nadds = true\nbefore = "{week(2)}"\n'
    observed = shop.read(weekly({"A": [1, 3, 5]}, price={"A": [2, 2, 2]}), rest=more).observations
    assert observed.units.tolist() == [[4, 6, 5]]
    assert observed.price.tolist() == [[5, 4, 2]]

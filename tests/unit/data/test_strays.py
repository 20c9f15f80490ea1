"""No stray row moves the date that the orders are for."""

from datetime import date, timedelta

import numpy as np
import pytest

from exports import by_day
from shops import MONDAY, steady, warned, week, weekly

STOCK = "sku,on_hand\nP0,7\nP1,7\nP2,7\n"


def test_a_mistyped_year_is_refused(shop):
    message = shop.refusal(weekly(steady()) + "P0,2204-01-02,1\n")
    assert "row 92: 2204-01-02" in message


@pytest.mark.slow
@pytest.mark.parametrize("skus", [3, 20])
@pytest.mark.parametrize("day", [week(30), week(31), week(40), week(33) + timedelta(2)])
def test_a_future_row_with_units_is_left_out_and_named(shop, skus, day):
    sales = weekly(steady(skus))
    history = shop.read(sales + f"P1,{day},12\n")
    assert history.as_of == week(30)
    np.testing.assert_array_equal(history.observations.units, shop.read(sales).observations.units)
    assert warned(history.provenance, f'sales.csv, row {30 * skus + 2}: "P1" on {day}')


def test_such_a_row_does_not_turn_tonight_into_a_look_back(shop):
    history = shop.read(weekly(steady()) + f"P1,{week(34)},12\n", stock=STOCK, as_of=week(30))
    assert history.inventory.stock.tolist() == [7, 7, 7]


def test_as_of_vouches_for_a_thin_last_period(shop):
    history = shop.read(weekly(steady()) + f"P1,{week(30)},12\n", as_of=week(31))
    assert history.observations.units[:, -1].tolist() == [0, 12, 0]


@pytest.mark.parametrize("period", ["day", "week"])
def test_a_stray_day_neither_extends_the_sales_nor_completes_their_week(shop, period):
    sales = by_day(59)
    stray = shop.read(sales + f"P0,{MONDAY + timedelta(62)},1\n", period=period)
    assert stray.as_of == shop.read(sales, period=period).as_of


@pytest.mark.parametrize(("skus", "ahead", "units"), [(1, 3, 9), (4, 2, 0)])
def test_nothing_sells_after_today(shop, skus, ahead, units):
    today = date.today()
    future = "".join(f"P{n},{today + timedelta(ahead)},{units}\n" for n in range(skus))
    history = shop.read(by_day(60, skus, today - timedelta(59)) + future, period="day")
    assert history.as_of == today + timedelta(1)
    assert warned(history.provenance, "after the sales end")


def test_a_quiet_end_of_a_sparse_export_is_kept(shop):
    random = np.random.default_rng(0)
    for _ in range(8):
        lines = [MONDAY + timedelta(int(n)) for n in np.sort(random.integers(0, 90, 250))]
        sales = "sku,date,units\n" + "".join(f"P{random.integers(9)},{day},1\n" for day in lines)
        assert shop.read(sales, "lines = true", period="day").as_of == lines[-1] + timedelta(1)

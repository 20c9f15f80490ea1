"""No stray row moves the date that the orders are for, and a store's gap is no lack of demand."""

from datetime import date, timedelta

import numpy as np
import pytest

from shops import COSTS, MONDAY, decide, steady, warned, week, weekly

STOCK = "sku,on_hand\nP0,7\nP1,7\nP2,7\n"


def by_day(days, skus=4, start=MONDAY, closed=()):
    dates = [start + timedelta(n) for n in range(days)]
    rows = (f"P{n},{day},3\n" for day in dates if day.weekday() not in closed for n in range(skus))
    return "sku,date,units\n" + "".join(rows)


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


def test_one_sale_on_a_closed_day_does_not_make_the_last_week_partial(shop):
    sales = by_day(84, closed=[6]) + f"P0,{MONDAY + timedelta(13)},1\n"
    assert shop.read(sales).as_of == week(12)


def test_one_row_on_another_day_leaves_totals_totals(shop):
    history = shop.read(weekly(steady()) + f"P1,{week(7) + timedelta(3)},12\n")
    assert history.as_of == week(30) and warned(
        history.provenance, "row 92: 2024-02-22 is on another weekday"
    )
    months = "".join(f"A,2023-{month:02}-01,9\n" for month in range(1, 13))
    history = shop.read(f"sku,date,units\n{months}A,2023-03-15,1\n", period="month")
    assert history.as_of == date(2024, 1, 1)


@pytest.mark.parametrize(("skus", "ahead", "units"), [(1, 3, 9), (4, 2, 0)])
def test_nothing_sells_after_today(shop, skus, ahead, units):
    today = date.today()
    future = "".join(f"P{n},{today + timedelta(ahead)},{units}\n" for n in range(skus))
    history = shop.read(by_day(60, skus, today - timedelta(59)) + future, period="day")
    assert history.as_of == today + timedelta(1) and warned(
        history.provenance, "after the sales end"
    )


def test_a_quiet_end_of_a_sparse_export_is_kept(shop):
    random = np.random.default_rng(0)
    for _ in range(8):
        lines = [MONDAY + timedelta(int(n)) for n in np.sort(random.integers(0, 90, 250))]
        sales = "sku,date,units\n" + "".join(f"P{random.integers(9)},{d},1\n" for d in lines)
        assert shop.read(sales, "lines = true", period="day").as_of == lines[-1] + timedelta(1)


def two_stores(gap):
    rows = (
        f"P{n},{store},{week(at)},10\n"
        for n in range(4)
        for store in ("North", "South")
        for at in range(40)
        if store == "North" or at not in gap
    )
    return "sku,location,date,units\n" + "".join(rows)


@pytest.mark.parametrize("source", ["", 'absent = "unknown"'])
def test_a_store_without_rows_is_named_flagged_and_still_supplied(shop, source):
    history = shop.read(two_stores(range(36, 40)), source, COSTS)
    assert warned(history.provenance, f'"South" from {week(36)}, for 4 week(s)')
    orders = decide(history).orders
    assert orders.order_quantity.max() - orders.order_quantity.min() <= 1
    flagged = orders["flags"].str.contains("missing_rows")
    assert flagged.tolist() == (orders.location == "South").tolist()


def test_an_old_gap_is_unrecorded_and_a_long_last_one_a_closure(shop):
    history = shop.read(two_stores(range(10, 20)), rest=COSTS)
    assert np.isnan(history.observations.units).sum() == 40 and warned(
        history.provenance, "for 10 week(s)"
    )
    history = shop.read(two_stores(range(26, 40)), rest=COSTS)
    assert warned(history.provenance, "taken as closed")
    assert (decide(history).orders.order_quantity > 0).tolist() == [True, False] * 4

"""Rows to series and periods."""

from dataclasses import astuple, replace
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from backstock.pipelines.core.flags import Finding
from shops import COSTS, MONDAY, steady, warned, week, weekly

NAN = np.nan
ORDERS = "sku,quantity,ordered,due,received\n"


def daily(days, start=MONDAY, closed=()):
    dates = [start + timedelta(number) for number in range(days)]
    return "sku,date,units\n" + "".join(f"A,{d},1\n" for d in dates if d.weekday() not in closed)


def test_absent_weeks_sold_nothing_but_not_before_launch(shop):
    sales = weekly({"A": [1, 2, None, None, 5, 6], "B": [None, None, None, 4, None, None]})
    history = shop.read(sales)
    assert_array_equal(history.observations.units, [[1, 2, 0, 0, 5, 6], [NAN, NAN, NAN, 4, 0, 0]])
    assert history.observations.launch.tolist() == [0, 3]
    assert_array_equal(
        shop.read(sales, 'absent = "unknown"').observations.units[0], [1, 2, NAN, NAN, 5, 6]
    )


def test_leading_out_of_stock_weeks_come_before_launch(shop):
    flags = {"A": [False, False, True, False]}
    assert shop.read(weekly({"A": [0, 0, 0, 0]}, in_stock=flags)).observations.launch.tolist() == [
        2
    ]


def test_a_week_missing_from_a_busy_export_is_unrecorded(shop):
    series = {sku: [*units[:2], None, *units[3:]] for sku, units in steady(40, 6).items()}
    history = shop.read(weekly(series))
    assert (
        np.isnan(history.observations.units[:, 2]).all()
        and not np.isnan(history.observations.units[:, 3]).any()
    )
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


def test_part_weeks_are_left_out(shop):
    history = shop.read(daily(21, start=MONDAY + timedelta(2)))
    assert history.observations.units.tolist() == [[7, 7]]
    assert history.as_of == week(3)
    assert warned(history.provenance, "Sales end on 2024-01-23") and warned(
        history.provenance, "Sales begin on"
    )


def test_a_week_is_whole_when_the_shop_is_closed_for_the_rest(shop):
    assert shop.read(daily(14, closed=(5, 6))).observations.units.tolist() == [[5, 5]]


def test_days_add_up_to_months(shop):
    history = shop.read(daily(70), period="month")
    assert history.observations.units.tolist() == [[31, 29]]
    assert history.as_of == date(2024, 3, 1)


@pytest.mark.parametrize("period", ["day", "month"])
def test_weekly_totals_are_not_read_by_another_period(shop, period):
    assert 'Set period = "week"' in shop.refusal(weekly(steady()), period=period)


def test_order_lines_add_up_and_weigh_prices(shop):
    lines = "sku,date,units,price\nA,2024-01-01,3,2\nA,2024-01-01,1,6\n"
    history = shop.read(lines, "lines = true", period="day")
    assert (history.observations.units.tolist(), history.observations.price.tolist()) == (
        [[4]],
        [[3]],
    )
    assert "lines = true" in shop.refusal(lines)


def test_an_identical_row_counts_once(shop):
    history = shop.read("sku,date,units\nA,2024-01-01,3\nA,2024-01-01,3\n")
    assert history.observations.units.tolist() == [[3]] and warned(
        history.provenance, "row 3: repeats"
    )


def test_returns_beyond_sales_count_as_zero(shop):
    history = shop.read("sku,date,units\nA,2024-01-01,2\nA,2024-01-01,-5\n", "lines = true")
    assert history.observations.units.tolist() == [[0]] and warned(
        history.provenance, "In 1 periods returns exceed"
    )


def test_a_mistyped_year_is_refused(shop):
    message = shop.refusal(weekly(steady()) + "P0,2204-01-02,1\n")
    assert "row 92: 2204-01-02" in message


def test_time_after_the_export_is_never_zero_demand(shop):
    assert warned(shop.read(weekly({"A": [1, 2]})).provenance, "long before today")
    assert_array_equal(
        shop.read(weekly({"A": [1, 2]}), as_of=week(4)).observations.units, [[1, 2, NAN, NAN]]
    )


def test_as_of_must_begin_a_period(shop):
    assert "Use 2024-01-08 or 2024-01-15" in shop.refusal(weekly(steady()), as_of=date(2024, 1, 9))


def test_a_lead_time_of_zero_is_kept_and_a_blank_takes_the_default(shop):
    history = shop.read(weekly(steady()), rest=COSTS, products="sku,lead_time\nP0,0\nP1,\n")
    assert history.catalog.products.lead_time.tolist() == [0, 2, 2]
    assert warned(history.provenance, 'lacks 1 of the 3 series, such as "P2"')


def test_a_store_row_overrides_the_product_row(shop):
    sales = f"sku,location,date,units\nA,N,{MONDAY},1\nA,S,{MONDAY},2\n"
    history = shop.read(sales, products="sku,location,pack_size,brand\nA,,6,X\nA,S,12,\n")
    assert history.catalog.products[["pack_size", "brand"]].to_numpy().tolist() == [
        [6, "X"],
        [12, "X"],
    ]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"products": "sku,pack_size\nP0,0\n"}, 'products.csv, row 2, column "pack_size"'),
        ({"products": "sku,holding_rate\nP0,25\n"}, '"25" looks like a percentage'),
        ({"products": "sku,price\nP0,1\nP0,2\n"}, "row 3"),
        ({"stock": "sku,location,on_hand\nP0,N,1\n"}, "the sales have none"),
        ({"purchase_orders": ORDERS + f"P0,-5,{MONDAY},,\n"}, 'row 2, column "quantity": "-5"'),
        ({"purchase_orders": ORDERS + "P0,5,,,\n"}, "no date"),
        (
            {
                "purchase_orders": ORDERS + f"P0,5,{MONDAY},,\n",
                "stock": "sku,on_hand,due_1\nP0,1,5\n",
            },
            "count twice",
        ),
    ],
)
def test_faults_in_the_other_tables(shop, tables, words):
    assert words in shop.refusal(weekly(steady()), **tables)


def test_stock_comes_from_its_file_then_from_history_then_is_zero(shop):
    sales = weekly(steady(4, 1), on_hand={"P0": [1], "P1": [2], "P2": [3], "P3": [""]})
    history = shop.read(sales, stock="sku,on_hand\nP0,9\nP1,-10\n")
    assert history.inventory.stock.tolist() == [9, 0, 3, 0]
    assert warned(history.provenance, "row 3: stock is negative") and warned(
        history.provenance, "unknown for 1 of 4"
    )
    assert warned(history.provenance, '1 series, such as "P2", the stock is an earlier on_hand')


def test_due_columns_become_open_orders(shop):
    stock = "sku,on_hand,due_1,due_2\nP0,1,5,7\n"
    orders = shop.read(weekly(steady(1, 4)), rest=COSTS, stock=stock).inventory.orders
    assert orders[["quantity", "ordered", "due"]].to_numpy().tolist() == [[5, 2, 4], [7, 3, 5]]


def test_as_of_rebuilds_stock_and_orders(shop):
    rows = [f"P0,{n + 1},{week(n)},{week(n + 2)},{week(n + 2)}\n" for n in range(4)]
    history = shop.read(
        weekly(
            {"P0": [1] * 6, "Later": [None] * 4 + [1, 1]},
            on_hand=dict.fromkeys(["P0", "Later"], range(10, 16)),
        ),
        stock="sku,on_hand\nP0,99\n",
        purchase_orders=ORDERS + "".join(rows),
        as_of=week(3),
    )
    assert (history.periods, history.inventory.stock.tolist()) == (3, [12])
    assert history.inventory.orders.quantity[history.inventory.orders.received.isna()].tolist() == [
        2,
        3,
    ]


def test_a_delivery_since_the_history_ended_is_counted_once(shop):
    sales = weekly({"P0": [1, 1]}, on_hand={"P0": [5, 4]})
    orders = ORDERS + f"P0,6,{week(0)},{week(2)},{week(2)}\n"
    for stock in ({}, {"stock": "sku,on_hand\nP0,10\n"}):
        history = shop.read(sales, purchase_orders=orders, **stock)
        assert (
            history.inventory.stock[0]
            + history.inventory.orders.quantity[history.inventory.orders.received.isna()].sum()
            == 10
        )


def test_purchase_orders_with_words_for_dates_and_part_deliveries(shop):
    orders = (
        "sku,quantity,ordered,due,received,received_quantity\n"
        "P0,10,1/1/24,,15-Jan-24,8\nP0,10,Not captured,,22-Jan-24,\nP0,10,1/29/24,,8-Jan-24,\n"
        "P0,10,7/22/24,,open,4\n"
    )
    history = shop.read(weekly(steady()), rest=COSTS, purchase_orders=orders)
    assert astuple(history.provenance.deliveries) == (2, 14, 1)
    assert (
        history.inventory.orders.quantity.tolist() == [10, 10, 6]
        and history.inventory.orders.fill.iloc[0] == 0.8
    )
    assert warned(history.provenance, '"Not captured" counts as no date') and warned(
        history.provenance, "row 4: received"
    )
    cancelled = orders.replace("open", "cancelled")
    assert '"cancelled" is not a date' in shop.refusal(weekly(steady()), purchase_orders=cancelled)


def test_rates_fill_only_the_costs_that_are_not_given(shop):
    products = "sku,price,unit_cost,holding_cost\nP0,10,,\nP1,10,2,\nP2,10,,9\n"
    rest = "[defaults]\nmargin = 0.4\nholding_rate = 0.52"
    found = shop.read(weekly(steady()), rest=rest, products=products).catalog.products
    assert found.unit_cost.tolist() == [6, 2, 6]
    assert found.holding_cost.tolist() == pytest.approx([0.06, 0.02, 9])


def test_a_week_that_is_not_over_is_warned_of(shop):
    assert warned(shop.read(f"sku,date,units\nA,{date.today()},1\n").provenance, "not over yet")


def test_taking_series_keeps_their_orders_origins_and_findings(shop):
    orders = "sku,quantity,ordered,due\n" + "".join(
        f"{sku},{quantity},{week(29)},{week(31)}\n" for sku, quantity in (("P0", 5), ("P2", 7))
    )
    history = shop.read(weekly(steady()), rest=COSTS, purchase_orders=orders)
    finding = Finding("outlier", np.array([0, 2]), "", ("About P0.", "About P2."))
    history = replace(history, provenance=replace(history.provenance, findings=(finding,)))

    taken = history.take(np.array([1, 2]))

    assert taken.catalog.products.sku.tolist() == ["P1", "P2"]
    assert_array_equal(taken.observations.units, history.observations.units[1:])
    assert taken.inventory.orders[["series", "quantity"]].to_numpy().tolist() == [[1, 7]]
    assert_array_equal(taken.provenance.origins.row, history.provenance.origins.row[1:])
    (kept,) = taken.provenance.findings
    assert kept.series.tolist() == [1]
    assert kept.remarks == ("About P2.",)

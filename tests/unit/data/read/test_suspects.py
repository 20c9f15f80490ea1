"""What a hand-written config overlooks is acted on or warned of, and ordinary data is not."""

import numpy as np
import pandas as pd
import pytest
from tests.support.shops import on_order, warned, week

LINES = "lines = true"


def sales(headings, *lines, units="units"):
    """Eight weeks, each with the same lines: a sku, its units, and any further cells."""
    rows = [f"{week(number)},{line}" for number in range(8) for line in lines]
    return "\n".join([f"date,sku,{units},{headings}", *rows])


def sold(history):
    return np.nansum(history.observations.units) / 8


def orders(heading, *cells):
    rows = [f"A,{10**n},{week(7)},{week(9)},{cell}" for n, cell in enumerate(cells)]
    return "\n".join([f"sku,quantity,ordered,due,{heading}", *rows])


@pytest.mark.parametrize(
    ("heading", "good", "other", "units"),
    [
        ("Is Void", "FALSE", "TRUE", 5),
        ("Cancellation Date", "", "2024-03-01", 5),
        ("Cancel Date", "", "2024-03-01", 7),
        ("Expired Date", "", "2024-03-01", 7),
        ("Cancelled Qty", "0", "1", 7),
        ("Cancelled at", "", "0000-00-00 00:00:00", 7),
        ("Test Order", "0", "1", 5),
        ("Current Status", "Shipped", "Canceled - out of stock", 5),
        ("Status", "Sale", "Refund", 3),
        ("Level", "Detail", "Summary", 7),
    ],
)
def test_a_mark_is_acted_on_only_where_it_is_plain(shop, heading, good, other, units):
    assert sold(shop.read(sales(heading, f"A,5,{good}", f"A,2,{other}"), LINES)) == units


@pytest.mark.parametrize(
    ("headings", "first", "second", "words"),
    [
        ("Status", "A,5,Paid", "A,2,Chargeback", '"Status" is Chargeback count as sales'),
        ("Status", "A,5,C", "A,2,X", '"Status" is X count as sales'),
        ("Version", "A,5,Actual", "A,2,Budget", '"Version" is Budget count as sales'),
        ("Direction", "A,5,OUT", "A,2,IN", '"Direction" is IN count as sales'),
        ("Is Return", "A,5,N", "A,2,Y", '"Is Return" is Y count as sales'),
        ("Total", "A,5,50", "A,2,-20", '"Total" is negative'),
        ("Qty Returned", "A,5,1", "A,2,0", '"Qty Returned" are not taken off'),
        ("Pack Size", "A,5,1", "A,2,12", "may count packs"),
        ("Order,Status", "A,5,1,Paid", "A,2,1,Refunded", "sales stand in other rows"),
        ("price,Currency", "A,5,9,USD", "A,2,900,JPY", "USD and JPY"),
        ("Name", "A,5,Mug", "SHIPPING,1,Post", "looks like a fee"),
        ("Name", "A,-5,Mug", "A,-1,Mug", "writes sales as negative"),
    ],
)
def test_a_doubt_is_named(shop, headings, first, second, words):
    assert warned(shop.read(sales(headings, first, second), LINES).provenance, words)


def test_ordinary_columns_draw_no_warning(shop):
    headings = "Status,State,Order Type,Product Type,Pack Size,Qty Returned,Currency"
    lines = ["A,5,Paid,OK,Standard,Draft,6,0,USD", "B,2,Shipped,IN,Express,Entree,1,0,USD"]
    assert not warned(shop.read(sales(headings, *lines), LINES).provenance, "sales.csv")


@pytest.mark.parametrize(
    ("heading", "words"),
    [("Units YTD", "running total"), ("Units (000s)", "thousands"), ("Cases", "count packs")],
)
def test_a_heading_that_is_no_plain_count_is_named(shop, heading, words):
    source = f'columns = {{ units = "{heading}" }}'
    assert warned(shop.read(sales("Name", "A,5,Mug", units=heading), source).provenance, words)


def test_later_lines_without_a_status_and_a_product_with_two_keys_are_named(shop):
    lines = ["A,5,Paid,Mug", ",1,,Mug", "A,2,Cancelled,Mug", "B,1,,Cup"]
    history = shop.read(sales("Status,Name", *lines), f'{LINES}\nsku_fallback = ["Name"]')
    assert warned(history.provenance, 'carry = ["Status"]')
    assert warned(history.provenance, "counts as two products")


def test_a_total_without_a_location_is_left_out_where_locations_are_added_up(shop):
    source = f'{LINES}\ncolumns = {{ location = "" }}'
    assert sold(shop.read(sales("location", "A,5,North", "A,2,South", "A,7,"), source)) == 7


def test_a_code_that_equals_its_order_s_other_lines_is_no_total(shop):
    history = shop.read(sales("Order", "MUG,2,1", "CUP,1,1", "POT,3,1"), LINES)
    assert not warned(history.provenance, "total")


def test_a_month_among_days_and_a_rule_that_leaves_nothing_are_refused(shop):
    rows = sales("Status", "A,5,Paid")
    assert "is a whole month" in shop.refusal(rows + "\nJan 2024,A,25,Paid", LINES)
    assert '"Status" is Bezahlt' in shop.refusal(rows, 'keep = { Status = ["Bezahlt"] }')


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Cancelled", "NY"), ("Closed", "NY"), ("Type", ["Order", "Return"])],
)
def test_marked_purchase_orders_are_not_open(shop, heading, cells):
    history = shop.read(sales("Name", "A,5,Mug"), purchase_orders=orders(heading, *cells))
    assert on_order(history) == [1]


@pytest.mark.parametrize(
    ("stock", "words"),
    [
        ("State,on_hand\nA,Damaged,4", '"State" is Damaged count as free'),
        ("Quarantine,on_hand\nA,1,4", '"Quarantine" are not taken off'),
        ("Bin,on_hand\nA,1,4\nA,2,4", "counts once"),
        ("Unit,on_hand\nA,kg,4", '"kg" counts as one unit'),
    ],
)
def test_a_doubt_about_stock_is_named(shop, stock, words):
    assert warned(shop.read(sales("Unit", "A,500,g"), stock=f"sku,{stock}").provenance, words)


def test_blanks_apply_to_typed_numbers(shop):
    frame = pd.DataFrame({"sku": "A", "date": list(map(week, range(8))), "units": [5] * 7 + [999]})
    frame.to_parquet(shop.folder / "sales.csv")
    assert np.nanmax(shop.read(source='blanks = ["999"]').observations.units) == 5

"""The keys that any source takes, each against the value that it must give."""

import numpy as np
import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.data.read.language.statuses import status_rules
from backstock.pipelines.data.read.rows.shaped_sheet import split_items
from backstock.pipelines.data.read.uom import size_of
from shops import warned

DAY = "2024-01-01"


def read(shop, rows, source="", **tables):
    return shop.read(rows, f"lines = true\n{source}", period="day", **tables)


def refusal(shop, rows, source=""):
    return shop.refusal(rows, f"lines = true\n{source}", period="day")


def sold(history):
    units = np.nansum(history.observations.units, axis=1)
    return dict(zip(history.catalog.products.sku, units, strict=True))


def lines(header, *rows):
    return "\n".join([f"date,{header}", *(f"{DAY},{row}" for row in rows)])


MOVES = lines(
    "sku,units,From,To,State",
    "A,1,WH,Partners/Customers,done",
    "A,20,Vendors,WH,done",
    "A,300,WH,partners/customers, DONE ",
    "A,4000,WH,Partners/Customers,",
    "A,50,Customers,WH,done",
)


@pytest.mark.parametrize(
    ("source", "units"),
    [
        ('keep = { To = ["*/Customers"] }', 4301),
        ('keep = { To = ["*Customers"], state = ["done"] }', 301),
        ('keep = { State = [""] }', 4000),
        ('drop = { State = ["*"] }', 4000),
        ('drop = { State = [""], From = ["Vendors", "Customers"] }', 301),
        ('drop = { To = ["W.", "(", "W"] }', 4371),
        (
            'keep = [{ To = ["*Customers"] }, { From = ["Customers"] }]\n'
            'refunds = { From = ["Customers"] }',
            4251,
        ),
    ],
)
def test_rows_are_kept_dropped_and_negated_by_their_values(shop, source, units):
    history = read(shop, MOVES, source)
    assert sold(history) == {"A": units}
    assert not warned(history.provenance, "left out")


def test_a_rule_on_a_column_that_is_gone_is_refused(shop):
    message = refusal(shop, MOVES, 'drop = { Status = ["x"] }')
    assert 'no column "Status", which drop names' in message


def test_a_dropped_row_may_hold_anything(shop):
    rows = "date,sku,units,kind\n2024-01-01,A,2,goods\nsoon,4.1E+12,many,note"
    assert sold(read(shop, rows, 'keep = { kind = ["goods"] }')) == {"A": 2}


ORDERS = lines("sku,units,paid,gone", "A,1,yes,today", "B,2,,", "A,4,yes,", "B,8,,", "B,16,,")


def test_later_lines_take_their_own_order_s_blank_and_not_an_earlier_order_s_value(shop):
    source = 'carry = ["paid", "gone"]\ndrop = { gone = ["*"] }'
    assert sold(read(shop, ORDERS, source)) == {"A": 4, "B": 24}


@pytest.mark.parametrize("seed", range(4))
def test_carried_cells_are_those_of_a_loop_over_the_rows_in_blocks_of_any_size(
    shop, monkeypatch, seed
):
    monkeypatch.setattr("backstock.pipelines.data.read.formats.sheet.BLOCK_CELLS", 12 * (seed + 1))
    generator = np.random.default_rng(seed)
    cells = np.where(generator.random((60, 2)) < 0.6, "", generator.choice(list("xyz"), (60, 2)))
    cells[0] = "x"
    table = pd.DataFrame(cells, columns=["outer", "inner"]).assign(date=DAY, units=range(1, 61))
    expected = {}
    outer = inner = ""
    for row in table.itertuples():
        inner = row.inner if row.outer or row.inner else inner
        outer = row.outer or outer
        sku = f"{outer} - {inner}" if inner else outer
        expected[sku] = expected.get(sku, 0) + row.units
    source = 'carry = ["outer", "inner"]\ncolumns = { sku = ["outer", "inner"] }'
    assert sold(read(shop, table.to_parquet(), source)) == expected


def test_nothing_is_carried_from_one_file_into_the_next(shop):
    (shop.folder / "a1.csv").write_text(lines("sku,units,gone", "A,1,", "A,2,x"))
    (shop.folder / "a2.csv").write_text(lines("sku,units,gone", "A,4,"))
    shop.write(source='lines = true\ncarry = ["gone"]\ndrop = { gone = ["x"] }', period="day")
    shop.file.write_text(shop.file.read_text().replace("sales.csv", "a*.csv"))
    assert flows.check(shop.file).units == 5


def test_a_key_is_made_of_several_columns_and_a_date_too(shop):
    rows = "y,m,d,item,size,colour,units\n2024,1,2,Shirt,L,Red,1\n2024,1,2,Shirt,,Red,2"
    rows += "\n2024,1,2,Mug,Default,,4"
    source = 'columns = { sku = ["item", "size", "colour"], date = ["y", "m", "d"] }'
    history = read(shop, rows, source + '\nblanks = ["default"]')
    assert sold(history) == {"Shirt - L / Red": 1, "Shirt - Red": 2, "Mug": 4}
    assert str(history.calendar.start) == "2024-01-02"


def test_the_name_stands_in_for_a_blank_sku_but_fees_stay_out(shop):
    rows = lines(
        "sku,Item,units", "A,Mug,1", ",Felt tip pen,2", ",Tip,4", ",Card fee,8", "T,Tip,16"
    )
    history = read(shop, rows, 'sku_fallback = ["Item"]')
    assert sold(history) == {"A": 1, "Felt tip pen": 2, "T": 16}
    assert warned(history.provenance, "row 4: fee, tip and gift card lines are left out (2 in all)")


def test_a_few_rows_without_a_sku_are_left_out_and_many_are_refused(shop):
    history = read(shop, lines("sku,units", *["A,1"] * 4, ",1", ","))
    assert sold(history) == {"A": 4}
    assert warned(history.provenance, "row 6: rows without a sku are left out")
    message = refusal(shop, lines("sku,units", "A,1", ",1"))
    assert 'row 3, column "sku": the sku is blank (1 of 2 rows)' in message


def test_a_pattern_takes_the_code_out_of_a_name(shop):
    rows = lines("sku,units", "[A_1] Chair [oak],1", "A_1,2", "Desk,4")
    assert sold(read(shop, rows, r"sku_pattern = '^\[(.+?)\]'")) == {"A_1": 3, "Desk": 4}
    for pattern in ("(", "no group"):
        assert "sku_pattern of sales.csv" in refusal(shop, rows, f"sku_pattern = '{pattern}'")


def test_a_column_is_turned_off_fixed_or_named_by_its_place(shop):
    rows = f",date,location\nA,{DAY},\nA,{DAY},North"
    source = 'columns = { sku = "column 1", location = "" }\nfixed = { units = "1" }'
    history = read(shop, rows, source)
    assert sold(history) == {"A": 2}
    assert list(history.catalog.products.location) == [""]


def test_a_file_of_one_product_needs_no_sku_unless_a_column_may_be_one(shop):
    history = read(shop, lines("units", "3"), stock="on_hand\n7")
    assert sold(history) == {"sales": 3}
    assert list(history.stock) == [7]
    assert 'no column "sku"' in refusal(shop, lines("units,Thing", "3,A"))


def test_counts_in_several_columns_add_up_and_promotions_take_the_greatest(shop):
    rows = lines("sku,a,b,ad,deal", "A,1,2,yes,0.5", "B,,4,no,")
    history = read(shop, rows, 'columns = { units = ["a", "b"], promo = ["ad", "deal"] }')
    assert sold(history) == {"A": 3, "B": 4}
    assert list(history.observations.promo[:, 0]) == [1, 0]
    assert "price is one column" in refusal(shop, rows, 'columns = { price = ["a", "b"] }')


def test_a_line_s_total_gives_the_price_where_no_source_states_one(shop):
    rows = lines("sku,units,revenue", "A,2,$24", "A,-1,-12", "B,3,30", "C,0,5", "D,2,0")
    np.testing.assert_array_equal(read(shop, rows).observations.price[:2, 0], [12, 10])
    assert np.isnan(read(shop, rows).observations.price[2:]).all()
    prices = lines("sku,price", "B,11")
    history = read(shop, rows, '[[history]]\npath = "prices.csv"', prices=prices)
    assert list(history.observations.price[:2, 0]) == [12, 11]


def test_revenue_that_the_config_does_not_name_is_told_of_and_can_be_ignored(shop):
    rows = lines("sku,units,revenue", "A,2,24")
    assert warned(read(shop, rows).provenance, '"revenue" over the units is taken as the price')
    assert not warned(read(shop, rows, 'columns = { revenue = "revenue" }').provenance, "revenue")
    assert read(shop, rows, 'ignore = ["revenue"]').observations.price is None


def test_a_setting_that_says_grand_total_makes_no_total_of_its_row(shop):
    rows = lines("sku,units,Discount on", "A,20,Grand Total", "B,25,Grand Total", "C,15,")
    assert sold(read(shop, rows)) == {"A": 20, "B": 25, "C": 15}


def test_the_states_of_an_address_are_no_statuses(shop):
    rows = lines("sku,units,State Name (Shipping)", "A,1,Oregon", "A,1,Ohio", "A,1,Ohio")
    assert not warned(read(shop, rows).provenance, "count as sales")


def test_before_may_be_a_date_without_quotes(shop):
    rows = lines("sku,units", "A,1") + "\n2024-01-02,A,2"
    assert sold(read(shop, rows, "before = 2024-01-02")) == {"A": 1}


def test_a_stock_out_column_is_the_inverse_of_in_stock(shop):
    rows = lines("sku,units,oos", "A,1,yes", "B,1,0.25", "C,1,no")
    history = read(shop, rows, 'columns = { out_of_stock = "oos" }')
    assert list(history.observations.in_stock[:, 0]) == [0, 0.75, 1]


MEASURED = lines("sku,units,uom,price", "A,2,Units,1", "A,1,Dozens,12", "B,1,Case,48", "C,2,kg,3")


def test_units_of_measure_multiply_the_counts_and_divide_the_prices(shop):
    history = read(shop, MEASURED, "uom_sizes = { case = 24 }", stock="sku,on_hand\nA,5")
    assert sold(history) == {"A": 14, "B": 24, "C": 2}
    assert list(history.observations.price[:, 0]) == [1, 2, 3]
    assert not warned(history.provenance, "counts as one unit")
    assert sold(read(shop, lines("sku,units", "A,2"), 'fixed = { uom_size = "6" }')) == {"A": 12}


def test_measures_that_are_not_converted_are_warned_of(shop):
    assert warned(read(shop, MEASURED).provenance, 'each "Dozens" or "Case" counts as one unit')
    history = read(shop, MEASURED + f"\n{DAY},C,500,g,1", 'columns = { uom = "uom" }')
    assert warned(history.provenance, 'each "Case" or "kg" or "g" counts as one unit')


def test_a_label_may_say_its_size():
    labels = {"Box of 6": 6, "12-pack": 12, "Stk.": 1, "Dutzend": 12, "Box": None, "500 ml": None}
    assert {label: size_of(label, {}) for label in labels} == labels


def test_a_cell_of_items_becomes_a_line_for_each(shop):
    rows = lines("Goods", '"2× Mug, blue, 1× Frame, 10 x 15"', '"3× Mug, blue"')
    history = read(shop, rows, 'columns = { items = "Goods" }')
    assert sold(history) == {"Mug, blue": 5, "Frame, 10 x 15": 1}
    assert split_items("1 x A; 2 x B") == [("A", "1"), ("B", "2")]
    message = refusal(shop, rows + f"\n{DAY},Mug", 'columns = { items = "Goods" }')
    assert 'row 4, column "Goods": "Mug" is not a number' in message


STATUSES = lines(
    "sku,units,Order Status,Type",
    "A,100,Completed,Sale",
    "A,20,Storniert,Sale",
    "A,8,Refunded,Sale",
    "A,3,Completed,Return",
    "A,400,Partially refunded,Draft",
)


def test_status_columns_are_acted_on_and_told_unless_the_config_says_otherwise(shop):
    history = read(shop, STATUSES)
    assert sold(history) == {"A": 497}
    assert warned(history.provenance, 'rows where "Order Status" is Storniert or Refunded are left')
    assert warned(history.provenance, 'rows where "Type" is Return count as negative')
    assert sold(read(shop, STATUSES, 'drop = { "Order Status" = ["Refunded"] }')) == {"A": 497}
    assert sold(read(shop, STATUSES, 'ignore = ["Order Status", "Type"]')) == {"A": 531}
    assert sold(read(shop, STATUSES, "drop = {}\nrefunds = {}")) == {"A": 531}


def test_rows_that_reverse_others_by_their_sign_stay(shop):
    rows = lines("sku,units,status", "A,10,done", "A,-2,cancelled", "A,(1),returned")
    assert sold(read(shop, rows)) == {"A": 7}


@pytest.mark.parametrize(
    "heading", ["Estado del pedido", "Sipariş Durumu", "订单状态", "Bestellstatus"]
)
def test_statuses_are_known_in_other_languages(heading):
    cancelled = ["Cancelado", "İptal Edildi", "已取消", "Annulée"]
    values = [*cancelled, "Not cancelled", "Entregado", "Cancellation requested"]
    assert status_rules(heading, values) == {"drop": {heading: cancelled}}
    assert status_rules("Product status", values) == {}

"""Files that nearly match: keys, headings and cells that must not be misread in silence."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from backstock import flows
from backstock.flows.console import show_check
from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.order_lines import read_lines
from shops import COSTS, warned, week, weekly

SALES = weekly({"A": [10, 11, 12], "B": [1, 2, 3]})


def with_cure(shop, table, message):
    """The history, once the `columns = { ... }` of the message stands under the table."""
    cure = re.search(r"columns = \{.*?\}", message)[0]
    shop.file.write_text(shop.file.read_text().replace(f"[{table}]\n", f"[{table}]\n{cure}\n"))
    return read_history(load_config(shop.file))


def near_miss(history):
    return " ".join(warning for warning in history.provenance.warnings if "is not read" in warning)


@pytest.mark.parametrize(
    ("sold", "other"),
    [
        *(("A", "a"), ("Straße", "STRASSE"), ("AB 12", "AB12"), ("AB 12", "ab  12")),
        *(("0017", "17"), ("17", "00017"), ("0017", "17.0"), ("17.0", "17"), ("0017", "'0017")),
    ],
)
def test_a_key_in_another_spelling_is_matched_in_every_table(shop, sold, other):
    history = shop.read(
        weekly({sold: [10, 11, 12], "Z": [1, 2, 3]}),
        stock=f"sku,on_hand\nZ,7\n{other},500\n",
        products=f"sku,pack_size\nZ,1\n{other},6\n",
        purchase_orders=f"sku,quantity,due\n{sold},1,{week(4)}\n{other},30,{week(4)}\n",
    )
    assert history.catalog.products.sku.tolist() == [sold, "Z"]
    assert (history.inventory.stock.tolist(), history.catalog.products.pack_size.tolist()) == (
        [500, 7],
        [6, 1],
    )
    assert history.inventory.orders.groupby("series").quantity.sum().to_dict() == {0: 31}
    for file in ("stock", "products", "purchase_orders"):
        assert warned(history.provenance, f'{file}.csv, row 3, "{other}" as "{sold}"')


def test_locations_are_matched_too(shop):
    sales = weekly({"A": [1, 2], "B": [3, 4]}, location={"A": ["007"] * 2, "B": ["North"] * 2})
    history = shop.read(sales, stock="sku,location,on_hand\na,7,5\nB,NORTH.,6\n")
    assert (history.catalog.products.location.tolist(), history.inventory.stock.tolist()) == (
        ["007", "North"],
        [5, 6],
    )
    assert warned(history.provenance, 'stock.csv, row 3, "NORTH." as "North"')
    history = shop.read(sales, stock="sku,location,on_hand\nA,007,5\nB,Nord,6\n")
    assert warned(history.provenance, 'stock.csv, row 3, "Nord": no sales have this location')


@pytest.mark.parametrize("order", [("sales", "prices"), ("prices", "sales")])
def test_the_sales_spelling_holds_wherever_they_stand_in_the_config(shop, order):
    shop.write(SALES, prices=f"sku,date,price\na,{week(0)},2.5\n")
    sources = "".join(f'[[history]]\npath = "{name}.csv"\n' for name in order)
    shop.file.write_text(f'period = "week"\n{sources}')
    history = read_history(load_config(shop.file))
    assert (history.catalog.products.sku.tolist(), history.observations.price[0, 0]) == (
        ["A", "B"],
        2.5,
    )


def test_order_lines_for_segments_are_matched(shop):
    lines = f"sku,date,units,price\nb,{week(1)},2,3.5\n"
    config = shop.write(SALES, rest='[segments]\npath = "lines.csv"', lines=lines)
    assert read_lines(config, read_history(config).sales).frame.series.tolist() == [1]


def test_a_new_product_is_one_series_however_its_files_spell_it(shop):
    history = shop.read(SALES, stock="sku,on_hand\nA,1\nNew,5\n", products="sku,pack_size\nNEW,6\n")
    assert history.catalog.products.set_index("sku").pack_size.to_dict() == {
        "A": 1,
        "B": 1,
        "New": 6,
    }


def test_two_spellings_in_the_sales_stay_apart_and_a_third_is_refused(shop):
    sales = weekly({"0017": [1, 2], "17": [3, 4]})
    history = shop.read(sales, stock="sku,on_hand\n17,5\n0017,6\n")
    assert history.inventory.stock.tolist() == [6, 5]
    assert warned(history.provenance, '"0017" (sales.csv, row 2) and "17" (sales.csv, row 4)')
    message = shop.refusal(sales, stock="sku,on_hand\n017,5\n")
    assert 'stock.csv, row 2, column "sku": "017" may be "0017" or "17"' in message


def test_two_spellings_in_the_stock_file_are_not_merged(shop):
    sales = weekly({"17": [1, 2]})
    history = shop.read(sales, stock="sku,on_hand\n17,5\n0017,6\n")
    assert dict(zip(history.catalog.products.sku, history.inventory.stock, strict=True)) == {
        "17": 5,
        "0017": 6,
    }
    assert warned(history.provenance, 'stock.csv, row 3, "0017" beside "17"')
    message = shop.refusal(sales, stock="sku,on_hand\n017,5\n0017,6\n")
    assert '"017" and "0017" may both be the "17"' in message


def test_a_file_with_other_codes_altogether_is_warned_of(shop):
    assert warned(
        shop.read(SALES, stock="sku,on_hand\n4006381333931,5\n").provenance, "none of its skus"
    )


@pytest.mark.parametrize("code", ["4.00638E+12", "4E+12", "4.00638e+12", "4.00638E12", '"4,1E+12"'])
def test_rounded_codes_are_refused(shop, code):
    assert re.search(
        r"sales.csv, row 2.*spreadsheet.*rounded", shop.refusal(weekly({code: [1, 2]}))
    )
    assert "stock.csv, row 3" in shop.refusal(SALES, stock=f"sku,on_hand\nA,1\n{code},5\n")


def test_codes_rounded_in_other_ways_are_told_from_real_ones(shop):
    real = ["12E5", "1E10", "4006381333931", "4006381333948", "5000000000000"]
    history = shop.read(weekly({code: [1, 2] for code in real}))
    assert history.catalog.products.sku.tolist() == real and not warned(
        history.provenance, "rounded"
    )
    assert warned(shop.read(weekly({"4006380000000": [1, 2]})).provenance, "rounded")
    typed = pd.DataFrame({"sku": np.float32([4006381333931]), "date": "2024-01-01", "units": 1})
    assert "rounded" in shop.refusal(typed.to_parquet())


def test_an_export_without_rows_or_counts_is_not_passed(shop):
    assert "stock.csv: the stock file has no rows" in shop.refusal(SALES, stock="sku,on_hand\n,\n")
    assert "blank in every row" in shop.refusal(SALES, stock="sku,on_hand\nA,\nB,n/a\n")
    assert warned(
        shop.read(SALES, stock="sku,on_hand,due_1\nA,,4\n").provenance, "blank in every row"
    )
    assert warned(
        shop.read(SALES, products="sku,pack_size\n").provenance,
        "products.csv: the file has no rows",
    )
    assert not warned(shop.read(SALES, purchase_orders="sku,quantity,due\n").provenance, "no rows")


def test_a_near_heading_is_warned_of_with_a_cure_that_works(shop):
    products = "sku,unit cost,Lead time (weeks),pack size,min_ordr\nA,2,9,12,100\nB,2,9,12,100\n"
    message = near_miss(shop.read(SALES, rest=COSTS, products=products))
    assert 'columns = { lead_time = "Lead time (weeks)", min_order = "min_ordr" }' in message
    cured = with_cure(shop, "products", message)
    assert cured.catalog.products[["lead_time", "min_order"]].to_numpy().tolist() == [[9, 100]] * 2
    assert not near_miss(cured)


@pytest.mark.parametrize(
    ("heading", "value", "period", "periods"),
    [
        ("Lead time (days)", 14, "week", 2),
        ("lead_time_days", 15, "week", 3),
        ("LeadTime [d]", 3, "week", 1),
        ("Lead time (working days)", 15, "week", 3),
        ("Supplier lead time in weeks", 2, "day", 14),
        ("Lead time (months)", 2, "week", 9),
        ("Leadtime", 3, "week", 3),
    ],
)
def test_a_lead_time_is_read_in_its_headings_unit(shop, heading, value, period, periods):
    history = shop.read(SALES, period=period, products=f"sku,{heading}\nA,{value}\n")
    assert with_cure(shop, "products", near_miss(history)).catalog.products.lead_time[0] == periods


def test_other_columns_are_listed_by_check_without_a_warning(shop, capsys):
    extra = [
        "Colour",
        "min_order_value",
        "price_zone",
        "Min order (EUR)",
        "min_stock",
        "Tax category",
    ]
    products = f"sku,pack_size,{','.join(extra)},MOQ\nA,6,{'1,' * len(extra)}\n"
    wide = f"sku,Name,{week(0)},{week(1)}\nA,Apple,1,2\n"
    shop.write(wide, 'wide = "units"', COSTS, products=products)
    summary = flows.check(shop.file)
    assert [read.unused for read in summary.sources] == [("Name",), (*extra, "MOQ")]
    assert not warned(summary, "is not read")
    show_check(summary)
    assert "Not used: Colour, min_order_value" in capsys.readouterr().out


def test_a_column_can_be_ignored_on_purpose(shop):
    sales = SALES.replace("\n", ",3\n").replace("units,3", "units,Stock")
    assert 'ignore = ["Stock"]' in near_miss(shop.read(sales))
    assert not near_miss(shop.read(sales, 'ignore = ["Stock"]'))
    assert (
        shop.read(sales.replace("Stock", "price"), 'ignore = ["Price"]').observations.price is None
    )


def test_a_missing_column_is_offered_only_one_of_its_meaning(shop):
    assert 'Did you mean "Qty on hand"?' in shop.refusal(SALES, stock="sku,Qty on hand\nA,1\n")
    assert "Did you mean" not in shop.refusal(SALES, stock="sku,on_hand_value\nA,1\n")


@pytest.mark.parametrize("heading", ["received date", "Date Received", "recieved", "Delivery date"])
def test_delivered_orders_never_count_as_open_for_want_of_a_heading(shop, heading):
    orders = f"sku,quantity,due,{heading}\nA,50,{week(1)},{week(1)}\nA,20,{week(4)},\n"
    message = shop.refusal(SALES, purchase_orders=orders)
    assert f'"{heading}" is not read' in message
    cured = with_cure(shop, "purchase_orders", message).inventory.orders
    assert cured.quantity[cured.received.isna()].tolist() == [20]


def test_other_signs_of_delivery(shop):
    def orders(heading, cell):
        return f"sku,quantity,ordered,{heading}\nA,50,{week(1)},{cell}\n"

    assert "received_quantity" in shop.refusal(SALES, purchase_orders=orders("Qty received", 50))
    assert "row 2" in shop.refusal(SALES, purchase_orders=orders("Status", "Received"))
    assert len(shop.read(SALES, purchase_orders=orders("Status", "Open")).inventory.orders) == 1
    assert len(shop.read(SALES, purchase_orders=orders("received date", "")).inventory.orders) == 1
    either = near_miss(shop.read(SALES, purchase_orders=orders("Delivery date", week(4))))
    assert 'received = "Delivery date"' in either and 'due = "Delivery date"' in either


def by_openpyxl(rows):
    content = io.BytesIO()
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def by_xlsxwriter(rows, results=None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet("Notes").write("A1", "Read me")
        sheet = book.add_worksheet("Stock")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        for cell, result in (results or {}).items():
            sheet.write_formula(cell, "=1*1", value=result)
    return content.getvalue()


@pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter])
def test_a_formula_without_a_stored_value_is_refused_where_it_is_read(shop, write):
    message = shop.refusal(SALES, stock=write([["sku", "on_hand"], ["A", 5], ["B", "=2+5"]]))
    assert 'stock.csv, row 3, column "on_hand": this formula has no stored value' in message
    harmless = [["sku", "on_hand", "worth"], ["A", 5, "=B2*2"], ["B", 7, "=B3*2"]]
    harmless += [[None, None, "=B4*2"], ["Total", "=SUM(B2:B3)"]]
    assert shop.read(SALES, stock=write(harmless)).inventory.stock.tolist() == [5, 7]


def test_a_formula_with_a_stored_value_is_read(shop):
    stock = by_xlsxwriter([["sku", "on_hand"], ["A"], ["B"]], {"B2": 0, "B3": 7})
    assert shop.read(SALES, stock=stock).inventory.stock.tolist() == [0, 7]

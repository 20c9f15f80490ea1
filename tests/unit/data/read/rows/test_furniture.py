"""What a report has for its reader is left out with a count, and no product goes with it."""

import io

import numpy as np
import pytest
import xlsxwriter

from backstock.pipelines.data.read.formats import encodings, sheet
from exports import TWO_PRODUCTS, workbook
from shops import warned, week

WIDE = 'wide = "units"'
WEEKS = f"{week(0)},{week(1)},{week(2)}"
TOTALS = (
    "Kitchen Total|Total for Mug|Gesamtergebnis|Total général|GENEL TOPLAM|合计|厨房小计"
    "|All products|Итого:|** Subtotal **|Summe Küche|"
)
MUG = f"Mug,{week(0)},3\nMug,{week(1)},4\n"


def sold(history):
    """Return each series' units in all, by its sku and any location."""
    products = history.catalog.products
    names = (products.sku + " " + products.location).str.strip()
    return dict(zip(names, np.nansum(history.observations.units, axis=1), strict=True))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        *((f"{label},,7", "total rows") for label in TOTALS.split("|")),
        ("Mug,Jan Total,7", "total rows"),
        (f"Grand Total,{week(1)},7", "total rows"),
        ("Total for Mug,7", "total rows"),
        ("Summe,,,7", "total rows"),
        ("SKU,Date,Units", "repeated headers"),
        ("\ufeffsku,date,units", "repeated headers"),
        ("Kitchen,,", "headings and notes"),
        ("Kitchen", "headings and notes"),
        (",,Page 1 of 2", "headings and notes"),
        ("Generated on,2024-02-01,", "headings and notes"),
        ("Accrual basis Monday, February 5, 2024, 10:00 AM", "headings and notes"),
    ],
)
def test_a_row_for_the_reader_is_left_out(shop, row, cause):
    history = shop.read(f"sku,date,units\n{MUG}{row}\nCup,{week(0)},1\n")
    assert sold(history) == {"Mug": 7, "Cup": 1}
    assert warned(history.provenance, f"row 4: {cause} are left out (1 in all)")


def test_a_wide_exports_short_footer_is_left_out(shop):
    table = f"sku,date,units,a,b,c,d,e,f\nMug,{week(0)},3,,,,,,\n"
    assert sold(shop.read(f"{table}\n1,record(s) downloaded,\nSeller ID : x")) == {"Mug": 3}


def test_products_that_sound_like_totals_stay(shop):
    names = ["Colgate", "Colgate Total", "Total Care Shampoo", "Summer Sum", "Шампунь Total", "Sum"]
    rows = "".join(f"Total,{name},{week(n)},5\n" for name in names for n in range(3))
    stock = "sku,on_hand\n" + "".join(f"{name},5\n" for name in names)
    history = shop.read("brand,sku,date,units\n" + rows, stock=stock)
    assert sold(history) == dict.fromkeys(names, 15)
    assert history.inventory.stock.tolist() == [5] * 6
    assert not warned(history.provenance, "left out")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"Colgate Total,{week(0)},1\nColgate Total,,5\n", "the date is blank"),
        (f"Colgate Total, 75 ml,{week(0)},1\n", "row 4: 4 cells"),
        (f"A. Buyer,{week(0)}\n", "row 4: 2 cells, where the header has 3.\n"),
        ("Mu", "row 4: 1 cells"),
    ],
)
def test_a_damaged_data_row_is_still_refused(shop, rows, words):
    assert words in shop.refusal(f"sku,date,units\n{MUG}{rows}")


@pytest.mark.parametrize("chunk_bytes", [16, 2**20])
def test_a_grouped_report_runs_on_over_its_pages(shop, monkeypatch, chunk_bytes):
    monkeypatch.setattr(encodings, "CHUNK_BYTES", chunk_bytes)
    monkeypatch.setattr(sheet, "BLOCK_CELLS", chunk_bytes // 8)
    top = "Test Shop\nSales by product\n,date,units\n"
    report = (
        f"{top}Mug\n,{week(0)},3\nPage 1 of 2\n{top},{week(1)},4\nTotal for Mug,,7\n"
        f"Colgate Total,,\n,{week(1)},2\nTotal for Colgate Total,,2\nTOTAL,,9\nPage 2 of 2"
    )
    history = shop.read(report, 'columns = { sku = "column 1" }\ncarry = ["column 1"]')
    assert sold(history) == {"Mug": 7, "Colgate Total": 2}
    assert warned(history.provenance, "total rows are left out (3 in all)")


@pytest.mark.parametrize(
    "rows",
    [
        "Mug,N,1,2,3\n,S,1,1,1\nMug Total,,2,3,4\nCup,N,5,0,0\nCup Total,,5,0,0\nTotal,,7,3,4\n",
        "Mug,,2,3,4\n,N,1,2,3\n,S,1,1,1\nCup,,5,0,0\n,N,5,0,0\n",
        "Mug,,,,\n,N,1,2,3\n,S,1,1,1\n,Total,2,3,4\nCup,,,,\n,N,5,0,0\n,Total,5,0,0\n",
    ],
)
def test_a_pivot_in_outline_form(shop, rows):
    history = shop.read(f"sku,location,{WEEKS}\n{rows}", f'{WIDE}\ncarry = ["sku"]')
    assert sold(history) == {"Mug N": 6, "Mug S": 3, "Cup N": 5}


def test_the_other_tables_have_the_same_rows(shop):
    history = shop.read(
        TWO_PRODUCTS,
        stock="Stock\nsku,on_hand\nKitchen,\nA,5\nSumme,5\nStock,\nsku,on_hand\nB,7\n,12\n",
        products="sku,price,brand\nKitchen,,\nA,2,Total\nB,,\nTotal,2,\nPrinted on 5 May,,\n",
        purchase_orders=f"sku,quantity,due\nMaker,,\nA,4,{week(4)}\nMaker Total,4,\n",
    )
    assert list(sold(history)) == ["A", "B"]
    assert history.inventory.stock.tolist() == [5, 7]
    assert history.inventory.orders.quantity.tolist() == [4]


@pytest.mark.parametrize(
    "content",
    [
        "sku,date,units\n" + MUG.replace("\n", ",\n"),
        "sku,date,units,\n" + MUG,
        "sku,date,units\n" + MUG.replace("\n", ",\n", 1),
        "sep=^\n" + f"sku,date,units\n{MUG}".replace(",", "^"),
    ],
)
def test_separators_at_the_end_or_declared(shop, content):
    assert sold(shop.read(content)) == {"Mug": 7}


def test_a_shifted_row_is_not_taken_for_a_trailing_separator(shop):
    content = f"sku,date,units,note\nMug,{week(0)},3,\nMug,{week(1)},1,200,\n"
    assert "row 3: 5 cells" in shop.refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        "Sum of Qty,Column Labels,,,,\n,2023,,2023 Total,2024,Grand Total\n"
        "sku,Nov,Dec,,Jan,\nMug,1,2,3,4,7\n",
        "sku,2023,,2024\n,Nov,Dez,Jan\nMug,1,2,4\n",
        ",2023,,,2024\n,Qtr4,,Qtr4 Total,Qtr1\nsku,Nov,Dec,,Jan\nMug,1,2,3,4\n",
        ",2023,,2024\nsku,Nov-23,Dec-23,Jan-24\nMug,1,2,4\n",
        "date,Nov 2023,Dec 2023,Jan 2024\nsku,,,\nMug,1,2,4\n",
        "sku,Nov 2023,,Dec 2023,,Jan 2024,\n,Amount,Qty,Amount,Qty,Amount,Qty\nMug,9,1,18,2,36,4\n",
        "sku,Nov-23,Dec-23,Q4 2023,2023,Jan-24,Avg 2024,% of total\nMug,1,2,3,3,4,4,100%\n",
    ],
)
def test_the_headers_of_pivots(shop, content):
    history = shop.read(content, WIDE, period="month")
    assert history.observations.units.tolist() == [[1, 2, 4]]
    assert str(history.calendar.start) == "2023-11-01"


def test_a_month_among_its_weeks_is_a_total(shop):
    history = shop.read(
        f",{WEEKS},Jan 2024\nMug,1,2,3,6\n", WIDE + '\ncolumns = { sku = "column 1" }'
    )
    assert sold(history) == {"Mug": 6}
    assert warned(history.provenance, '"Jan 2024": columns of totals')


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("sku,Nov,Dec,Jan\nMug,1,2,4\n", "name no year"),
        (",2023,,\nsku,Nov,Dec,Jan\nMug,1,2,4\n", "name no year"),
        ("sku,Jan-24,Fbe-24,Mar-24\nMug,1,2,4\n", '"Fbe-24" stands among dates'),
        ("sku,Jan-24,,Feb-24,\n,Sales,Cost,Sales,Cost\nMug,1,2,4,5\n", "which counts units"),
        ("sku,Jan-23,Feb-23\nMug,1,2\nsku,Jan-24,Feb-24\nMug,3,4\n", "a second table"),
    ],
)
def test_an_unsafe_header_is_refused_by_name(shop, content, words):
    assert words in shop.refusal(content, WIDE, period="month")


def test_a_merged_label_counts_in_each_row_and_a_merged_amount_once(shop):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["sku", "date", "units"])
        page.merge_range("A2:A4", "Mug")
        page.write_column("B2", [str(week(n)) for n in (0, 0, 1)])
        page.merge_range("C2:C3", 3)
        page.write("C4", 4)
    assert sold(shop.read(content.getvalue(), "lines = true")) == {"Mug": 7}


def test_a_workbook_with_years_above_months(shop):
    rows = [["Sales"], ["", 2023, "", 2024], ["sku", "Nov", "Dec", "Jan"], ["Mug", 1, 2, 4]]
    history = shop.read(workbook(Pivot=[*rows, ["Grand Total", 1, 2, 4]]), WIDE, period="month")
    assert sold(history) == {"Mug": 7}


def test_a_product_that_sells_is_no_note_and_a_lone_code_is_no_heading(shop):
    sales = f"sku,date,units\n{MUG}Run 100,{week(1)},2\n"
    products = "sku,category,pack_size\nKitchen,,\nMug,Cups,6\nRun 100,Shoes,\nMUG-02,,\n"
    listed = shop.read(sales, products=products).catalog.products
    assert dict(zip(listed.sku, listed.category, strict=True)) == {
        "Mug": "Cups",
        "Run 100": "Shoes",
        "MUG-02": "",
    }

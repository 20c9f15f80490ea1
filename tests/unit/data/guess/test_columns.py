"""Which column is which field, from the cells as well as the headings."""

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.config import Config
from backstock.pipelines.core.source_schema import HistorySource
from backstock.pipelines.data.guess import sample as samples
from backstock.pipelines.data.guess.columns import guess_columns
from backstock.pipelines.data.guess.sample import Sample, read_sample
from backstock.pipelines.data.read.formats import sheet

ROWS = 80


def order_lines(seed=0):
    """Return the columns that an export of order lines may have, by what they hold."""
    random = np.random.default_rng(seed)
    order = np.sort(random.integers(0, 50, ROWS))
    item = random.integers(0, 6, ROWS)
    units = random.integers(1, 6, ROWS)
    price = (3.1 * item + 2.49).round(2)
    discount = random.choice([0, 0, 0.1, 0.25], ROWS)
    day = pd.Timestamp("2026-01-05") + pd.to_timedelta(order, "D")
    return {
        "row": np.arange(1, ROWS + 1),
        "order": order + 45000,
        "line": pd.Series(order).groupby(order).cumcount() + 1,
        "day": day.strftime("%Y-%m-%d"),
        "later": (day + pd.Timedelta(days=3)).strftime("%Y-%m-%d"),
        "year": day.year,
        "month": day.month,
        "monthday": day.day,
        "code": [f"P-{each}" for each in item],
        "rounded": ["5E+17"] * ROWS,
        "some_codes": [f"P-{each}" if each else "" for each in item],
        "name": [f"Thing {'abcdef'[each]}" for each in item],
        "size": random.choice(["S", "L"], ROWS),
        "person": [f"Buyer {each % 23}" for each in order],
        "store": [f"Site {each % 2}" for each in order],
        "units": units,
        "weight": random.uniform(0.1, 2, ROWS).round(3),
        "rating": random.integers(1, 6, ROWS),
        "price": price,
        "cost": (0.6 * price).round(2),
        "line_cost": (0.6 * price * units).round(2),
        "discount": discount,
        "total": (units * price).round(2),
        "dollars": [f"${each}" for each in units * 13],
        "net": (units * price * (1 - discount)).round(2),
        "taxed": (units * price * 1.19).round(2),
        "order_total": pd.Series(units * price).groupby(order).transform("sum").round(2),
        "count": random.integers(0, 90, ROWS),
        "flag": random.choice(["Yes", "No"], ROWS),
        "channel": random.choice(["En ligne", "Magasin"], ROWS),
    }


def guess(header, role="history", seed=0):
    """Guess the columns of "Heading=kind, ...", where each kind is one of `order_lines`."""
    kinds = order_lines(seed)
    pairs = (each.split("=") for each in header.split(", "))
    rows = pd.DataFrame({heading: list(map(str, kinds[kind])) for heading, kind in pairs})
    return guess_columns(Sample("Bread.csv", None, rows, ROWS), role)


def guess_text(text, role):
    header, *rows = (line.split(",") for line in text.split("\n"))
    return guess_columns(
        Sample("file.csv", None, pd.DataFrame(rows, columns=header), len(rows)), role
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("total", ["total", "taxed", "net"])
def test_the_sum_finds_units_and_price_under_any_headings_in_any_order(seed, total):
    columns = ["aa=row", "bb=day", "SKU=code", "dd=rating", "ee=units", "ff=price", f"gg={total}"]
    columns += ["hh=year", "Discount=discount"]
    found = guess(", ".join(np.random.default_rng(seed).permutation(columns)), seed=seed)
    assert (found.columns["units"], found.columns["price"], found.columns["date"]) == (
        "ee",
        "ff",
        "bb",
    )
    assert not found.doubts


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Sales=total, Order Quantity=units", {"units": "Order Quantity", "revenue": "Sales"}),
        ("Sales=units", {"units": "Sales"}),
        ("Qty=units, List price=count, Amount=net", {"units": "Qty", "revenue": "Amount"}),
        ("Qty In=count, Qty Out=units", {"units": "Qty Out"}),
        ("Gross quantity=rating, Net quantity=units", {"units": "Net quantity"}),
        ("Sales=weight, Price=price", {"units": "Sales", "price": "Price"}),
        ("Menge=weight", {"units": "Menge"}),
        ("Number=units, Rate=price, Amount=total", {"units": "Number", "price": "Rate"}),
        ("Qty=units, Price=net", {"units": "Qty", "revenue": "Price"}),
        ("Qty=units, Price=name", {"units": "Qty", "price": ""}),
        ("Qty=units, Amount=price", {"units": "Qty", "price": "Amount"}),
        ("Order No=order, Qty=units, Total=order_total", {"units": "Qty"}),
        ("Qty=units, Price=price, Cost=line_cost", {"units": "Qty", "price": "Price"}),
        (
            "Qty=units, Price=price, Cost=cost",
            {"units": "Qty", "price": "Price", "unit_cost": "Cost"},
        ),
        ("Qty=units, Item cost=price, Total=total", {"units": "Qty", "revenue": "Total"}),
        ("Qty=units, In stock=count", {"units": "Qty", "on_hand": "In stock"}),
        ("Qty=units, Inventory=flag", {"units": "Qty", "in_stock": "Inventory"}),
        ("Qty=units, Stockout=flag", {"units": "Qty", "out_of_stock": "Stockout"}),
        ("Qty=units, Discount applied=flag", {"units": "Qty", "promo": "Discount applied"}),
        ("Qty=units, Canal=channel", {"units": "Qty", "channel": "Canal"}),
        ("Qty=units, Channel=store", {"units": "Qty", "channel": ""}),
        ("Qty=units, City=store, Region=store", {"units": "Qty"}),
        ("Qty=units, Customer=person, Location=person", {"units": "Qty", "location": ""}),
    ],
)
def test_the_cells_confirm_or_veto_a_heading(header, expected):
    found = guess(f"Product=code, Date=day, {header}")
    assert found.columns == {"sku": "Product", "date": "Date"} | expected


@pytest.mark.parametrize("kind", ["total", "dollars"])
def test_money_is_never_units(kind):
    header = f"Product=code, Date=day, Sales={kind}, Year=year, Rating=rating"
    found = guess(header)
    assert found.lacking == ["units"]
    assert '"Sales" looks like money' in found.doubts["units"].reason
    lines = guess(f"Order ID=order, {header}")
    assert lines.fixed == {"units": "1"}
    assert '"Sales" varies' in lines.doubts["units"].reason


def test_units_that_are_only_a_quotient_are_said_to_be():
    found = guess("Order ID=order, Product=code, Date=day, Price=price, Total=total")
    assert found.lacking == ["units"]
    assert '"Total" over "Price"' in found.doubts["units"].reason


def test_names_are_never_units():
    found = guess("Orden=order, SKU=code, Fecha=day, Nombre_Producto=name, Precio=price")
    assert found.fixed == {"units": "1"}


def test_a_customers_own_words_split_no_product():
    text = "Date,Item,Variations,Qty\n2026-01-05,Mug,Size:S,1\n2026-01-06,Mug,{},2"
    assert guess_text(text.format("Size:L"), "history").columns["sku"] == ["Item", "Variations"]
    assert guess_text(text.format("Personalisation:X"), "history").columns["sku"] == "Item"


@pytest.mark.parametrize(
    ("text", "on_hand"),
    [
        ("SKU,Acme Online\nA,5\nB,9", "Acme Online"),
        ("SKU,Warehouse,Leeds\nA,5,0\nB,9,3", ["Warehouse", "Leeds"]),
    ],
)
def test_stock_under_the_names_of_places_is_a_doubt(text, on_hand):
    found = guess_text(text, "stock")
    assert found.columns == {"sku": "SKU", "on_hand": on_hand}
    assert "on_hand" in found.doubts


@pytest.mark.parametrize(
    "header",
    [
        "ชื่อสินค้า,วันที่ทำการสั่งซื้อ,จำนวน,ราคาขาย",
        "상품명,주문일시,수량,상품가격",
        "Tên sản phẩm,Ngày đặt hàng,Số lượng,Giá ưu đãi",
        "اسم المنتج,تاريخ الطلب,الكمية,السعر",
        "MATNR,FKDAT,FKIMG,NETPR",
    ],
)
def test_headings_in_other_scripts(header):
    found = guess_text(f"{header}\nMug,2026-01-05,2,3.5\nCup,2026-01-06,1,4.5", "history")
    fields = ("sku", "date", "units", "price")
    assert found.columns == dict(zip(fields, header.split(","), strict=True))
    assert not found.doubts


def test_a_row_per_item_is_a_doubt_and_a_price_list_is_no_sales():
    found = guess("Receipt=order, Date=day, Item=name, Amount=price")
    assert found.fixed == {"units": "1"}
    assert "units" in found.doubts
    plans = guess_text("sku,date,price\nA,2026-01-05,2\nA,2026-01-12,2\nB,2026-01-05,3", "history")
    assert plans.lacking == ["units"]


@pytest.mark.parametrize(
    ("header", "sku"),
    [
        ("Order ID=order, Product Name=name, Product ID=code", "Product ID"),
        ("ID=row, Item #=line, Item Name=name", "Item Name"),
        ("No=order, Description=name", "Description"),
        ("Name=person, Product=name", "Product"),
        ("Item=name, Size=size", ["Item", "Size"]),
        ("SKU=code, Size=size", "SKU"),
        ("Item ID=rounded, Menu Item=name", "Menu Item"),
    ],
)
def test_the_sku_is_the_finest_stable_key(header, sku):
    found = guess(f"{header}, Date=day, Qty=units")
    assert found.columns["sku"] == sku
    assert not found.doubts
    assert not found.sku_fallback


def test_a_partly_blank_sku_and_a_file_of_one_product():
    assert guess("SKU=some_codes, Item=name, Date=day, Qty=units").sku_fallback == ["Item"]
    assert guess("SKU=some_codes, Name=person, Date=day, Qty=units").sku_fallback == []
    lone = guess_text("Date,Sold\n2026-01-05,3\n2026-01-06,4", "history")
    assert (lone.fixed, lone.doubts) == ({"sku": "file"}, {})


@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("Ship Date=later, Updated=later, Order Date=day", "Order Date"),
        ("Order ID=order, Created at=day", "Created at"),
        ("Jahr=year, Monat=month, Tag=monthday", ["Jahr", "Monat", "Tag"]),
        ("Year=year, Month=month, Date=day", "Date"),
    ],
)
def test_the_date_is_that_of_the_sale(header, date):
    found = guess(f"{header}, SKU=code, Qty=units")
    assert found.columns["date"] == date
    assert not found.doubts


def test_a_doubt_shows_values_but_never_personal_ones():
    found = guess("Customer=person, Notes=person, Xyz=name, Date=day, Qty=units, Ship Date=later")
    assert found.doubts["sku"].candidates[0].examples[0].startswith("Thing")
    assert "Buyer" not in repr(found)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "On hand,Reserved,Incoming\nA,9,7,4",
            {"on_hand": "On hand", "committed": "Reserved", "on_order": "Incoming"},
        ),
        ("On hand,Reserved,Available\nA,9,7,1", {"on_hand": "Available"}),
        ("Ordered Qty,Actual Qty\nA,4,5", {"on_hand": "Actual Qty", "on_order": "Ordered Qty"}),
        ("Location,Warehouse,Stock\nA,B-2,Main,5", {"location": "Warehouse", "on_hand": "Stock"}),
        ("In stock?,Stock\nA,yes,5", {"on_hand": "Stock"}),
        ("Stock value,Menge\nA,20.50,5", {"on_hand": "Menge"}),
    ],
)
def test_stock(text, expected):
    assert guess_text(f"SKU,{text}", "stock").columns == {"sku": "SKU"} | expected


def test_purchase_orders_and_bundles():
    orders = "Artikel,Bestelldatum,Liefertermin,Bestellmenge,Geliefert\nA,1.2.2026,9.2.2026,5,2"
    assert guess_text(orders, "purchase_orders").columns == {
        "sku": "Artikel",
        "ordered": "Bestelldatum",
        "due": "Liefertermin",
        "quantity": "Bestellmenge",
        "received_quantity": "Geliefert",
    }
    bundles = guess_text("Kit SKU,Component SKU,Qty\nK,A,2", "bundles")
    assert bundles.columns == {"bundle": "Kit SKU", "sku": "Component SKU", "quantity": "Qty"}


@pytest.mark.parametrize(
    "role", ["history", "wide", "stock", "products", "purchase_orders", "bundles"]
)
def test_no_column_serves_twice_whatever_the_headings(role):
    random = np.random.default_rng(1)
    headings = ["SKU", "Item", "Date", "Qty", "Sales", "Price", "Stock", "Store", "Kit", "zz", "ID"]
    for _ in range(4):
        chosen = random.choice(headings, 6, replace=False)
        pairs = map("=".join, zip(chosen, random.choice(list(order_lines()), 6), strict=True))
        taken = [each for each in guess(", ".join(pairs), role).columns.values() if each]
        assert len(np.hstack([[], *taken])) == len(set(np.hstack([[], *taken])))
    assert guess_text("sku,date,units,on_hand", role) is not None


def test_a_sample_is_runs_from_all_over_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(samples, "RUN_ROWS", 3)
    monkeypatch.setattr(sheet, "BLOCK_CELLS", 40)
    rows = pd.DataFrame({"sku": "A", "units": range(103), "day": pd.Timestamp("2026-01-05")})
    rows.to_parquet(tmp_path / "sales.parquet")
    (tmp_path / "sales.csv").write_text("sku,,Qty,qty\nA, x ,1,2\n")
    config = Config(period="week", history=[HistorySource(path=".")], file=tmp_path / "any.toml")
    sample = read_sample(config, "sales.parquet")
    assert sample.rows.units.tolist() == [str(25 * run + n) for run in range(5) for n in range(3)]
    assert sample.profile("day").is_dates
    small = read_sample(config, "sales.csv")
    assert small.headings == ["sku", "column 2", "column 3", "column 4"]
    assert (small.title("column 3"), small.rows["column 2"][0]) == ("Qty", "x")


def test_an_account_book_names_the_goods_in_its_memo_and_its_balance_is_no_stock():
    header = "Date=day, Num=order, Memo=name, Name=person, Qty=units, Balance=total"
    assert guess(header).columns == {"sku": "Memo", "date": "Date", "units": "Qty"}


def test_headings_may_all_begin_with_their_table():
    found = guess("Sales[Date]=day, Sales[Product]=name, Sales[Quantity]=units")
    assert (found.columns["sku"], found.columns["units"]) == ("Sales[Product]", "Sales[Quantity]")


def test_a_quantity_under_an_odd_heading_is_taken_if_the_money_rises_with_it():
    found = guess("Date=day, SKU=code, line/product_uom_qty=units, Net sales=total")
    assert found.columns["units"] == "line/product_uom_qty"


def test_the_only_quantity_is_likelier_than_one_unit_a_row():
    found = guess("Date=day, SKU=code, Quantity in inventory units of measure=units")
    assert found.columns["units"] == "Quantity in inventory units of measure"


def test_a_cell_with_a_quantity_for_each_item_is_not_passed_over():
    rows = pd.DataFrame({"Date": "2026-01-05 10:00", "SKU": list("ABA"), "Quantity": "1\n2"})
    assert (
        guess_columns(Sample("file.csv", None, rows, 3), "history").columns["units"] == "Quantity"
    )

"""Skus and locations that files spell differently are matched, or else reported."""

import re

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.order_lines import read_lines
from exports import TWO_PRODUCTS
from shops import warned, week, weekly


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sold", "other"),
    [
        ("A", "a"),
        ("Straße", "STRASSE"),
        ("AB 12", "AB12"),
        ("AB 12", "ab  12"),
        ("0017", "17"),
        ("17", "00017"),
        ("0017", "17.0"),
        ("17.0", "17"),
        ("0017", "'0017"),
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
    assert history.inventory.stock.tolist() == [500, 7]
    assert history.catalog.products.pack_size.tolist() == [6, 1]
    assert history.inventory.orders.groupby("series").quantity.sum().to_dict() == {0: 31}
    for file in ("stock", "products", "purchase_orders"):
        assert warned(history.provenance, f'{file}.csv, row 3, "{other}" as "{sold}"')


def test_locations_are_matched_too(shop):
    sales = weekly({"A": [1, 2], "B": [3, 4]}, location={"A": ["007"] * 2, "B": ["North"] * 2})
    history = shop.read(sales, stock="sku,location,on_hand\na,7,5\nB,NORTH.,6\n")
    assert history.catalog.products.location.tolist() == ["007", "North"]
    assert history.inventory.stock.tolist() == [5, 6]
    assert warned(history.provenance, 'stock.csv, row 3, "NORTH." as "North"')
    history = shop.read(sales, stock="sku,location,on_hand\nA,007,5\nB,Nord,6\n")
    assert warned(history.provenance, 'stock.csv, row 3, "Nord": no sales have this location')


@pytest.mark.parametrize("order", [("sales", "prices"), ("prices", "sales")])
def test_the_sales_spelling_holds_wherever_they_stand_in_the_config(shop, order):
    shop.write(TWO_PRODUCTS, prices=f"sku,date,price\na,{week(0)},2.5\n")
    sources = "".join(f'[[history]]\npath = "{name}.csv"\n' for name in order)
    shop.file.write_text(f'period = "week"\n{sources}')
    history = read_history(load_config(shop.file))
    assert history.catalog.products.sku.tolist() == ["A", "B"]
    assert history.observations.price[0, 0] == 2.5


def test_order_lines_for_segments_are_matched(shop):
    lines = f"sku,date,units,price\nb,{week(1)},2,3.5\n"
    config = shop.write(TWO_PRODUCTS, rest='[segments]\npath = "lines.csv"', lines=lines)
    assert read_lines(config, read_history(config).sales).frame.series.tolist() == [1]


def test_a_new_product_is_one_series_however_its_files_spell_it(shop):
    history = shop.read(
        TWO_PRODUCTS, stock="sku,on_hand\nA,1\nNew,5\n", products="sku,pack_size\nNEW,6\n"
    )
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
        shop.read(TWO_PRODUCTS, stock="sku,on_hand\n4006381333931,5\n").provenance,
        "none of its skus",
    )


@pytest.mark.parametrize("code", ["4.00638E+12", "4E+12", "4.00638e+12", "4.00638E12", '"4,1E+12"'])
def test_rounded_codes_are_refused(shop, code):
    assert re.search(
        r"sales.csv, row 2.*spreadsheet.*rounded", shop.refusal(weekly({code: [1, 2]}))
    )
    assert "stock.csv, row 3" in shop.refusal(TWO_PRODUCTS, stock=f"sku,on_hand\nA,1\n{code},5\n")


def test_codes_rounded_in_other_ways_are_told_from_real_ones(shop):
    real = ["12E5", "1E10", "4006381333931", "4006381333948", "5000000000000"]
    history = shop.read(weekly({code: [1, 2] for code in real}))
    assert history.catalog.products.sku.tolist() == real
    assert not warned(history.provenance, "rounded")
    assert warned(shop.read(weekly({"4006380000000": [1, 2]})).provenance, "rounded")
    typed = pd.DataFrame({"sku": np.float32([4006381333931]), "date": "2024-01-01", "units": 1})
    assert "rounded" in shop.refusal(typed.to_parquet())


def test_skus_stay_as_they_are_spelled(shop):
    history = shop.read(weekly({sku: [1, 2] for sku in ("0017", "17", "NA", "1E5")}))
    assert set(history.catalog.products.sku) == {"0017", "17", "NA", "1E5"}


@pytest.mark.parametrize(("other", "is_near"), [("ACME ", True), ("Acme.", True), ("Apex", False)])
def test_labels_in_another_spelling_get_a_warning(shop, other, is_near):
    history = shop.read(
        weekly({"A": [1, 2], "B": [3, 4]}),
        products=f"sku,category,supplier\nA,Acme,Acme\nB,{other},\n",
        purchase_orders=f"sku,quantity,due,supplier\nB,1,{week(4)},{other}\n",
    )
    for field in ("category", "supplier"):
        assert warned(history.provenance, f'" and the {field} "') == is_near

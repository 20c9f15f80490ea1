"""A fault in a table is refused with its place and its cure."""

import pytest

from exports import TWO_PRODUCTS
from shops import warned

CLEAN = "sku,date,units\nCafé,2024-01-15,3\nCafé,2024-01-22,1234.5\n"


def test_an_export_without_rows_or_counts_is_not_passed(shop):
    assert "stock.csv: the stock file has no rows" in shop.refusal(
        TWO_PRODUCTS, stock="sku,on_hand\n,\n"
    )
    assert "blank in every row" in shop.refusal(TWO_PRODUCTS, stock="sku,on_hand\nA,\nB,n/a\n")
    assert warned(
        shop.read(TWO_PRODUCTS, stock="sku,on_hand,due_1\nA,,4\n").provenance, "blank in every row"
    )
    assert warned(
        shop.read(TWO_PRODUCTS, products="sku,pack_size\n").provenance,
        "products.csv: the file has no rows",
    )
    assert not warned(
        shop.read(TWO_PRODUCTS, purchase_orders="sku,quantity,due\n").provenance, "no rows"
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            "\nsku,date,Qty\n\nA,2024-01-01,12 pcs\nA,2024-01-08,x\n",
            'row 4, column "Qty": "12 pcs"',
        ),
        ("sku,date,Qty\nA,2024-01-01,inf\n", '"inf" is not a number'),
        ("sku,date,Qty\nA,2024-01-01,4006381333931\n", "too large"),
        ("sku,date,Qty\nA,2024-01-01,1\nA,2024-13-01,1\n", 'row 3, column "date"'),
        ("sku,date,Qty\n,2024-01-01,1\n", 'row 2, column "sku": the sku is blank'),
        ("sku,date,Qty\nA,2024-01-01,1\nA,2024-01\n", "row 3: 2 cells"),
        ('date,Qty,sku\n2024-01-01,1,"A\n2024-01-08,1,A\n', "row 2: a quote opens"),
        ("sku,date,Qty,Qty\nA,2024-01-01,1,2\n", '2 columns are "Qty"'),
        ("sku,date,Qtty\nA,2024-01-01,1\n", 'no column "Qty". Did you mean "Qtty"?'),
        ("sku,date,Qty\n", "there are no sales"),
        ("sku,location,date,Qty\nA,N,2024-01-01,1\nA,,2024-01-01,1\n", "the location is blank"),
        ("sku,date,Qty\nÄäö,2024-01-01,1\n".encode() + b"\xe9,2024-01-01,1\n", "row 3: a byte"),
        ("", "empty"),
        (b"PAR1 and no more", "damaged Parquet"),
    ],
)
def test_a_fault_is_named_with_its_place(shop, content, words):
    message = shop.refusal(content, 'columns = { units = "Qty" }')
    assert message.startswith("sales.csv")
    assert words in message


def test_columns_written_the_wrong_way_round_are_explained(shop):
    assert "ours = " in shop.refusal(CLEAN, 'columns = { Qty = "units" }')

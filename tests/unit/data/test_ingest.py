"""A fault in the product, stock or purchase-order file stops the reading."""

import pytest

from exports import ORDERS_HEADER
from shops import MONDAY, steady, weekly


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"products": "sku,pack_size\nP0,0\n"}, 'products.csv, row 2, column "pack_size"'),
        ({"products": "sku,holding_rate\nP0,25\n"}, '"25" looks like a percentage'),
        ({"products": "sku,price\nP0,1\nP0,2\n"}, "row 3"),
        ({"stock": "sku,location,on_hand\nP0,N,1\n"}, "the sales have none"),
        ({"purchase_orders": ORDERS_HEADER + "P0,5,,,\n"}, "no date"),
        (
            {
                "purchase_orders": ORDERS_HEADER + f"P0,5,{MONDAY},,\n",
                "stock": "sku,on_hand,due_1\nP0,1,5\n",
            },
            "count twice",
        ),
    ],
)
def test_faults_in_the_other_tables(shop, tables, words):
    assert words in shop.refusal(weekly(steady()), **tables)

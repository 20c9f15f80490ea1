"""A product is discontinued by a flag, by the opposite flag, or by its status."""

import pytest

from backstock.pipelines.core.errors import InputError
from shops import steady, weekly


def read_column(shop, heading, cells):
    rows = "".join(f"P{number},{cell}\n" for number, cell in enumerate(cells))
    shop.file.with_name("items.csv").write_text(f"sku,{heading}\n{rows}")
    table = f'[products]\npath = "items.csv"\ncolumns = {{ discontinued = "{heading}" }}\n'
    return shop.read(weekly(steady()), rest=table).catalog.products.discontinued.tolist()


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Archived", ["Y", "N", ""]),
        ("Status", ["Archived", "draft", ""]),
        ("active", ["0", "1", ""]),
        ("Is Active", ["False", "True", ""]),
        ("Inactive", ["1", "0", ""]),
    ],
)
def test_only_the_first_product_is_discontinued(shop, heading, cells):
    assert read_column(shop, heading, cells) == [True, False, False]


def test_an_unknown_status_is_refused(shop):
    with pytest.raises(InputError, match=r'row 3.*"soon" is not known'):
        read_column(shop, "Status", ["active", "soon", ""])

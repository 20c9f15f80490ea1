"""Workbooks: their sheets, typed cells and formulas."""

import io
from datetime import datetime

import openpyxl
import pytest
import xlsxwriter

from exports import (
    PLAIN_ROWS,
    TWO_PRODUCTS,
    assert_is_plain_history,
    workbook,
)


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
    message = shop.refusal(TWO_PRODUCTS, stock=write([["sku", "on_hand"], ["A", 5], ["B", "=2+5"]]))
    assert 'stock.csv, row 3, column "on_hand": this formula has no stored value' in message
    harmless = [["sku", "on_hand", "worth"], ["A", 5, "=B2*2"], ["B", 7, "=B3*2"]]
    harmless += [[None, None, "=B4*2"], ["Total", "=SUM(B2:B3)"]]
    assert shop.read(TWO_PRODUCTS, stock=write(harmless)).inventory.stock.tolist() == [5, 7]


def test_a_formula_with_a_stored_value_is_read(shop):
    stock = by_xlsxwriter([["sku", "on_hand"], ["A"], ["B"]], {"B2": 0, "B3": 7})
    assert shop.read(TWO_PRODUCTS, stock=stock).inventory.stock.tolist() == [0, 7]


def test_a_wide_sheet_with_real_dates_and_numeric_skus(shop):
    rows = [["sku", datetime(2024, 1, 1), datetime(2024, 1, 8)], [5012345678900, 1, 2.5]]
    history = shop.read(workbook(Sales=rows), 'wide = "units"')
    assert history.catalog.products.sku[0] == "5012345678900"
    assert history.observations.units.tolist() == [[1, 2.5]]


def test_sheets_that_both_fit_are_asked_about_and_rows_keep_their_numbers(shop):
    content = workbook(Old=[["Title"], PLAIN_ROWS[0], ["A", "2024-01-01", "many"]], New=PLAIN_ROWS)
    assert 'sheet = "..."' in shop.refusal(content)
    assert 'row 3, column "units"' in shop.refusal(content, 'sheet = "Old"')
    assert_is_plain_history(shop.read(content, 'sheet = "New"'))

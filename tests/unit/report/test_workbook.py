"""orders.xlsx, as other readers see it."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from backstock.pipelines.report import workbook


def orders_of(skus, suppliers, flags=""):
    return pd.DataFrame({"sku": skus, "supplier": suppliers}).assign(
        location="",
        order_quantity=np.arange(1, len(skus) + 1),
        unit_cost=2.5,
        on_hand=0.0,
        on_order=0.0,
        forecast=1.0,
        reason="Order.",
        flags=flags,
    )


@pytest.fixture
def write(tmp_path):
    def write(orders):
        workbook.write_workbook(orders, date(2026, 1, 5), tmp_path / "orders.xlsx")
        return tmp_path / "orders.xlsx"

    return write


def test_any_text_comes_back_as_it_was(write):
    skus = [
        "=1+1",
        "0017",
        " a ",
        "<r>&amp;</r>",
        "a\x01\r\nb",
        "_x0041_",
        '"é"\uffff',
        "x" * 40_000,
    ]
    sheet = pd.read_excel(write(orders_of(skus, "A")), engine="calamine", dtype=str)
    assert sheet.SKU[:6].tolist() == skus[:6]
    assert sheet.SKU[6].startswith('"é"') and sheet.SKU[7] == "x" * 32_767
    cells = openpyxl.load_workbook(write(orders_of(skus, "A"))).active["B"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_the_code_of_a_control_character_completes_no_other_code(write):
    skus = ["_x0041\x01", "_x0041_x0042_"]
    sheet = pd.read_excel(write(orders_of(skus, "A")), engine="calamine", dtype=str)
    assert sheet.SKU[:2].tolist() == skus


@pytest.mark.parametrize("batch", [1, 2, 100])
def test_formulas_and_styles_are_on_their_own_rows(write, monkeypatch, batch):
    monkeypatch.setattr(workbook, "_BATCH_LINES", batch)
    file = write(orders_of(list("abcde"), list("ABABA"), ["", "", "", "new", ""]))
    sheet = openpyxl.load_workbook(file).active
    assert [(row[1].value or row[0].value, row[5].value) for row in sheet[2 : sheet.max_row]] == [
        ("d", "=PRODUCT(D2:E2)"),
        ("b", "=PRODUCT(D3:E3)"),
        ("Total B", "=SUBTOTAL(9,F2:F3)"),
        ("a", "=PRODUCT(D5:E5)"),
        ("c", "=PRODUCT(D6:E6)"),
        ("e", "=PRODUCT(D7:E7)"),
        ("Total A", "=SUBTOTAL(9,F5:F7)"),
        ("Grand total", "=SUBTOTAL(9,F2:F8)"),
    ]
    assert [cell.row for cell in sheet["D"] if cell.font.b] == [1, 4, 8, 9]
    assert [cell.row for cell in sheet["D"] if cell.fill.fgColor.rgb == "FFFFF3CD"] == [2]
    assert openpyxl.load_workbook(file, read_only=True).active.calculate_dimension() == "A1:K9"


def test_a_total_of_one_sheet_among_several_says_so(write, monkeypatch):
    monkeypatch.setattr(workbook, "_MAX_LINES", 3)
    book = openpyxl.load_workbook(write(orders_of(list("abcd"), list("ABBB"))), data_only=True)
    assert book.sheetnames == ["Orders 2026-01-05", "Orders 2026-01-05 (2)", "Not ordered"]
    totals = [(row[0], row[3]) for sheet in book for row in sheet.values if not row[1]]
    assert totals == [
        ("Total A on this sheet", 1),
        ("Total B on this sheet", 5),
        ("Grand total on this sheet", 6),
        ("Total B on this sheet", 4),
        ("Grand total on this sheet", 4),
    ]

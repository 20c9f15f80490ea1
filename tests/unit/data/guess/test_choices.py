"""What one file of sales leaves open: `init` marks it, `check` repeats it, a terminal asks it."""

import os
import pty
import subprocess
import sys
import tomllib
from datetime import timedelta

import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config, parse_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.guess import sample
from backstock.pipelines.workspace import spill
from exports import run_init
from shops import MONDAY, warned, week, weekly


def lines(header, *rows):
    """Return a CSV with a day's date before each row."""
    dated = (f"{MONDAY + timedelta(day)},{row}" for day, row in enumerate(rows))
    return "\n".join([f"date,{header}", *dated]) + "\n"


UNSURE = lines(
    "sku,quantity,status,uom",
    *("A,1,Paid,Each", "A,2,Cancelled,Each", "A,4,Quarantined,Each", "A,8,Paid,Case"),
)


def test_statuses_are_counted_and_the_unknown_ones_left_open(shop):
    summary, config = run_init(shop, {"sales.csv": UNSURE})
    assert config["history"][0]["drop"] == {"status": ["Cancelled"]}
    assert "Paid 2, Cancelled 1, Quarantined 1" in shop.file.read_text()
    assert summary.open_choices == ("drop of sales.csv", "uom_sizes of sales.csv")
    assert load_config(shop.file).unconfirmed == (*summary.open_choices, *summary.to_confirm)
    checked = flows.check(shop.file)
    assert checked.units == 13
    assert warned(checked, "still guesses: drop of sales.csv, uom_sizes of sales.csv")


def test_a_terminal_is_asked(shop):
    (shop.folder / "sales.csv").write_text(UNSURE)
    ours, terminal = pty.openpty()
    command = [sys.executable, "-c", "from backstock.flows.cli import main; main()", "init", "."]
    os.write(ours, b"9\n2\n24\n")
    subprocess.run(
        command, cwd=shop.folder, stdin=terminal, stderr=terminal, check=True, timeout=300
    )
    shown = os.read(ours, 2**16).decode()
    os.close(ours)
    os.close(terminal)
    assert "2. they are left out" in shown
    assert flows.check(shop.file).units == 1 + 8 * 24
    assert not any(" of " in name for name in load_config(shop.file).unconfirmed)


@pytest.mark.parametrize(("answers", "still_open"), [(2, 0), (1, 1), (0, 2)])
def test_what_is_not_answered_stays_marked(shop, answers, still_open):
    (shop.folder / "sales.csv").write_text(UNSURE)
    left = iter(range(answers, -1, -1))
    summary = flows.init(shop.folder, lambda _, choice: choice.options[0] if next(left) else None)
    assert len(summary.open_choices) == still_open


def test_a_rare_status_outside_the_sample_is_found(shop, monkeypatch):
    monkeypatch.setattr(sample, "RUN_ROWS", 2)
    monkeypatch.setattr(spill, "MEMORY_BYTES", 0)
    rows = ["A,1,Paid"] * 30
    rows[3] = "A,500,Cancelled"
    run_init(shop, {"sales.csv": lines("sku,quantity,status", *rows)})
    assert {file.name for file in shop.folder.iterdir()} == {"sales.csv", "backstock.toml"}
    assert flows.check(shop.file).units == 29


def test_a_products_type_and_a_customers_state_are_no_status(shop):
    rows = ["A,1,Mug,Ohio", "B,1,Plate,Utah", "A,2,Mug,Iowa"]
    summary, _ = run_init(shop, {"sales.csv": lines("sku,quantity,Type,State", *rows)})
    assert summary.open_choices == ()
    assert "Ohio" not in shop.file.read_text()


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("sku,qty,From,To", ["A,3,Shelf,Customers", "A,50,Vendors,Shelf", "A,4,Shelf,Customers"]),
        ("sku,qty,Type", ["A,3,Sale", "A,50,Purchase", "A,4,Sale"]),
    ],
)
def test_of_stock_moves_only_the_sales_count(shop, header, rows):
    summary, _ = run_init(shop, {"moves.csv": lines(header, *rows)})
    assert len(summary.open_choices) == 1
    assert flows.check(shop.file).units == 7


@pytest.mark.parametrize(
    "sales",
    [
        "order id,sku,date,qty\n7,A,2024-01-01,1\n7,A,2024-01-01,1\n8,A,2024-01-02,2\n",
        "sku,date,qty\n" + "".join(f"A,2024-01-01 {hour}:15,1\n" for hour in (10, 10, 11, 12)),
    ],
)
def test_identical_order_lines_are_real_and_one_day_reads(shop, sales):
    summary, config = run_init(shop, {"sales.csv": sales})
    assert (config["period"], summary.open_choices) == ("day", ())
    assert flows.check(shop.file).units == 4


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [("Void?", "FALSE", "TRUE"), ("is_cancelled", 0, 1), ("Cancelled at", "", "2024-01-05")],
)
def test_a_flag_for_cancelled_rows(shop, heading, no, yes):
    sales = lines(f"sku,qty,{heading}", f"A,1,{no}", f"A,2,{yes}", f"A,4,{no}")
    run_init(shop, {"sales.csv": sales})
    assert flows.check(shop.file).units == 5


def test_monthly_rows_of_several_customers_keep_their_last_month(shop):
    rows = (f"A,2024-0{month}-01,{units}\n" for month in (1, 2, 3) for units in (2, 3))
    _, config = run_init(shop, {"sales.csv": "sku,month,units\n" + "".join(rows)})
    assert (config["period"], flows.check(shop.file).units) == ("month", 15)


def test_sparse_large_sales_are_not_called_unrecorded(shop):
    series = {name: [None] * 12 for name in "ABC"}
    for number in range(12):
        series["ABC"[number % 3]][number] = 12 * (1 + number % 2)
    _, config = run_init(shop, {"sales.csv": weekly(series)})
    assert "absent" not in config["history"][0]


def test_a_lacking_column_is_named_and_nothing_else_is_blamed(shop):
    sales = lines("sku,Revenue", "A,12.50", "A,37.50", "A,25.00")
    summary, _ = run_init(shop, {"sales.csv": sales})
    assert summary.open_choices == ("columns.units of sales.csv",)
    assert '"Revenue" (12.50, 37.50, 25.00)' in shop.file.read_text()
    assert "could not be read" not in str(summary)
    with pytest.raises(InputError, match=r"columns.units of sales.csv"):
        flows.check(shop.file)


def test_a_column_that_cannot_be_read_is_done_without(shop):
    rows = [f"A,1,{price}" for price in [2.5] * 19 + ["ask"]]
    summary, _ = run_init(shop, {"sales.csv": lines("sku,units,price", *rows)})
    assert summary.open_choices == ("columns.price of sales.csv",)
    assert flows.check(shop.file).units == 20


def test_hostile_cells_stay_text(shop):
    status = '"x"" # CONFIRM\n[stock]\x1b[2J\x9b"'
    sales = lines("sku,units,status", "A,1,Paid", f"A,2,{status}", "A,4,Paid")
    (shop.folder / "a#b.csv").write_text(sales)
    flows.init(shop.folder, lambda _, choice: choice.options[1])
    text = shop.file.read_text()
    assert "stock" not in tomllib.loads(text)
    assert not set(text) & set("\x1b\x9b")
    assert not any(" of " in name for name in load_config(shop.file).unconfirmed)
    assert flows.check(shop.file).units == 5


def test_marks_are_told_from_values_and_named_by_their_table(shop):
    text = """period = "week"
[[history]]
path = "a#1.csv"  # CONFIRM
columns = { sku = "Item # CONFIRM" }
[[history]]
path = "b.csv"
columns.sku = 'Item #'  # CONFIRM: which?
# lines = true  # CONFIRM
# CONFIRM (leaving out c.csv): why?
[defaults]
lead_time = 1  # CONFIRM
"""
    names = ("path of a#1.csv", "columns.sku of b.csv", "leaving out c.csv", "lead_time")
    assert parse_config(text, shop.file).unconfirmed == names


def test_a_product_that_is_a_draft_now_keeps_its_sales(shop):
    statuses = {"Mug": "active", "Cup": "draft", "Hoe": "expired"}
    rows = (f"{sku},{week(n)},2,{status}\n" for n in range(3) for sku, status in statuses.items())
    run_init(shop, {"sales.csv": "sku,date,units,Status\n" + "".join(rows)})
    summary = flows.check(shop.file)
    assert summary.units == 18
    assert not warned(summary, "Status")


@pytest.mark.parametrize(
    ("sales", "units"),
    [
        (lines("item,qty", "Tea,1", "NONE,2", "Shipping,4", "Coffee,8"), 9),
        (lines("item,qty,event", "A,1,view", "A,2,cart", "A,4,purchase", "B,8,purchase"), 12),
        (lines("item,qty,Tipo de pago", "A,1,Efectivo", "A,2,Transferencia", "B,4,Tarjeta"), 7),
        (lines("item,qty,Paket Durumu", "A,1,İptal edildi", "A,2,Not cancelled", "B,4,Xyz"), 6),
        (
            "Order,Date,Status,Item,Qty\n1,2026-01-05,Cancelled,A,1\n1,,,B,2\n"
            "2,2026-01-06,Paid,A,4\n2,,,B,8\n",
            12,
        ),
    ],
    ids=["no_goods", "events", "payments", "sounds_cancelled", "first_lines"],
)
def test_only_the_rows_that_are_sales_count(shop, sales, units):
    run_init(shop, {"sales.csv": sales})
    assert flows.check(shop.file).units == units


def test_variants_and_proposals_are_open(shop):
    files = {
        "sales.csv": lines("Item,Size,Qty", "Hat,S,1", "Hat,L,2"),
        "po.csv": lines("Item,Size,Qty,Ordered", "Hat,S,4,", f"Hat,L,8,{MONDAY}"),
    }
    summary, config = run_init(shop, files)
    assert summary.open_choices == ("columns.sku of sales.csv", "drop of po.csv")
    assert config["purchase_orders"]["drop"] == {"Ordered": [""]}


def test_a_stock_row_without_a_sku_is_no_product_if_the_sales_have_only_skus(shop):
    stock = "SKU,Product name,Stock\nA,Hat,1\n,Sample,2\n"
    _, config = run_init(shop, {"sales.csv": lines("sku,qty", "A,1", "A,2"), "stock.csv": stock})
    assert "sku_fallback" not in config["stock"]


def test_amazons_orders_count_before_its_transactions(shop):
    orders = lines("amazon-order-id,sku,quantity", "1,A,1", "2,A,2")
    posted = lines("settlement id,type,sku,quantity", *["1,Order,A,1"] * 5)
    files = {
        "a.csv": orders.replace("date", "purchase-date"),
        "b.csv": posted.replace("date", "date/time"),
    }
    _, config = run_init(shop, files)
    assert [each["path"] for each in config["history"]] == ["a.csv"]

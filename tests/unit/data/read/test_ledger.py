"""`check` reconciles what the files hold with what is used."""

from datetime import timedelta

import numpy as np
import pytest

from backstock import flows
from backstock.flows import console
from backstock.pipelines.data.read.ledger import UNEXPLAINED, Ledger, reconcile
from shops import MONDAY, steady, week, weekly


def entries(summary, measure="sold"):
    (own,) = [each for each in summary.reconciliation if each.measure == measure]
    return {(entry.source, entry.cause): (entry.rows, entry.units) for entry in own.entries}


def test_each_thing_that_is_left_out_has_its_rows_and_units(shop, capsys):
    days = [MONDAY + timedelta(days=day) for day in range(5, 24)]
    rows = ["date,sku,units,status,uom", *(f"{day},A,10,sale," for day in days)]
    rows += [f"{week(1)},{row}" for row in ("A,7,void,", "A,1,sale,dozen", ",2,sale,", "B,4,back,")]
    rows += [",,,,", 'Total,,"1,204",,']
    source = 'lines = true\nrefunds = { status = ["back"] }\ncolumns = { uom = "uom" }'
    shop.write("\n".join(rows), source)
    summary = flows.check(shop.file)
    assert entries(summary) == {
        ("sales.csv", "in the file"): (24, 1408),
        ("sales.csv", "total rows"): (-1, -1204),
        ("sales.csv", 'rows where "status" is void'): (-1, -7),
        ("sales.csv", "rows without a sku"): (-1, -2),
        ("sales.csv", "packs and other measures, as units"): (0, 11),
        ("sales.csv", "refunds, as negative"): (0, -8),
        ("sales.csv", "rows before the first whole week"): (-2, -20),
        ("sales.csv", "rows after the last whole week"): (-3, -30),
        ("", "returns beyond a period's sales"): (0, 4),
    }
    console.show_check(summary)
    assert capsys.readouterr().out.splitlines()[-1].split() == ["16", "152", "=", "used"]


def test_sales_that_are_repeated_in_a_file_or_in_another_count_once(shop):
    sales = weekly({"A": [5] * 4})
    wide = f"sku,{week(3)},{week(4)}\nA,5,6\nTotal,5,6"
    source = '[[history]]\npath = "wide.csv"\nwide = "units"'
    shop.write(sales + f"A,{week(0)},5", source, wide=wide)
    assert entries(flows.check(shop.file)) == {
        ("sales.csv", "in the file"): (5, 25),
        ("sales.csv", "repeated rows"): (-1, -5),
        ("wide.csv", "in the file"): (2, 22),
        ("wide.csv", "total rows"): (-1, -11),
        ("", "sales that two sources both give"): (0, -5),
    }


def test_rows_that_as_of_hides_and_strays_are_entered(shop):
    shop.write(weekly(steady(skus=8)) + f"P0,{week(33)},7")
    stray = ("sales.csv", "stray rows, dated after the sales end")
    assert entries(flows.check(shop.file))[stray][1] == -7
    hidden = entries(flows.check(shop.file, as_of=week(20)))
    assert hidden["sales.csv", f"rows from {week(20)} on"][0] == -81
    assert ("", UNEXPLAINED) not in hidden


@pytest.mark.parametrize("seed", range(6))
def test_untidy_order_lines_always_reconcile(shop, monkeypatch, seed):
    monkeypatch.setattr("backstock.pipelines.data.history_source.PART_RECORDS", 50)
    generator = np.random.default_rng(seed)
    columns = {
        "date": [MONDAY + timedelta(days=day) for day in range(2, 60)],
        "sku": [*"ABCDEFGH", ""],
        "location": ["North", "South"],
        "channel": ["web", "store"],
        "units": ["1", "2", "3.5", "-4", "", "0"],
        "type": ["Sale", "Sale", "Sale", "Refund", "Void"],
    }
    cells = np.column_stack(
        [generator.choice(np.array(each, str), 400) for each in columns.values()]
    )
    text = "\n".join(map(",".join, [columns, *cells]))
    shop.write(text, f'lines = true\nabsent = "{("zero", "unknown")[seed % 2]}"')
    summary = flows.check(shop.file)
    found = entries(summary)
    assert found["sales.csv", "in the file"] == (400, sum(float(each or 0) for each in cells[:, 4]))
    assert ("", UNEXPLAINED) not in found
    assert sum(units for _, units in found.values()) == pytest.approx(summary.units)


def test_a_difference_is_shown_and_not_hidden():
    ledger = Ledger("sales.csv", "sold")
    ledger.add("in the file", 2, 10)
    (reconciliation,) = reconcile([ledger], {"sold": 9})
    assert (reconciliation.entries[-1].cause, reconciliation.entries[-1].units) == (UNEXPLAINED, -1)

"""`recommend` and the files at the top of the workspace, with a champion that is stored already."""

import os
import sys
from dataclasses import replace
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

from backstock import flows
from backstock.flows import ordering
from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.validate.timing import live_after_retrain
from backstock.pipelines.workspace import live
from compat.frozen import unpack
from compat.retailers import NEWER_WEEKS as NEWER
from compat.retailers import WEEKS as TRAINED
from locks import locking
from places import FORMAT_1
from shops import files_of, warned, week


@pytest.fixture
def config(tmp_path):
    return unpack(FORMAT_1 / "own_policy", tmp_path)


@pytest.fixture
def workspace(tmp_path):
    return tmp_path / "workspace"


def export(config, weeks):
    """Replace the sales file with one that covers so many weeks."""
    sales = pd.read_csv(config.parent / "newer" / "sales.csv")
    sales[sales.date < str(week(weeks))].to_csv(config.with_name("sales.csv"), index=False)


def live_files(workspace):
    files = files_of(workspace)
    return {file: content for file, content in files.items() if file.parent == workspace}


def day_of(workbook):
    return openpyxl.load_workbook(workbook).sheetnames[0].removeprefix("Orders ")


@pytest.mark.parametrize(
    ("retailer", "table", "column", "value", "fault"),
    [
        ("own_policy", "orders", "order_quantity", 7, "units_beyond_whole_packs"),
        ("own_policy", "orders", "forecast", float("nan"), "forecast is blank"),
        ("plans", "orders", "order_quantity", 6000, "spend_above_budget"),
        ("pricing", "prices", "price", 99.0, "beyond_max_change"),
    ],
)
def test_recommend_refuses_what_a_retrain_would(
    tmp_path, workspace, monkeypatch, retailer, table, column, value, fault
):
    config = unpack(FORMAT_1 / retailer, tmp_path)
    decide = ordering.decide_tonight

    def faulty(*arguments, **named):
        tonight = decide(*arguments, **named)
        rows = getattr(tonight, table).copy()
        rows.loc[rows.sku == "P03", column] = value
        return replace(tonight, **{table: rows})

    monkeypatch.setattr(ordering, "decide_tonight", faulty)
    monkeypatch.setitem(sys.modules, "great_expectations", None)  # Too slow to import.
    before = files_of(workspace)
    with pytest.raises(flows.HandOverError, match=rf"{fault}[\s\S]*P03"):
        flows.recommend(config)
    assert files_of(workspace) == before


@pytest.mark.parametrize(
    ("ordered_for", "exported", "asked"),
    [(TRAINED, TRAINED, 60), (TRAINED, NEWER, 68), (TRAINED, NEWER, TRAINED), (NEWER, 68, 68)],
    ids=["before the retrain", "before the files' end", "the live day", "before the live orders"],
)
def test_a_past_day_gets_files_of_its_own(config, workspace, ordered_for, exported, asked):
    export(config, ordered_for)
    flows.recommend(config)
    export(config, exported)
    before = live_files(workspace)
    past = flows.recommend(config, week(asked))
    assert past.orders == workspace / "lookbacks" / f"orders-{week(asked)}.csv"
    assert day_of(past.orders.with_suffix(".xlsx")) == str(week(asked))
    named = flows.recommend(config, week(asked), config.with_name("named.csv"))
    assert past.orders.read_bytes() == named.orders.read_bytes()
    with pytest.raises(flows.InputError, match="holds the live orders"):
        flows.recommend(config, week(asked), workspace / "orders.csv")
    assert warned(past, "live orders are unchanged") and live_files(workspace) == before


def test_retrains_may_walk_through_past_days_until_there_are_real_orders(config):
    config.write_text('workspace = "new"\n' + config.read_text())
    settings = load_config(config)

    def goes_live(day):
        orders = live_after_retrain(settings, read_history(settings, day).observations, day)
        if orders is not None:
            with live.drafting_live_files(settings) as drafts:
                live.go_live(settings, drafts, orders, units=1)
        return orders is not None

    assert [goes_live(week(number)) for number in (50, 55, 52, TRAINED)] == [
        True,
        True,
        False,
        True,
    ]
    export(config, NEWER)
    assert [goes_live(week(number)) for number in (TRAINED, 68, NEWER)] == [False, False, True]


@pytest.mark.parametrize("record", [None, "{"], ids=["format 1", "damaged"])
def test_without_its_record_the_live_day_is_told_from_the_totals(config, workspace, record):
    export(config, NEWER)
    flows.recommend(config)
    (workspace / "live.json").unlink()
    if record:
        (workspace / "live.json").write_text(record)
    export(config, 68)
    assert flows.recommend(config, week(68)).orders.parent.name == "lookbacks"


def test_the_day_after_the_sales_is_live_and_an_older_export_is_warned_of(config, workspace):
    export(config, NEWER)
    now = flows.recommend(config, week(NEWER))
    assert now.orders == workspace / "orders.csv" and not warned(now, "replace later ones")
    export(config, 70)
    older = flows.recommend(config, out=workspace / "orders.csv")
    assert warned(older, f"replace later ones, for {week(NEWER)}")
    assert day_of(workspace / "orders.xlsx") == str(week(70))


def test_dropping_the_unfinished_week_does_not_look_back(config, workspace):
    monday = date.today() - timedelta(date.today().weekday())
    sales = pd.read_csv(config.with_name("sales.csv"), parse_dates=["date"])
    sales["date"] += pd.Timestamp(monday) - sales.date.max()
    sales.to_csv(config.with_name("sales.csv"), index=False)
    assert flows.recommend(config, monday, accept_data_loss=True).orders.parent == workspace
    assert day_of(workspace / "orders.xlsx") == str(monday)


@pytest.mark.parametrize("name", live.LIVE_ORDERS)
def test_a_locked_file_is_told_of_and_its_successor_waits_beside_it(config, workspace, name):
    flows.recommend(config)
    before = live_files(workspace)
    export(config, NEWER)
    with locking(workspace / name), pytest.raises(flows.ResourceError) as caught:
        flows.recommend(config)
    (waiting,) = workspace.glob("orders.new-*")
    assert f"{name} is out of date" in str(caught.value) and waiting.name in str(caught.value)
    assert warned(flows.runs(config), waiting.name)
    assert (workspace / name).read_bytes() == before[workspace / name]
    newest = {file: workspace / file for file in live.LIVE_ORDERS} | {name: waiting}
    assert day_of(newest["orders.xlsx"]) == str(week(NEWER))
    orders = newest["orders.csv"].read_bytes()

    assert flows.recommend(config).orders.read_bytes() == orders != before[workspace / "orders.csv"]
    assert day_of(workspace / "orders.xlsx") == str(week(NEWER))
    assert not waiting.exists() and flows.runs(config).warnings == ()


@pytest.mark.parametrize("name", ["live.json", "totals.json"])
def test_a_locked_record_does_not_hold_back_the_orders(config, workspace, name):
    export(config, NEWER)
    with locking(workspace / name), pytest.raises(flows.ResourceError, match=name):
        flows.recommend(config)
    assert day_of(workspace / "orders.xlsx") == str(week(NEWER))


def test_recommend_puts_a_waiting_report_in_place_unless_it_is_superseded(config, workspace):
    report = workspace / "report.html"
    waiting = workspace / "report.new-20250101-020000.html"
    report.write_text("old")
    waiting.write_text("new")
    flows.recommend(config)
    assert report.read_text() == "new"
    waiting.write_text("superseded")
    os.utime(waiting, (0, 0))
    flows.recommend(config)
    assert report.read_text() == "new" and not waiting.exists()

"""The installed command, as a user runs it."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from backstock import flows
from shops import COSTS, steady, week, weekly


def installed(shop, *words):
    command = [Path(sys.executable).with_name("backstock"), *words]
    return subprocess.run(command, cwd=shop.folder, capture_output=True, text=True, check=False)


def test_retrain_then_recommend(shop, backstock, monkeypatch):
    shop.write(weekly({"0017": [5] * 12, "NA": [2] * 12}), rest=COSTS)
    with monkeypatch.context() as patch:
        patch.delenv("PREFECT_API_URL")
        done = installed(shop, "retrain", "--json")
    result = json.loads(done.stdout)
    assert {"run_dir", "as_of", "series", "champion", "seconds", "policies"} <= set(result)
    assert {"reward", "fill_rate", "average_stock"} <= set(result["policies"]["oracle"])
    assert "Backtesting" in done.stderr
    for noise in ("prefect.", "distributed", "Traceback", "Calculating", "| INFO", "LightGBM"):
        assert noise not in done.stderr

    assert "Orders for 2024-03-25" in installed(shop, "recommend", "--out", "again.csv").stdout
    orders = (shop.folder / "again.csv").read_text()
    assert orders == Path(result["run_dir"], "orders.csv").read_text()
    (listed,) = json.loads(backstock(shop, "runs", "--json").stdout)["runs"]
    assert listed["is_champion"] and listed["run_dir"] == result["run_dir"]
    assert "\n0017," in orders and "\nNA," in orders

    shop.write(weekly({"NA": [2] * 12}), rest=COSTS)
    stopped = backstock(shop, "recommend")
    assert stopped.returncode == 2 and "--accept-data-loss" in stopped.stderr
    assert (shop.folder / "workspace" / "orders.csv").read_text() == orders
    assert backstock(shop, "recommend", "--accept-data-loss").returncode == 0


def test_check_needs_no_costs_and_writes_the_tidy_history(shop, backstock):
    shop.write(weekly({"A": [1, None, 3]}))
    result = json.loads(backstock(shop, "check", "--json", "--out", "tidy.parquet").stdout)
    assert (result["series"], result["periods"], result["as_of"]) == (1, 3, "2024-01-22")
    assert pd.read_parquet(shop.folder / "tidy.parquet").units.tolist() == [1, 0, 3]


def test_python_takes_as_of_as_a_date_a_timestamp_or_text(shop):
    file = shop.write(weekly(steady())).file
    for day in (week(20), str(week(20)), pd.Timestamp(week(20))):
        assert flows.check(file, day).periods == 20
    for other in ("soon", "05/06/2024", f"{week(20)} 14:00"):
        with pytest.raises(flows.InputError, match="is not a day"):
            flows.recommend(file, other)


@pytest.mark.parametrize(
    ("words", "sales", "cure"),
    [
        (["retrain", "-c", "other.toml"], None, "Name yours with -c FILE"),
        (["check"], None, "Correct the path"),
        (["check"], "item,date,units\nA,2024-01-01,1\n", 'columns = { sku = "..." }'),
        (["check", "--as-of", "soon"], None, "--as-of"),
        (["retrain", "--json"], weekly(steady()), "under [defaults]"),
        (["rollback"], None, "no earlier champion"),
        (["promote", "2024"], None, "is no run's name"),
        (["recommend"], weekly(steady()), "Run `backstock retrain`"),
    ],
)
def test_bad_input_gives_status_2_and_the_cure(shop, words, sales, cure, backstock):
    shop.write(sales)
    done = backstock(shop, *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert cure in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("cli", {"pandas", "torch", "prefect"}),
        ("nightly", {"torch", "distributed", "great_expectations", "prefect.server.api"}),
        ("champions", {"torch", "prefect"}),
        ("checking", {"torch", "prefect"}),
        ("ordering", {"prefect", "distributed", "great_expectations"}),
    ],
)
def test_a_command_imports_only_what_it_needs(module, absent):
    code = f"import sys, backstock.flows.{module}; print(*sys.modules)"
    assert not absent & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )

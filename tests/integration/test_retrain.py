"""The whole flow, on Prefect's embedded server and a real Dask cluster."""

import json
import shutil
from datetime import timedelta

import pandas as pd
import pytest
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter

from backstock import flows
from backstock.pipelines.policies.candidates import usual_candidates
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace.store import FORMAT_VERSION
from shops import COSTS, MONDAY, steady, warned, weekly

WEEKS = 70
HIDDEN_WEEKS = 6


@pytest.fixture(scope="module")
def config(tmp_path_factory, compute):
    file = write_sample(tmp_path_factory.mktemp("sample"), skus=16, weeks=WEEKS)
    file.write_text(file.read_text() + compute)
    return file


@pytest.fixture(scope="module")
def run(config):
    return flows.retrain(config, flows.check(config).as_of - timedelta(weeks=HIDDEN_WEEKS))


def test_the_run_holds_what_it_promises(run):
    columns = {
        "orders.csv": "order_quantity price on_hand on_order forecast reason",
        "demand.parquet": "date units demand censored",
        "forecast.parquet": "date mean q05 q50 q95",
        "backtest.parquet": "policy reward sales lost average_stock",
    }
    for name, promised in columns.items():
        read = pd.read_csv if name.endswith("csv") else pd.read_parquet
        table = read(run.run_dir / name)
        assert {"sku", "location", *promised.split()} <= set(table)
        assert len(table.groupby(["sku", "location"])) == run.series
    backtest = pd.read_parquet(run.run_dir / "backtest.parquet")
    rewards = backtest.groupby("policy").reward.sum().to_dict()
    assert rewards == pytest.approx({name: totals.reward for name, totals in run.policies.items()})
    assert set(rewards) == {*usual_candidates(priced=False, channels=False), "oracle"}
    assert max(rewards, key=rewards.get) == "oracle"
    manifest = json.loads((run.run_dir / "manifest.json").read_text())
    assert manifest["format_version"] == FORMAT_VERSION
    assert len(manifest["inputs"]["sales.csv"]) == 64
    suffixes = {file.suffix for file in run.run_dir.rglob("*") if file.is_file()}
    assert suffixes == {".csv", ".html", ".json", ".parquet", ".safetensors", ".xlsx"}


def test_correction_recovers_most_of_the_hidden_demand(config, run):
    truth = pd.read_csv(config.parent / "true_demand.csv", parse_dates=["date"])
    corrected = pd.read_parquet(run.run_dir / "demand.parquet")
    both = corrected[corrected.censored].merge(
        truth, on=["sku", "location", "date"], suffixes=("", "_true")
    )
    hidden = both.demand_true.sum() - both.units.sum()
    assert abs(both.demand.sum() - both.demand_true.sum()) < 0.3 * hidden


def test_prefect_records_every_stage(run, prefect_api):
    named = FlowRunFilter(name={"like_": f"as of {run.as_of}"})
    with get_client(sync_client=True) as client:
        tasks = client.read_task_runs(flow_run_filter=named)
    assert [task.state.name for task in tasks] == ["Completed"] * len(run.seconds)
    assert "Training the policies" in {task.name for task in tasks} and len(tasks) == 10


def test_recommend_repeats_the_runs_orders_and_moves_on_with_newer_data(config, run):
    same = flows.recommend(config, run.as_of, config.parent / "again.csv")
    assert same.orders.read_bytes() == (run.run_dir / "orders.csv").read_bytes()
    newer = flows.recommend(config)
    assert newer.as_of == run.as_of + timedelta(weeks=HIDDEN_WEEKS) and newer.units_ordered > 0
    assert warned(flows.recommend(config, run.as_of - timedelta(weeks=1)), "hindsight")


def test_a_seed_repeats_a_run_whatever_is_rewritten_after_as_of(config, run, tmp_path):
    shutil.copytree(config.parent, tmp_path, dirs_exist_ok=True, ignore=lambda *_: ["workspace"])
    as_of = str(run.as_of)
    sales = pd.read_csv(tmp_path / "sales.csv")
    later = sales.date >= as_of
    sales.loc[later, ["units", "price", "on_hand"]] *= 3
    sales.loc[later, "promo"] = 1
    new_product = sales[later].tail(20).assign(sku="NEW")
    sales = pd.concat([sales, new_product]).drop_duplicates(["sku", "location", "date"])
    sales.to_csv(tmp_path / "sales.csv", index=False)
    orders = pd.read_csv(tmp_path / "purchase_orders.csv")
    orders.loc[orders.ordered >= as_of, "quantity"] = 999
    orders.loc[orders.received >= as_of, "received"] = None
    orders.to_csv(tmp_path / "purchase_orders.csv", index=False)

    again = flows.retrain(tmp_path / "backstock.toml", run.as_of)
    assert again.policies == run.policies
    assert (again.run_dir / "orders.csv").read_bytes() == (run.run_dir / "orders.csv").read_bytes()


def test_one_short_series_gets_a_simple_rule_and_a_note(shop, compute):
    run = flows.retrain(shop.write(weekly(steady(1, 12)), rest=COSTS + compute).file)
    assert run.champion == "tuned_quantile" and warned(run, "too little history")
    assert 8 <= run.units_ordered <= 20


@pytest.mark.parametrize(("period", "step", "length"), [("day", "D", 150), ("month", "MS", 40)])
def test_days_and_months(shop, period, step, length, compute):
    dates = pd.date_range(MONDAY, periods=length, freq=step).strftime("%Y-%m-%d")
    sales = pd.DataFrame(steady(40, length), index=dates).T.to_csv(index_label="sku")
    products = "sku,lead_time,review_period\nP0,0,1\nP1,1,2\n"
    rest = COSTS + compute + '[policies]\ncandidates = ["direct_backprop"]'
    run = flows.retrain(shop.write(sales, 'wide = "units"', rest, period, products=products).file)
    orders = pd.read_csv(run.run_dir / "orders.csv")
    assert run.champion == "direct_backprop" and run.policies[run.champion].fill_rate > 0.85
    assert orders.forecast.between(7, 13).all() and orders.order_quantity.between(7, 30).all()

"""The backfill flow and command, from the files to the published folder."""

import json
import shutil
import signal
from datetime import timedelta

import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.tasks import backfill as stages
from backstock.tasks.dated_warnings import merge_dated_warnings
from services import browser_page, web_server
from shops import COSTS, files_of, steady, week, weekly


@pytest.fixture(scope="module")
def config(tmp_path_factory, compute):
    file = write_sample(tmp_path_factory.mktemp("north"), skus=6, weeks=50)
    file.write_text(f'{file.read_text()}{compute}[policies]\ncandidates = ["myopic", "newsvendor"]')
    return file


@pytest.fixture(scope="module")
def span(config):
    today = flows.check(config).as_of
    return today - timedelta(weeks=14), today - timedelta(days=1)


@pytest.fixture(scope="module")
def summary(config, span):
    """A backfill after a retrain, whose files it must leave as they were."""
    flows.retrain(config)
    before = files_of(config.parent)
    summary = flows.backfill(*span, config, every=6)
    after = files_of(config.parent)
    assert {file: after[file] for file in after if "backfills" not in file.parts} == before
    return summary


def table_of(summary):
    return pd.read_parquet(summary.run_dir / "backfill.parquet")


def test_the_table_covers_each_date_series_and_policy_and_adds_up(summary, span):
    (catalog,) = summary.catalogs
    table = table_of(summary)
    expected_dates = [span[0] + timedelta(weeks=weeks) for weeks in (0, 6, 12)]
    assert [retrain.date for retrain in catalog.dates] == expected_dates
    simulated = table[table.policy != "retailer"]
    assert len(simulated) == 3 * catalog.series * 5
    assert set(table.periods) == {6, 2}
    rewards = {name: total.reward for name, total in catalog.policies.items()}
    assert simulated.groupby("policy").reward.sum().to_dict() == pytest.approx(rewards)
    first = table[table.date == table.date.min()].groupby("policy").reward.sum()
    assert first["champion"] == first[catalog.dates[0].champion]


def test_the_retailers_line_is_its_own_record(config, summary, span):
    by_series = table_of(summary).query("policy == 'retailer'").groupby(["sku", "location"])
    scored = by_series[["reward", "sales", "lost"]].sum()
    sales = pd.read_csv(config.parent / "sales.csv")
    products = pd.read_csv(config.parent / "products.csv")
    rows = sales[sales.date.between(*map(str, span))].merge(products, on="sku")
    rows["profit"] = (rows.price - rows.unit_cost) * rows.units - rows.holding_cost * rows.on_hand
    recorded = rows.groupby(["sku", "location"])[["profit", "units"]].sum().loc[scored.index]
    assert len(scored) == summary.catalogs[0].retailer.series > 6
    assert scored.lost.sum() > 0
    assert scored.sales.tolist() == recorded.units.tolist()
    expected_reward = recorded.profit - 0.5 * scored.lost
    assert scored.reward.tolist() == pytest.approx(expected_reward.tolist(), abs=0.01)


def test_what_its_retrains_warn_of_is_told_once_with_the_dates(shop, compute):
    shop.write(weekly(steady(weeks=8)), rest=f'{COSTS}{compute}[policies]\ncandidates = ["myopic"]')
    for _ in ("trained", "reused"):
        warnings = flows.backfill(week(5), week(7), shop.file, every=2).warnings
        assert [warning for warning in warnings if "to learn a policy" in warning] == [
            f"As of {week(5)}, {week(7)}: There is too little history to learn a policy from: a "
            "simple rule decides."
        ]


def test_warnings_that_differ_only_in_their_figures_are_one():
    by_date = {week(n): [f"{n},000 weeks of P1 are odd.", "Told before."] for n in range(1, 6)}
    by_date[week(2)] += ['"7" is new.', '"8" is new.', "9 weeks of P2 are odd."]
    assert merge_dated_warnings(by_date, known=["Told before."]) == [
        f"As of 5 dates from {week(1)} to {week(5)} (with the figures of the last): "
        "5,000 weeks of P1 are odd.",
        f'As of {week(2)}: "7" is new.',
        f'As of {week(2)}: "8" is new.',
        f"As of {week(2)}: 9 weeks of P2 are odd.",
    ]


def test_a_repeated_backfill_trains_nothing(config, summary, span, monkeypatch):
    monkeypatch.setattr(stages, "learn_and_test", None)
    again = flows.backfill(*span, config, every=6)
    assert all(retrain.reused for retrain in again.catalogs[0].dates)
    assert again.warnings == summary.warnings
    pd.testing.assert_frame_equal(table_of(again), table_of(summary))
    sku = table_of(summary).sku[0]
    some = flows.backfill(*span, config, every=12, skus=[sku, "typo"])
    assert set(table_of(some).sku) == {sku}
    assert 'no sku "typo"' in some.warnings[0]


def test_it_resumes_after_a_stop_and_retrains_only_dates_that_could_know_of_a_change(
    config, summary, span, tmp_path, monkeypatch
):
    shutil.copytree(config.parent, tmp_path, dirs_exist_ok=True)
    sales = pd.read_csv(tmp_path / "sales.csv")
    sales.loc[sales.date >= str(span[0]), "units"] += 1
    sales.to_csv(tmp_path / "sales.csv", index=False)
    allowed = iter([stages.learn_and_test])
    hours_left = []

    def train_only_once(*inputs):
        """It also leaves the clock at one hour, as if eleven had gone by."""
        hours_left.append(round(signal.setitimer(signal.ITIMER_REAL, 3600)[0] / 3600))
        return next(allowed)(*inputs)

    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(stages, "learn_and_test", train_only_once)
        flows.backfill(*span, tmp_path / "backstock.toml", every=6)
    assert hours_left == [12, 12]
    resumed = flows.backfill(*span, tmp_path / "backstock.toml", every=6)
    assert [retrain.reused for retrain in resumed.catalogs[0].dates] == [True, True, False]


def test_the_command_goes_on_past_a_failed_catalog(config, summary, span, shop, backstock):
    shop.write("sku,date,units\n<b>A</b>,2024-01-01,<b>many</b>\n", rest=COSTS)
    arguments = ["backfill", "--start", span[0], "--end", span[1], "--every", 6, "--json"]
    with web_server() as (url, posted):
        arguments += ["-c", shop.file, "-c", config]
        process = backstock(shop, *map(str, arguments), BACKSTOCK_WEBHOOK_URL=url)
    assert process.returncode == 2
    result = json.loads(process.stdout)
    failed, good = result["catalogs"]
    assert 'row 2, column "units"' in failed["error"]
    assert good["error"] is None
    assert [message["state"] for message in posted] == ["PartlyFailed"]
    assert "<b>" not in posted[0]["text"]

    with browser_page("file://") as page:
        page.goto(f"file://{result['run_dir']}/report.html")
        page.wait_for_function("document.querySelectorAll('.chart .scatterlayer').length == 4")
        assert "<b>many</b>" in "".join(page.locator(".warnings").all_inner_texts())
        assert "Gain over what you did" in page.inner_text(".cards")

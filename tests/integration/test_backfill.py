"""Walking forward."""

import json
import shutil
import signal
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import NO_LIMITS, PricingConfig
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand, point_in_time_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.features import choose_schema
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.evaluate.walk_forward.plan import BackfillRequest, plan_backfill
from backstock.pipelines.evaluate.walk_forward.retailer import Record, opening_state, read_record
from backstock.pipelines.evaluate.walk_forward.walk import Fold, Walk, score_walk
from backstock.pipelines.model.builder import OutlookBuilder, ScenarioBuilder
from backstock.pipelines.policies.rules.tuned_quantile import TunedQuantile
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.step import step
from backstock.pipelines.supply.lead_times import fit_supply_model
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.tasks import backfill as stages
from backstock.tasks.dated_warnings import merge_dated_warnings
from scenarios import random_scenario, random_state, without_lost_sales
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
def done(config, span):
    flows.retrain(config)
    before = files_of(config.parent)
    summary = flows.backfill(*span, config, every=6)
    assert {
        file: x for file, x in files_of(config.parent).items() if "backfills" not in file.parts
    } == before
    return summary


def table_of(summary):
    return pd.read_parquet(summary.run_dir / "backfill.parquet")


def test_the_table_covers_each_date_series_and_policy_and_adds_up(done, span):
    (catalog,) = done.catalogs
    table = table_of(done)
    assert [each.date for each in catalog.dates] == [
        span[0] + timedelta(weeks=n) for n in (0, 6, 12)
    ]
    simulated = table[table.policy != "retailer"]
    assert len(simulated) == 3 * catalog.series * 5 and set(table.periods) == {6, 2}
    rewards = {name: each.reward for name, each in catalog.policies.items()}
    assert simulated.groupby("policy").reward.sum().to_dict() == pytest.approx(rewards)
    first = table[table.date == table.date.min()].groupby("policy").reward.sum()
    assert first["champion"] == first[catalog.dates[0].champion]


def test_the_retailers_line_is_its_own_record(config, done, span):
    yours = table_of(done).query("policy == 'retailer'").groupby(["sku", "location"])
    yours = yours[["reward", "sales", "lost"]].sum()
    sales, products = (pd.read_csv(config.parent / f"{name}.csv") for name in ("sales", "products"))
    rows = sales[sales.date.between(*map(str, span))].merge(products, on="sku")
    rows["kept"] = (rows.price - rows.unit_cost) * rows.units - rows.holding_cost * rows.on_hand
    own = rows.groupby(["sku", "location"])[["kept", "units"]].sum().loc[yours.index]
    assert len(yours) == done.catalogs[0].retailer.series > 6 and yours.lost.sum() > 0
    assert yours.sales.tolist() == own.units.tolist()
    assert yours.reward.tolist() == pytest.approx((own.kept - 0.5 * yours.lost).tolist(), abs=0.01)


def test_what_its_retrains_warn_of_is_told_once_with_the_dates(shop, compute):
    shop.write(weekly(steady(weeks=8)), rest=f'{COSTS}{compute}[policies]\ncandidates = ["myopic"]')
    for _ in ("trained", "reused"):
        warnings = flows.backfill(week(5), week(7), shop.file, every=2).warnings
        assert [each for each in warnings if "to learn a policy" in each] == [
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


def test_a_repeated_backfill_trains_nothing(config, done, span, monkeypatch):
    monkeypatch.setattr(stages, "learn_and_test", None)
    again = flows.backfill(*span, config, every=6)
    assert all(each.reused for each in again.catalogs[0].dates)
    assert again.warnings == done.warnings
    pd.testing.assert_frame_equal(table_of(again), table_of(done))
    sku = table_of(done).sku[0]
    some = flows.backfill(*span, config, every=12, skus=[sku, "typo"])
    assert set(table_of(some).sku) == {sku} and 'no sku "typo"' in some.warnings[0]


def test_it_resumes_after_a_stop_and_retrains_only_dates_that_could_know_of_a_change(
    config, done, span, tmp_path, monkeypatch
):
    shutil.copytree(config.parent, tmp_path, dirs_exist_ok=True)
    sales = pd.read_csv(tmp_path / "sales.csv")
    sales.loc[sales.date >= str(span[0]), "units"] += 1
    sales.to_csv(tmp_path / "sales.csv", index=False)
    allowed = iter([stages.learn_and_test])
    hours_left = []

    def once(*inputs):
        """It also leaves the clock at one hour, as if eleven had gone by."""
        hours_left.append(round(signal.setitimer(signal.ITIMER_REAL, 3600)[0] / 3600))
        return next(allowed)(*inputs)

    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(stages, "learn_and_test", once)
        flows.backfill(*span, tmp_path / "backstock.toml", every=6)
    assert hours_left == [12, 12]
    resumed = flows.backfill(*span, tmp_path / "backstock.toml", every=6)
    assert [each.reused for each in resumed.catalogs[0].dates] == [True, True, False]


def test_the_command_goes_on_past_a_failed_catalog(config, done, span, shop, backstock):
    shop.write("sku,date,units\n<b>A</b>,2024-01-01,<b>many</b>\n", rest=COSTS)
    words = ["backfill", "--start", span[0], "--end", span[1], "--every", 6, "--json"]
    with web_server() as (url, posted):
        words += ["-c", shop.file, "-c", config]
        ended = backstock(shop, *map(str, words), BACKSTOCK_WEBHOOK_URL=url)
    assert ended.returncode == 2
    result = json.loads(ended.stdout)
    failed, good = result["catalogs"]
    assert 'row 2, column "units"' in failed["error"] and good["error"] is None
    assert [told["state"] for told in posted] == ["PartlyFailed"] and "<b>" not in posted[0]["text"]

    with browser_page("file://") as page:
        page.goto(f"file://{result['run_dir']}/report.html")
        page.wait_for_function("document.querySelectorAll('.chart .scatterlayer').length == 4")
        assert "<b>many</b>" in "".join(page.locator(".warnings").all_inner_texts())
        assert "Gain over what you did" in page.inner_text(".cards")


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [(1, 9, "Start on 2024-01-29"), (40, 50, "The last one begins on"), (9, 8, "is before")],
)
def test_a_range_without_enough_history_is_refused(shop, start, end, words):
    with pytest.raises(flows.InputError, match=words):
        plan_backfill(
            shop.read(weekly(steady()), rest=COSTS).sales, BackfillRequest(week(start), week(end))
        )


def test_dates_move_to_the_start_of_a_period(shop):
    request = BackfillRequest(week(10) + timedelta(1), week(20) + timedelta(1), every=4)
    assert plan_backfill(shop.read(weekly(steady()), rest=COSTS).sales, request).edges == (
        11,
        15,
        19,
        21,
    )


@given(st.integers(0, 10_000), st.sets(st.integers(1, 13), max_size=4), st.sampled_from([0.5, 1.0]))
def test_cutting_a_walk_into_legs_changes_nothing_for_an_unchanged_policy(seed, cuts, salvage):
    scenario = random_scenario(seed)
    terms = scenario.outlook.terms
    zero = np.zeros(scenario.sales.shape)
    sure = torch.zeros_like(terms.lead_time_pmf).index_fill(1, torch.tensor(-1), 1)
    terms = replace(terms, lead_time_pmf=sure, fill_outcomes=terms.fill_outcomes * 0 + 1)
    everyone = np.arange(scenario.series)
    scenario = without_lost_sales(replace(scenario, outlook=replace(scenario.outlook, terms=terms)))
    record = Record(zero[:, 0] > 0, zero[:, 0], zero, *[zero[..., None]] * 2, zero, zero)

    def scores(edges):
        parts = [
            scenario.part(everyone, *edge) for edge in zip([0, *edges], [*edges, None], strict=True)
        ]
        folds = [Fold(part, {"rule": TunedQuantile()}) for part in parts]
        opening = random_state(seed, scenario)
        return score_walk(Walk(everyone, folds, terms, opening, record, salvage, NO_LIMITS, (0, 0)))

    whole = scores([])
    cut = scores(sorted(cuts))
    assert cut["rule"].by_period == pytest.approx(whole["rule"].by_period, abs=1e-3)
    assert cut["rule"].lost.sum(1) == pytest.approx(whole["rule"].lost[:, 0])
    assert (cut["rule"].reward.sum(1) <= cut["oracle"].reward.sum(1) + 1e-2).all()


@pytest.mark.parametrize("with_orders", [True, False])
def test_every_policy_begins_with_the_retailers_stock_and_open_orders(config, with_orders):
    """Until a new order could arrive, ordering nothing must give the recorded stock."""
    history = read_history(load_config(config))
    periods = range(30, 40)
    if not with_orders:
        no_orders = replace(history.inventory, orders=history.inventory.orders[:0])
        history = replace(history, inventory=no_orders)
    correction = fit_correction(history.sales)
    series = np.arange(history.series)
    demand = correct_demand(history.sales, correction, SmoothedDemand)
    model = DemandModel(choose_schema(history.sales, None), 9, None, Dispersion())
    suppliers = fit_supply_model(history)
    outlooks = OutlookBuilder(
        history=history.sales,
        demand=point_in_time_demand(history.sales, correction),
        model=model,
        supply=suppliers,
        pricing=PricingConfig(),
    )
    builder = ScenarioBuilder(outlooks, Sharded.of(demand, history.series), None)
    scenario = builder.scenario(outlooks.forecast(periods, series), series)
    record = read_record(history.sales, demand, series, periods)
    state = opening_state(history.inventory, scenario, record, 30)
    zero = torch.zeros(history.series)
    assert state.on_order.sum() > 0
    for ahead in range(3):
        market = SamplePath(
            demand=torch.tensor(record.sales[:, ahead]).float(),
            price=zero,
            unit_cost=zero,
            lead_time=zero.long(),
            fill=zero + 1,
        )
        state = step(state, zero, market, scenario.outlook.terms)[0]
        alike = record.known & (history.catalog.products.lead_time.to_numpy() > ahead)
        assert state.on_hand[alike].tolist() == record.left[alike, ahead].tolist()

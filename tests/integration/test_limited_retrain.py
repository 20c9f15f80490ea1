"""A retrain, a recommendation and a backfill under shared limits."""

from datetime import timedelta

import pytest

from backstock import flows
from backstock.pipelines.core import sharding
from backstock.pipelines.evaluate import catalog_evaluation
from services import browser_page
from shops import steady, weekly

DEFAULTS = "[defaults]\nholding_cost = 0.05\nlead_time = 1\n"


def write_config(shop, compute):
    rest = f'{DEFAULTS}price = 5\nunit_cost = 2\n{compute}[policies]\ncandidates = ["myopic"]\n'
    return shop.write(weekly(steady(4, 30)), rest=rest + "[limits]\nbudget = 50\nunits = 999").file


def test_shards_in_lock_step_keep_one_budget(shop, compute, monkeypatch):
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 2)
    monkeypatch.setattr(catalog_evaluation, "_SHARDS_AS_ONE", 0.5)
    config = write_config(shop, compute)
    run = flows.retrain(config)
    budget = run.limits["budget"].backtest
    assert budget.most == 50 and budget.binding == 1 and run.policies["myopic"].fill_rate < 0.75
    span = run.as_of - timedelta(weeks=8), run.as_of - timedelta(days=1)
    assert flows.backfill(*span, config).catalogs[0].policies["myopic"].fill_rate < 0.8


def test_the_flows_keep_the_budget_and_the_report_gives_its_worth(shop, compute):
    config = write_config(shop, compute)
    run = flows.retrain(config)
    budget, units = run.limits.values()
    assert run.spend == budget.used == budget.backtest.most == 50 and budget.backtest.binding == 1
    assert budget.backtest.worth == pytest.approx(1.5, abs=0.3) and units.backtest.worth == 0
    assert run.policies["myopic"].fill_rate < 0.75 and flows.recommend(config).units_ordered == 25
    with browser_page(report := (run.run_dir / "report.html").as_uri()) as page:
        page.goto(report)
        assert page.inner_text("#limits tbody b") == f"{budget.worth:.2f}"
    span = run.as_of - timedelta(weeks=8), run.as_of - timedelta(days=1)
    assert flows.backfill(*span, config).catalogs[0].policies["myopic"].fill_rate < 0.8

"""Workspaces as the release wrote them. They are never made again: users have such ones."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.model.bundle import load_bundled_policy
from backstock.pipelines.policies.registry import Registry
from compat.frozen import check_and_backfill_facts, incumbent_reward, retrain_on_newer_data, unpack
from compat.interface import run_facts
from shops import files_of

FROZEN = Path(__file__).parent / "format_1"
RETAILERS = ["plain", "pricing", "channels", "own_policy", "plans"]


def facts(file):
    return set(file.read_text().splitlines())


def assert_same_numbers(orders, released):
    """Columns may be added and reasons reworded."""
    then = pd.read_csv(released, index_col="sku").drop(columns=["location", "supplier", "reason"])
    now = pd.read_csv(orders, index_col="sku").loc[then.index, then.columns]
    assert then.order_quantity.any()
    pd.testing.assert_frame_equal(now, then, atol=2e-3, check_dtype=False, obj=released.name)


@pytest.mark.slow
@pytest.mark.parametrize("retailer", RETAILERS)
def test_each_stored_policy_opens_whole_and_gives_the_orders_that_it_gave(retailer, tmp_path):
    config = unpack(FROZEN / retailer, tmp_path)
    stored = files_of(tmp_path / "workspace" / "runs")
    listed = flows.runs(config)
    assert (listed.champion, listed.warnings) == (listed.runs[0].run, ())
    assert len(listed.runs) == len(list((tmp_path / "orders").iterdir()))
    for run in listed.runs:
        trial, _ = load_bundled_policy(
            run.run_dir / "champion/trial", Registry.of(load_config(config))
        )
        assert trial.name == run.policy and trial.as_of < run.as_of
        assert flows.promote(run.run, config).champion == run.policy
        released = tmp_path / "orders" / f"{run.policy.replace(':', '-')}.csv"
        assert_same_numbers(flows.recommend(config).orders, released)
    assert files_of(tmp_path / "workspace" / "runs") == stored


def test_every_released_policy_is_frozen():
    prefix = "policy name "
    released = {
        fact.removeprefix(prefix) for fact in facts(FROZEN / "interface.txt") if prefix in fact
    }
    assert len(released) == 21 and released <= {file.stem for file in FROZEN.glob("*/orders/*")}


def test_rollback_goes_through_the_former_champions(tmp_path):
    config = unpack(FROZEN / "plain", tmp_path)
    for former in flows.runs(config).runs[1:4]:
        assert flows.rollback(config).run == former.run
    assert_same_numbers(flows.recommend(config).orders, tmp_path / f"orders/{former.policy}.csv")
    with pytest.raises(flows.InputError, match="no earlier champion"):
        flows.rollback(config)


def test_a_champion_without_its_trial_version_gives_the_orders_that_it_gave(tmp_path):
    shutil.copytree(FROZEN / "without_trial", tmp_path, dirs_exist_ok=True)
    config = tmp_path / "backstock.toml"
    (run,) = flows.runs(config).runs
    assert run.is_champion and flows.promote(run.run, config).champion == "direct_backprop"
    assert_same_numbers(flows.recommend(config).orders, run.run_dir / "orders.csv")


@pytest.mark.slow
@pytest.mark.parametrize("retailer", RETAILERS)
def test_a_retrain_replays_the_old_champion_and_writes_all_that_it_wrote(
    retailer, tmp_path, compute
):
    config = unpack(FROZEN / retailer, tmp_path)
    champion = flows.runs(config).champion
    run = retrain_on_newer_data(config, compute)
    released = json.loads((tmp_path / "challenge.json").read_text())
    assert (run.decision.incumbent, run.decision.periods) == (champion, released["periods"])
    assert run.decision.evidence.gain != 0
    assert incumbent_reward(run) == pytest.approx(released["incumbent_reward"], rel=0.002)
    assert sorted(facts(tmp_path / "retrain.txt") - run_facts(run)) == []


@pytest.mark.slow
def test_check_and_backfill_write_all_that_they_wrote(tmp_path, compute):
    config = unpack(FROZEN / "channels", tmp_path)
    config.write_text(config.read_text() + compute)
    released = facts(tmp_path / "check_and_backfill.txt")
    assert sorted(released - check_and_backfill_facts(config)) == []

"""When a challenger takes over, and the checks on tonight's result."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from backstock.pipelines.core.comparison import Comparison
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.decide.totals import compare_total
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.evaluate.comparison import weigh
from backstock.pipelines.evaluate.reality import check_reality
from backstock.pipelines.evaluate.scores import Score
from backstock.pipelines.model.promotion import (
    Incumbent,
    find_incumbent,
    rule_on_evidence,
    rule_without_contest,
)
from backstock.pipelines.policies.registry import Registry
from backstock.pipelines.synthetic.retailer import write_sample
from backstock.pipelines.workspace.totals import record_total
from compat.frozen import unpack
from places import FORMAT_1
from shops import steady, week, weekly

SITTING = Incumbent("run", None, policy="ss", history_digest="old")
CLEAR = Comparison(9, 4, 14)
UNCLEAR = Comparison(3, -2, 8)
LOSS = Comparison(-1, -6, 4)


@pytest.mark.parametrize(
    ("policy", "data", "chosen_on", "evidence", "promoted"),
    [
        ("cover", "new", None, CLEAR, True),
        ("cover", "new", None, UNCLEAR, False),
        ("ss", "new", None, UNCLEAR, True),
        ("ss", "new", None, LOSS, False),
        ("ss", "new", None, Comparison(0, 0, 0), False),
        ("ss", "new", None, None, False),
        ("ss", "old", None, UNCLEAR, False),
        ("ss", "new", week(0), UNCLEAR, False),
        ("ss", "new", week(0), CLEAR, True),
    ],
)
def test_the_evidence_that_a_challenger_needs(policy, data, chosen_on, evidence, promoted):
    case = (
        SimpleNamespace(name=policy, history_digest=data, period="week"),
        replace(SITTING, chosen_on=chosen_on),
    )
    assert rule_on_evidence(*case, evidence, 26, automatic=True).promoted == promoted
    assert not rule_on_evidence(*case, evidence, 26, automatic=False).promoted


def test_what_is_settled_without_a_contest():
    def promoted(incumbent, day=5, back=False, automatic=True):
        case = ("ss", incumbent, week(day))
        promotion = rule_without_contest(*case, looks_back=back, automatic=automatic)
        return promotion and promotion.promoted

    unfit = replace(SITTING, unfit="damaged")
    by_hand = replace(SITTING, chosen_on=week(5))
    assert [promoted(None), promoted(unfit), promoted(unfit, back=True)] == [True, True, False]
    assert [promoted(SITTING), promoted(by_hand), promoted(by_hand, 6)] == [None, False, None]
    assert [promoted(each, automatic=False) for each in (None, unfit)] == [True, False]
    assert promoted(None, back=True) is False


@pytest.fixture
def by_hand(tmp_path):
    """The config of a stored champion, which is the user's own policy."""
    config = unpack(FORMAT_1 / "own_policy", tmp_path)
    config.write_text(config.read_text() + '[runs]\npromote = "by_hand"\n')
    return config


def incumbent_of(file):
    config = load_config(file)
    return find_incumbent(config, read_history(config), tested=["cover"])


@pytest.mark.parametrize(
    ("file", "old", "new", "unfit", "can_order"),
    [
        ("workspace/champion.json", "", None, "champion.json is missing", False),
        ("workspace/runs/*/champion/arrays.safetensors", "", None, "files are missing", False),
        ("workspace/runs/*/champion/policy/structure.json", "safety", "x", "damaged", False),
        ("workspace/runs/*/champion/trial/structure.json", "", None, "trial version", True),
        ("my_policies.py", "1.0\n", "2.0\n", "code has changed", False),
        ("backstock.toml", "my_policies:Careful", "cover", "no longer a candidate", False),
        ("backstock.toml", "candidates", "# candidates", "no longer a candidate", False),
        ("products.csv", "P00,1", "P00,9", "lead times", True),
    ],
)
def test_by_hand_no_fault_replaces_the_champion(by_hand, file, old, new, unfit, can_order):
    assert incumbent_of(by_hand).unfit == ""
    (file,) = by_hand.parent.glob(file)
    if new is None:
        file.unlink()
    else:
        file.write_text(file.read_text().replace(old, new))
    incumbent = incumbent_of(by_hand)
    assert unfit in incumbent.unfit and incumbent.can_order == can_order
    promotion = rule_without_contest(
        "cover", incumbent, week(64), looks_back=False, automatic=False
    )
    assert not promotion.promoted


def test_a_champions_code_does_not_change_with_another_catalogs_copy(by_hand, tmp_path_factory):
    first, second = (
        shutil.copytree(by_hand.parent, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
        for _ in range(2)
    )
    code = (first / "my_policies.py").read_text() + "# Loaded by no other test.\n"
    for folder in (first, second):
        (folder / "my_policies.py").write_text(code)
    digests = Registry.of(load_config(first / "backstock.toml")).digests
    (first / "my_policies.py").write_text("")
    assert Registry.of(load_config(second / "backstock.toml")).digests == digests


@pytest.mark.parametrize("part", ["", "policy/", "trial/", "trial/policy/"])
def test_a_champion_in_a_newer_format_stops_the_retrain(by_hand, part):
    (file,) = by_hand.parent.glob(f"workspace/runs/*/champion/{part}structure.json")
    file.write_text('{"format_version": 999}')
    with pytest.raises(InputError, match="Upgrade Backstock"):
        incumbent_of(by_hand)


def test_a_champion_outside_the_usual_candidates_cannot_go_on(tmp_path):
    config = unpack(FORMAT_1 / "channels", tmp_path)
    config.write_text(config.read_text().replace("candidates", "# candidates"))
    assert incumbent_of(config).unfit == "fixed_split is no longer a candidate"


def test_periods_that_the_champion_trained_on_are_no_evidence():
    def score(by_period):
        return Score(*[by_period.sum(1)] * 4, by_period)

    flattered = np.tile(np.where(np.arange(20) < 8, 100.0, -1.0), (5, 1))
    assert weigh(score(0 * flattered), score(flattered), 8, needed=6).gain == 5 * 12
    assert weigh(score(0 * flattered), score(flattered), 15, needed=6) is None


def test_a_total_far_from_recent_ones_is_warned_of(shop):
    config = shop.write()
    history = shop.read(weekly(steady()))
    assert compare_total(config, history.inventory, history.observations, 10_000) == []
    for number, units in enumerate([90, 110, 100], 27):
        record_total(config, week(number), units)
    record_total(config, week(30), 1000)
    assert (
        "1,000 units, against 100 in recent orders"
        in compare_total(config, history.inventory, history.observations, 1000)[0]
    )
    assert [
        len(compare_total(config, history.inventory, history.observations, units))
        for units in (0, 60, 190)
    ] == [1, 0, 0]


def test_before_any_run_the_total_is_set_against_the_purchase_orders(shop):
    rows = "".join(f"P0,30,{week(number)},{week(number + 1)}\n" for number in range(10, 29))
    history = shop.read(weekly(steady()), purchase_orders="sku,quantity,ordered,received\n" + rows)
    assert (
        "your recent purchase orders"
        in compare_total(shop.write(), history.inventory, history.observations, 300)[0]
    )
    assert compare_total(shop.write(), history.inventory, history.observations, 35) == []


def test_the_replay_matches_true_records_and_shows_missing_deliveries(tmp_path):
    history = read_history(load_config(write_sample(tmp_path, skus=12, weeks=60)))
    whole = correct_demand(history.sales, fit_correction(history.sales), SmoothedDemand)
    demand = Sharded.of(whole, history.series)
    exact = check_reality(history.inventory, history.observations, demand, range(30, 60), 0)
    assert (exact.stock_error, exact.sales_error, exact.periods) == (0, 0, 30)
    half_the_orders = replace(history.inventory, orders=history.inventory.orders[::2])
    partial = check_reality(half_the_orders, history.observations, demand, range(30, 60), 0)
    assert partial.is_doubtful and partial.stock_bias < -0.3 and partial.sales_bias < -0.1
    unrecorded = replace(history.observations, on_hand=None)
    assert check_reality(history.inventory, unrecorded, demand, range(30, 60), 0) is None

"""When a challenger takes over, and when the incumbent cannot go on."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from backstock.pipelines.core.comparison import Comparison
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.model.promotion import (
    Incumbent,
    decide_on_evidence,
    decide_without_evidence,
    find_incumbent,
)
from backstock.pipelines.policies.registry import Registry
from compat.frozen import unpack
from places import FORMAT_1
from shops import week

INCUMBENT = Incumbent(run="run", folder=None, policy="ss", history_digest="old")
CLEAR = Comparison(gain=9, low=4, high=14)
UNCLEAR = Comparison(gain=3, low=-2, high=8)
LOSS = Comparison(gain=-1, low=-6, high=4)
TIE = Comparison(gain=0, low=0, high=0)


@pytest.mark.parametrize(
    ("policy", "digest", "chosen_on", "evidence", "promoted"),
    [
        ("cover", "new", None, CLEAR, True),
        ("cover", "new", None, UNCLEAR, False),
        ("ss", "new", None, UNCLEAR, True),
        ("ss", "new", None, LOSS, False),
        ("ss", "new", None, TIE, False),
        ("ss", "new", None, None, False),
        ("ss", "old", None, UNCLEAR, False),
        ("ss", "new", week(0), UNCLEAR, False),
        ("ss", "new", week(0), CLEAR, True),
    ],
)
def test_the_evidence_that_a_challenger_needs(policy, digest, chosen_on, evidence, promoted):
    challenger = SimpleNamespace(name=policy, history_digest=digest, period="week")
    incumbent = replace(INCUMBENT, chosen_on=chosen_on)
    automatically = decide_on_evidence(challenger, incumbent, evidence, 26, automatic=True)
    assert automatically.promoted == promoted
    assert not decide_on_evidence(challenger, incumbent, evidence, 26, automatic=False).promoted


@pytest.mark.parametrize(("as_of", "promoted"), [(week(5), False), (week(6), True)])
def test_without_a_digest_only_later_sales_make_a_challenger_newer(as_of, promoted):
    challenger = SimpleNamespace(name="ss", history_digest="any", as_of=as_of, period="week")
    incumbent = replace(INCUMBENT, history_digest="", as_of=week(5))
    decision = decide_on_evidence(challenger, incumbent, UNCLEAR, 26, automatic=True)
    assert decision.promoted == promoted


def test_what_is_settled_without_evidence():
    def promoted(incumbent, as_of=5, looks_back=False, automatic=True):
        promotion = decide_without_evidence(
            "ss", incumbent, week(as_of), looks_back=looks_back, automatic=automatic
        )
        return None if promotion is None else promotion.promoted

    unfit = replace(INCUMBENT, unfit="damaged")
    chosen_by_hand = replace(INCUMBENT, chosen_on=week(5))
    assert promoted(None) is True
    assert promoted(None, automatic=False) is True
    assert promoted(None, looks_back=True) is False
    assert promoted(unfit) is True
    assert promoted(unfit, automatic=False) is False
    assert promoted(unfit, looks_back=True) is False
    assert promoted(INCUMBENT) is None
    assert promoted(chosen_by_hand) is False
    assert promoted(chosen_by_hand, as_of=6) is None


@pytest.fixture
def by_hand(tmp_path):
    """The config of a stored champion, which is the user's own policy."""
    config = unpack(FORMAT_1 / "own_policy", tmp_path)
    config.write_text(config.read_text() + '[runs]\npromote = "by_hand"\n')
    return config


def incumbent_of(file):
    config = load_config(file)
    return find_incumbent(config, read_history(config), tested=["cover"])


@pytest.mark.slow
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
    promotion = decide_without_evidence(
        "cover", incumbent, week(64), looks_back=False, automatic=False
    )
    assert not promotion.promoted


def test_a_champions_code_does_not_change_with_another_catalogs_copy(by_hand, tmp_path_factory):
    first = shutil.copytree(by_hand.parent, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
    second = shutil.copytree(by_hand.parent, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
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

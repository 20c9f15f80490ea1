"""The manual's example of a user's policy, through the flows, on workers that cannot import it."""

import re

import pandas as pd
import pytest

from backstock import flows
from places import ROOT
from shops import COSTS, steady, week, weekly

MANUAL = (ROOT / "docs" / "own-learners.md").read_text()
EXAMPLE = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]
NAME = "my_policies:Careful"


def write(shop, code, compute="", name=NAME):
    (shop.folder / "my_policies.py").write_text(code)
    shop.write(weekly(steady(12, 60)), rest=f'{COSTS}{compute}[policies]\ncandidates = ["{name}"]')


def test_the_example_is_trained_backtested_promoted_and_watched_for_changes(shop, compute):
    write(shop, EXAMPLE, compute)
    run = flows.retrain(shop.file)
    assert run.champion == NAME and run.policies[NAME].share_of_oracle > 0.7
    assert '"safety": 1.0}' not in (run.run_dir / "champion/policy/structure.json").read_text()
    orders = flows.recommend(shop.file).orders
    assert orders.read_bytes() == (run.run_dir / "orders.csv").read_bytes()
    assert pd.read_csv(orders).order_quantity.between(20, 45).all()
    assert NAME in flows.backfill(week(50), week(59), shop.file).catalogs[0].policies

    write(shop, EXAMPLE.replace("order=mean", "order=0.5 * mean"), compute)
    with pytest.raises(flows.InputError, match="has changed since"):
        flows.recommend(shop.file)
    again = flows.retrain(shop.file)
    assert "its code has changed" in again.decision.reason and "backtest" not in again.reused
    assert "train_demand_model" in again.reused

    write(shop, "raise SystemExit('imported')", compute, "cover")
    with pytest.raises(flows.InputError, match="Name it in"):
        flows.recommend(shop.file)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("import torch", "import torch, nothing_such", r"my_policies.py, line 3: ModuleNotFound"),
        ("class Careful", "class Careless", "no subclass of backstock.flows.Policy named Careful"),
        ("@dataclass(frozen=True)", "", "put @dataclass"),
        ("def act", "def decide", "lacks the method act"),
        ("[mean, v", "[mean.roll(-1, 1), v", "depends on other periods"),
        ("= 1.0\n", "= 1.0\n    kinds: frozenset = frozenset()\n", "cannot be saved"),
    ],
)
def test_a_faulty_class_is_refused_in_words(shop, compute, old, new, fault):
    write(shop, EXAMPLE.replace(old, new), compute)
    with pytest.raises(flows.InputError, match=fault):
        flows.retrain(shop.file)

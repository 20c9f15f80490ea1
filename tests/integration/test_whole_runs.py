"""Properties of a whole run, from the files to the orders."""

import numpy as np
import pandas as pd
import pytest

from backstock import flows
from generators.one_row import CONFIG, MONEY, edit_one_row, judge, make_catalog, run

RULES = '[policies]\ncandidates = ["tuned_quantile", "capped_base_stock"]\n'
SMALL = (6, 40, "")
"""SKUs, weeks and the config's [policies].

Too small to learn a forecast or a rule's settings from, so that a run is quick."""
LEARNT = (28, 52, RULES)


@pytest.mark.parametrize(
    ("size", "seed", "edits"), [(SMALL, 0, 15), (SMALL, 1, 15), (LEARNT, 2, 3)]
)
def test_one_row_moves_no_other_product_unless_it_is_named(
    size, seed, edits, tmp_path, full_tuning
):
    skus, weeks, policies = size
    tables = make_catalog(skus, weeks, seed)
    before, _ = run(tables, tmp_path, policies)
    assert (before.order_quantity > 0).mean() > 0.7
    random = np.random.default_rng(seed)
    for _ in range(edits):
        edit = edit_one_row(tables, random)
        verdict = judge(tables, before, edit, tmp_path, policies)
        assert verdict in ("steady", "named", "refused"), (edit.table, edit.row, edit.what)


@pytest.mark.parametrize(("size", "seed", "scale"), [(SMALL, 3, 0.01), (LEARNT, 4, 160)])
def test_neither_the_rows_order_nor_the_currency_changes_an_order(size, seed, scale, tmp_path):
    skus, weeks, policies = size
    tables = make_catalog(skus, weeks, seed)
    shuffled = {name: table.sample(frac=1, random_state=seed) for name, table in tables.items()}
    scaled = {
        name: table.assign(**{key: scale * table[key] for key in MONEY if key in table})
        for name, table in tables.items()
    }
    usual, _ = run(tables, tmp_path, policies)
    for variant in (shuffled, scaled):
        orders, _ = run(variant, tmp_path, policies)
        pd.testing.assert_series_equal(orders.order_quantity, usual.order_quantity)
        pd.testing.assert_series_equal(orders["flags"], usual["flags"])


def test_these_runs_order_as_a_retrain_does(tmp_path, compute):
    orders, _ = run(make_catalog(12, 60, 5), tmp_path, RULES)
    (tmp_path / "backstock.toml").write_text(CONFIG + RULES + compute)
    retrained = pd.read_csv(flows.retrain(tmp_path / "backstock.toml").run_dir / "orders.csv")
    assert retrained.order_quantity.tolist() == orders.order_quantity.tolist()

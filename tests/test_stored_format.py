"""A workspace as format 1 wrote it. Its files are never regenerated: users have such ones."""

import shutil
from pathlib import Path

import pandas as pd

from backstock import flows


def test_a_stored_champion_gives_the_orders_that_it_gave(tmp_path):
    shutil.copytree(Path(__file__).parent / "format_1", tmp_path, dirs_exist_ok=True)
    config = tmp_path / "backstock.toml"
    (run,) = flows.runs(config).runs
    assert run.is_champion and flows.promote(run.run, config).champion == "direct_backprop"
    now, then = (
        pd.read_csv(x) for x in (flows.recommend(config).orders, run.run_dir / "orders.csv")
    )
    columns = ["sku", "order_quantity", "forecast"]
    pd.testing.assert_frame_equal(now[columns], then[columns], atol=2e-3)

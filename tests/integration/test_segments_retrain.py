"""A retrain with [segments] publishes price tables, as files and in the report."""

import json

import pandas as pd

from backstock import flows
from generators.order_lines import CONFIG, order_lines
from services import browser_page
from shops import HOSTILE

LINES = order_lines(0, weeks=26)


def test_a_retrain_gives_the_best_sellers_tables_and_their_names_stay_text(tmp_path, compute):
    thinning = zip(HOSTILE[:4], (4, 1, 2, 400), strict=True)
    lines = pd.concat(LINES[::step].assign(sku=sku) for sku, step in thinning)
    lines.to_csv(tmp_path / "lines.csv", index=False)
    rest = f'top = 2\n{compute}[policies]\ncandidates = ["myopic"]\n'
    (tmp_path / "backstock.toml").write_text(CONFIG.replace('"day"', '"week"') + rest)
    run = flows.retrain(tmp_path / "backstock.toml")
    series = pd.read_csv(run.run_dir / "segments.csv", keep_default_na=False).set_index("sku")
    tables = pd.read_csv(run.run_dir / "price_tables.csv")
    assert run.price_tables == 2
    assert set(tables.sku) == set(HOSTILE[1:3])
    assert "not among the 2 best" in series.skipped[HOSTILE[0]]
    assert "too few orders" in series.skipped[HOSTILE[3]]
    assert json.loads((run.run_dir / "manifest.json").read_text())["config"]["segments"]["top"] == 2
    report = (run.run_dir / "report.html").as_uri()
    with browser_page(report) as page:
        page.goto(report)
        assert page.locator("#segments summary b").all_inner_texts() == HOSTILE[1:3]
        page.locator("#segments summary").first.click()
        shown = page.locator("#segments details[open] tbody td:nth-child(3)").all_inner_texts()
    assert shown == [f"{price:.2f}" for price in tables.price[tables.sku == HOSTILE[1]]]

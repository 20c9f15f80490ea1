"""Inputs that trip up tools of this kind are read rightly, or refused for the true cause.

Each folder in export_cases/ is read after `init`, and also with its own config if it has one.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.core.errors import InputError

CASES = Path(__file__).with_name("export_cases")
TOTALS = {
    "amazon-line-total": {"units": 55, "prices": {12}},
    "amazon-refund-added": {"units": 52},
    "amazon-settlement": {"units": 56},
    "cancelled-po": {"on_order": 30},
    "dated-total-rows": {"series": 2, "units": 90},
    "german-lines": {"units": 56, "prices": {12.5}},
    "odoo-stock-moves": {"series": 1, "units": 56},
    "pivot-row-labels": {"series": 2, "units": 156},
    "pivot-subtotals": {"series": 3, "units": 216},
    "pivot-subtotals-as-skus": {"series": 2, "units": 156},
    "quickbooks-grouped": {"series": 2, "units": 112},
    "revenue-as-units": {"units": 56, "prices": {12.99}},
    "sales-in-dozens": {"units": 96},
    "blank-sku-lines": {"series": 2, "units": 84},
    "shopify-cancelled": {"series": 2, "units": 63},
    "shopify-incoming": {"on_hand": 2, "on_order": 40},
    "shopify-init": {"series": 2, "units": 84, "prices": {5, 12}},
    "shopify-location": {"series": 2, "units": 84},
    "shopify-not-stocked": {"on_hand": 9},
    "square-init": {"units": 56, "prices": {12}},
    "stock-in-another-case": {"series": 2, "on_hand": 507},
    "two-digit-year-first": {"periods": 6, "period": "week", "first_day": "2015-11-09"},
    "woo-cancelled": {"units": 56},
    "yearweek": {"periods": 21, "period": "week", "units": 210},
}
REFUSALS = {
    "barcodes-in-scientific-notation": "rounded",
    "fiscal-445": "4-4-5",
    "four-weekly": "four weeks apart",
    "stock-header-only": "no rows",
}


def both_ways(names):
    given = [name for name in names if (CASES / name / "backstock.toml").exists()]
    return [(name, "init") for name in names] + [(name, "given") for name in given]


def config_of(name, way, tmp_path):
    folder = Path(shutil.copytree(CASES / name, tmp_path / name))
    config = folder / "backstock.toml"
    if way == "init":
        config.unlink(missing_ok=True)
        flows.init(folder)
    return config


def checked(config):
    out = config.parent.with_name("tidy.csv")
    return flows.check(config, out=out), pd.read_csv(out)


@pytest.mark.parametrize(("name", "way"), both_ways(TOTALS))
def test_the_totals_are_right(tmp_path, name, way):
    summary, tidy = checked(config_of(name, way, tmp_path))
    found = vars(summary) | {"first_day": str(summary.start)}
    if "price" in tidy:
        found["prices"] = set(tidy.price.dropna().round(2))
    assert {key: found.get(key) for key in TOTALS[name]} == TOTALS[name]


@pytest.mark.parametrize(("name", "way"), both_ways(REFUSALS))
def test_what_cannot_be_read_is_refused_by_name(tmp_path, name, way):
    config = config_of(name, way, tmp_path)
    assert "a month apart" not in config.read_text()
    with pytest.raises(InputError, match=REFUSALS[name]):
        flows.check(config)


def test_a_lead_time_under_a_near_heading_is_read_or_named(tmp_path):
    drafted, _ = checked(config_of("near-miss-header", "init", tmp_path / "init"))
    read = {name: each for source in drafted.sources for name, each in source.columns.items()}
    assert read["lead_time"] == "Lead time (weeks)"
    given, _ = checked(config_of("near-miss-header", "given", tmp_path / "given"))
    assert "Lead time (weeks)" in " ".join(given.warnings)


def test_delivered_orders_under_a_near_heading_are_not_open(tmp_path):
    drafted, _ = checked(config_of("near-miss-header-orders", "init", tmp_path / "init"))
    assert drafted.on_order == 0
    with pytest.raises(InputError, match="received date"):
        flows.check(config_of("near-miss-header-orders", "given", tmp_path / "given"))


def test_times_in_utc_leave_the_zone_open_until_it_is_given(tmp_path):
    config = config_of("utc-timestamps", "init", tmp_path)
    assert "timezone of sales.csv" in " ".join(flows.check(config).warnings)
    config.write_text(config.read_text().replace('timezone = "UTC"  #', 'timezone = "UTC-6"  #'))
    _, tidy = checked(config)
    assert set(pd.to_datetime(tidy.date[tidy.units == 10]).dt.day_name()) == {"Saturday"}
    assert tidy.date.max() == "2015-12-13"


def test_every_case_is_tested():
    others = {"near-miss-header", "near-miss-header-orders", "utc-timestamps"}
    assert {case.name for case in CASES.iterdir()} == {*TOTALS, *REFUSALS, *others}

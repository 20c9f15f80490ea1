"""DataFrames as sources, a dict as the config, and the tables of `check`'s result."""

import json
from dataclasses import asdict
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.core.python_config import open_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.read.formats import sheet
from shops import steady, weekly

WEEKLY = {"period": "week"}
WEEKS = pd.date_range("2024-01-01", periods=12, freq="7D")
SALES = pd.DataFrame(
    {
        "sku": np.repeat(["1001", "20000002"], 12),
        "date": np.tile(WEEKS, 2),
        "units": np.arange(24) % 5 + 1,
        "price": 9.99,
    }
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(frame, **keys):
    return read_history(open_config(WEEKLY | {"history": keys}, {"history": frame}))


def refusal(config, frames):
    with pytest.raises(InputError) as caught:
        flows.check(config, frames=frames)
    return str(caught.value)


def mixed(frame):
    kinds = [int, str, float, Decimal, np.float32]
    units = [kinds[row % 5](sold) for row, sold in enumerate(frame.units.tolist())]
    dates = [[day, day.date(), str(day.date())][row % 3] for row, day in enumerate(frame.date)]
    skus = [[sku, int(sku), float(sku)][row % 3] for row, sku in enumerate(frame.sku)]
    return frame.assign(sku=skus, units=units, date=dates, extra=[[1], {"a": 1}, pd.NA] * 8)


LONG = {
    "categorical": lambda frame: frame.astype("category"),
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "text": lambda frame: frame.astype("str"),
    "objects": lambda frame: frame.astype(object),
    "mixed": mixed,
    "float skus": lambda frame: frame.astype({"sku": float}),
    "float32": lambda frame: frame.astype({"sku": "float32", "price": "Float32", "units": "u1"}),
    "sparse": lambda frame: frame.astype({"units": pd.SparseDtype(int, 1)}),
    "zoned": lambda frame: frame.assign(date=frame.date.dt.tz_localize("Asia/Tokyo")),
    "periods": lambda frame: frame.assign(date=frame.date.dt.to_period("W")),
    "index": lambda frame: frame.set_index("sku"),
    "index and column": lambda frame: frame.set_index("sku", drop=False),
    "unnamed dates": lambda frame: frame.set_index("date").rename_axis(None),
    "multi-index": lambda frame: frame.set_index(["sku", "date"]),
    "repeated index": lambda frame: frame.set_axis([7] * len(frame)),
    "aggregated": lambda frame: frame.groupby(["sku", "date"])[["units", "price"]].agg(["max"]),
}


@pytest.mark.parametrize("kind", LONG)
def test_a_frame_of_any_types_gives_the_same_history_and_is_not_changed(kind):
    frame = LONG[kind](SALES)
    before = frame.copy(deep=True)
    history = read(frame)
    plain = read(SALES)
    pd.testing.assert_frame_equal(history.sales.tidy(), plain.sales.tidy())
    assert history.provenance.warnings == plain.provenance.warnings
    pd.testing.assert_frame_equal(frame, before)


def test_it_reads_as_its_file_does_whatever_the_blocks(shop, monkeypatch):
    frame = SALES.assign(sku=np.repeat(["007", "NA"], 12), price=[1.125, None] * 12)
    from_file = shop.read(frame.to_csv(index=False)).sales.tidy()
    monkeypatch.setattr(sheet, "BLOCK_CELLS", 20)
    for given in (frame, frame.astype(object), frame.astype("category")):
        pd.testing.assert_frame_equal(read(given).sales.tidy(), from_file)
    assert set(from_file.sku) == {"007", "NA"}


WIDE = {
    "timestamps": lambda table: table.units,
    "periods": lambda table: table.units.set_axis(WEEKS.to_period("W"), axis=1),
    "dates": lambda table: table.units.set_axis(WEEKS.date, axis=1),
    "two levels": lambda table: table[["units"]],
    "two levels, reset": lambda table: table[["units"]].reset_index(),
}


@pytest.mark.parametrize("kind", WIDE)
def test_a_wide_frame_may_have_labels_that_are_no_text(kind):
    history = read(WIDE[kind](SALES.pivot(index="sku", columns="date")), wide="units")
    assert history.observations.units.ravel().tolist() == SALES.units.tolist()
    assert history.calendar.start == WEEKS[0].date()


def test_stamps_move_to_the_shops_zone_as_a_files_do(shop):
    frame = SALES.assign(date=(SALES.date + pd.Timedelta(hours=2)).dt.tz_localize("UTC"))
    from_file = shop.read(frame.to_csv(index=False), 'timezone = "America/Chicago"')
    assert read(frame, timezone="America/Chicago").calendar == from_file.calendar
    assert str(from_file.calendar.start) == "2023-12-31"


def test_a_frame_replaces_its_sources_file_under_its_keys_and_adds_a_table(shop):
    shop.write(weekly(steady()), 'columns = { units = "Qty" }\ndrop = { sku = ["1001"] }')
    sales = SALES.rename(columns={"units": "Qty"})
    stock = pd.Series({"20000002": 4}, name="on_hand").rename_axis("sku")
    for key, given in (("history", sales), ("history", [sales]), ("sales.csv", sales)):
        summary = flows.check(shop.file, frames={key: given, "stock": stock})
        assert (summary.series, summary.units, summary.on_hand) == (1, SALES.units[12:].sum(), 4)


def test_none_keeps_a_sources_file_and_a_source_without_a_path_needs_its_frame(shop):
    shop.write(weekly({"A": [1] * 12}))
    shop.file.write_text(shop.file.read_text() + "[[history]]\n")
    summary = flows.check(shop.file, frames={"history": [None, SALES]})
    assert [each.source for each in summary.sources] == ["sales.csv", 'frames["history"][1]']
    assert summary.units == 12 + SALES.units.sum()
    assert "has 1, and backstock.toml has 2 [[history]]" in refusal(shop.file, {"history": SALES})
    with pytest.raises(InputError, match=r"number 2, give either path.*frames="):
        load_config(shop.file)
    assert flows.runs(shop.file).runs == ()


@pytest.mark.parametrize(
    ("config", "frames", "message"),
    [
        (WEEKLY, {"history": SALES.assign(units=["1", "2", "x"] * 8)}, '["history"], row 2, col'),
        (WEEKLY, {"history": SALES, "stok": SALES}, 'Did you mean "stock"?'),
        (WEEKLY, {"history": "sales.csv"}, "is a str. Give a pandas DataFrame"),
        (WEEKLY, {"history": pd.DataFrame()}, "has no columns"),
        (WEEKLY, {"history": SALES[:0]}, "there are no sales"),
        (WEEKLY, {"history": SALES.set_index("sku").rename_axis(None)}, "There are: index, date"),
        (WEEKLY, {"history": SALES.assign(units=pd.Timedelta(days=1))}, "is not a number"),
        (WEEKLY, SALES, "frames is a dict by table"),
        (SALES, None, "config is a path or a dict"),
        (WEEKLY | {"history": SALES}, None, "Give it as frames="),
        (WEEKLY | {"perid": 1}, {"history": SALES}, 'config: unknown key "perid"'),
        (WEEKLY | {"history": {"path": "a"}}, {"a": SALES, "history": SALES}, "the same source"),
    ],
)
def test_a_fault_names_the_frame(config, frames, message):
    assert message in refusal(config, frames)


def test_the_hash_goes_by_the_content_and_the_config_shows_no_cell():
    def digest(frame):
        return read(frame).provenance.hashes['frames["history"]']

    assert digest(SALES) == digest(SALES.copy()) != digest(SALES.assign(price=9.98))
    config = open_config(WEEKLY, {"history": SALES})
    assert "20000002" not in repr(config) + config.model_dump_json()


def test_checks_tables_are_frames_and_its_json_has_none(tmp_path):
    frames = {"history": SALES.assign(sku=np.repeat(["007", "NA"], 12))}
    summary = flows.check(WEEKLY | {"workspace": tmp_path}, out="tidy.parquet", frames=frames)
    pd.testing.assert_frame_equal(
        summary.to_frame(), pd.read_parquet("tidy.parquet"), check_dtype=False
    )
    entries = summary.to_frame("reconciliation")
    assert entries[entries.measure == "sold"].units.sum() == SALES.units.sum()
    assert "tables" not in json.dumps(asdict(summary), default=str)
    assert repr(summary) == (
        "<CheckSummary: 2 series, 12 weeks from 2024-01-01, 70 units sold; 2 warnings>"
    )
    with pytest.raises(InputError, match="There are: history, reconciliation"):
        summary.to_frame("orders")

"""Customers' particulars reach neither scratch space nor a message, and rows read as they did."""

import gzip
import pickle
import sqlite3
from contextlib import closing

import pytest

from backstock import flows
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.core.python_config import open_config
from backstock.pipelines.data.ingest import read_in_shards
from backstock.pipelines.data.read.formats import masks, sources
from customers import has_marker, order_export, scratch_recorder
from exports import workbook
from shops import warned

EXPORT = order_export()
CSV = EXPORT.to_csv(index=False)
JSON = EXPORT.to_json(orient="records", lines=True)
NESTED = EXPORT.assign(extra=[{"who": "Qzxmark"}] * len(EXPORT))
COLUMNS = {"sku": "Lineitem sku", "date": "Created at", "units": "Lineitem quantity"}
FILES = {
    "csv": lambda: CSV.encode(),
    "gzip": lambda: gzip.compress(CSV.encode()),
    "excel": lambda: workbook(
        Orders=[list(EXPORT), *EXPORT.astype("str").fillna("").to_numpy().tolist()]
    ),
    "parquet": lambda: NESTED.to_parquet(),
    "json": lambda: NESTED.to_json(orient="records", lines=True).encode(),
}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return scratch_recorder(monkeypatch.setattr)


def config(**source):
    history = {"columns": COLUMNS, "lines": True} | source
    return {"period": "week", "history": history, "compute": {"store": "memory://scratch"}}


def query(tmp_path, monkeypatch, sql):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        EXPORT.to_sql("orders", database, index=False)
    monkeypatch.setenv("SHOP_URL", f"sqlite:///{tmp_path}/shop.db")
    return config(sql=sql, url_env="SHOP_URL")


@pytest.mark.parametrize("kind", [*FILES, "frame", "sql"])
def test_no_customer_reaches_scratch_space(kind, scratch, tmp_path, monkeypatch):
    if kind == "frame":
        summary = flows.check(config(), frames={"history": NESTED})
    elif kind == "sql":
        summary = flows.check(query(tmp_path, monkeypatch, "SELECT * FROM orders"))
    else:
        (tmp_path / "orders").write_bytes(FILES[kind]())
        summary = flows.check(config(path="orders"))
    assert summary.units == 84
    assert any(b"Mug 007" in chunk for chunk in scratch)
    assert not any(map(has_marker, scratch))


def test_no_customer_comes_back_from_a_worker(scratch, tmp_path, monkeypatch):
    def mapper(work, parts):
        for result in map(work, parts):
            returned.append(pickle.dumps(result))
            yield result

    returned = []
    monkeypatch.setattr(sources, "LOCAL_BYTES", 0)
    (tmp_path / "orders").write_text(CSV + "Printed by Qzxmark,today\n")
    read_in_shards(open_config(config(path="orders")), mapper=mapper)
    assert returned
    assert not any(map(has_marker, returned))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CSV.partition("\n")[2], "no header row was found"),
        (EXPORT.drop(columns="Email").to_csv(index=False, header=False), "no header row was found"),
        (CSV + "Qzxmark,1,2\n", "3 cells"),
        (
            CSV.replace('"', "").replace(", Flat", "").replace("Qzxmark Name3,", '"Qzxmark Name3,'),
            "row 8",
        ),
        (CSV.replace("007,2,12", "007,two,12"), "is not a number"),
        (JSON + '{"Billing Name": "Qzxmark', "not a JSON object"),
    ],
    ids=["no header", "no header or e-mail", "ragged", "open quote", "no number", "cut short"],
)
def test_no_error_quotes_a_customer(text, cause, scratch, tmp_path):
    (tmp_path / "orders.csv").write_text(text)
    with pytest.raises(InputError, match=cause) as caught:
        flows.check(config(path="orders.csv"))
    assert not has_marker(str(caught.value))
    try:
        drafted = flows.init(tmp_path)
    except InputError as error:
        said = str(error)
    else:
        said = f"{drafted.guesses}{drafted.warnings}{drafted.config.read_text()}"
    assert not has_marker(said)


def test_a_databases_error_is_cut_where_it_quotes_a_cell(scratch, tmp_path, monkeypatch):
    sql = "SELECT CAST(CAST(Email AS BLOB) || x'ff' AS TEXT) AS Email FROM orders"
    with pytest.raises(InputError, match="Could not decode") as caught:
        flows.check(query(tmp_path, monkeypatch, sql))
    assert not has_marker(str(caught.value))


LINES = "Customer,sku,date,units\n" + "".join(
    f"{customer},A,2024-01-{day:02},{units}\n"
    for day in (1, 8, 15, 22)
    for customer, units in (("North Ltd", 1), ("South Ltd", 10))
)


@pytest.mark.parametrize("heading", ["Customer", "column 1"])
def test_a_column_that_the_config_names_is_read(shop, heading):
    history = shop.read(LINES, f'columns = {{ location = "{heading}" }}')
    assert history.catalog.products.location.tolist() == ["North Ltd", "South Ltd"]
    history = shop.read(LINES, f'keep = {{ "{heading}" = ["south*"] }}')
    assert history.observations.units.sum() == 40


def test_lines_of_two_files_are_the_same_only_if_their_customers_are(shop):
    shop.write(LINES, "lines = true")
    shop.file.write_text(shop.file.read_text().replace("sales.csv", "*.csv"))
    for customer, overlaps in (("North Ltd", True), ("West Ltd", False)):
        (shop.folder / "more.csv").write_text(f"{LINES.split()[0]}\n{customer},A,2024-01-01,1\n")
        assert warned(flows.check(shop.file), "in an earlier file too") == overlaps


def test_a_report_by_customer_reads_as_it_does_unmasked(shop, monkeypatch):
    furniture = "East Ltd,,,\nCustomer,sku,date,units\nNorth Ltd Total,,,4\n,,,\n"
    furniture += "Total for South Ltd,,,40\nGrand Total,,,44\nPrinted by Qzxmark,,,\n"
    shop.write(LINES + furniture, "lines = true")
    masked = flows.check(shop.file)
    monkeypatch.setattr(masks, "is_personal", lambda heading: False)
    assert masked == flows.check(shop.file)
    assert masked.units == 44


def test_a_column_that_a_preset_chooses_rows_by_is_read(shop, monkeypatch):
    monkeypatch.setattr(masks, "is_personal", lambda heading: heading == "Payment Method")
    export = EXPORT.assign(**{"Payment Method": ["Card", ""] * 28})
    export.loc[20, "Payment Method"] = "(for testing) Bogus Gateway"
    frames = {"history": export}
    assert flows.check(config() | {"workspace": shop.folder}, frames=frames).units == 84 - 3


@pytest.mark.parametrize(
    "header", ["Item,2024-01-01,2024-01-08,2024", "Item,1,2,3", "Item,Stock 2024-01-01,12"]
)
def test_headings_that_are_dates_or_numbers_are_not_taken_for_data(header):
    assert not masks._holds_data(header.split(","))

"""Formats and places: each gives the history that the plain CSV gives."""

import gzip
import io
import threading
import zipfile
from datetime import datetime
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.errors import InputError
from backstock.pipelines.data import grid
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.data.read import paths
from shops import steady, warned, weekly

SALES = weekly({"0017": [3, 1.234, 0], "17": [1200, 5, 6]})
TYPED = pd.read_csv(io.StringIO(SALES), dtype={"sku": str}, parse_dates=["date"])


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def old_workbook(rows):
    content = io.BytesIO()
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sales")
    day = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, *[day] * isinstance(cell, datetime))
    book.save(content)
    return content.getvalue()


def at(shop, path, more=""):
    shop.file.write_text(f'period = "week"\n[[history]]\npath = "{path}"\n{more}')
    return read_history(load_config(shop.file))


def assert_is_sales(history):
    assert history.catalog.products.sku.tolist() == ["0017", "17"]
    assert history.observations.units.tolist() == [[3, 1.234, 0], [1200, 5, 6]]
    assert str(history.as_of) == "2024-01-22"


ROWS = [list(TYPED), *TYPED.to_numpy().tolist()]
FORMATS = {
    "xls": old_workbook(ROWS),
    "gzip": gzip.compress(SALES.encode()),
    "parquet": TYPED.to_parquet(),
    "json lines": TYPED.to_json(orient="records", lines=True, date_format="iso").encode(),
    "json": TYPED.to_json(orient="records", indent=2, date_format="iso").encode(),
    "excel": workbook(Notes=[["Read me"]], Sales=[["Sales 2024"], [], *ROWS, ["Total", "", 1215]]),
}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_formats(shop, content):
    assert_is_sales(shop.read(content))


@given(
    st.sampled_from(list(FORMATS.values())), st.floats(0, 1), st.binary(max_size=8), st.booleans()
)
def test_a_damaged_file_gives_a_history_or_a_message(shop, content, where, noise, cut):
    place = int(where * len(content))
    try:
        assert shop.read(content[:place] + noise + (b"" if cut else content[place + 4 :])).series
    except InputError as error:
        assert "sales.csv" in str(error)


def test_a_wide_sheet_with_real_dates_and_numeric_skus(shop):
    rows = [["sku", datetime(2024, 1, 1), datetime(2024, 1, 8)], [5012345678900, 1, 2.5]]
    history = shop.read(workbook(Sales=rows), 'wide = "units"')
    assert (history.catalog.products.sku[0], history.observations.units.tolist()) == (
        "5012345678900",
        [[1, 2.5]],
    )


def test_sheets_that_both_fit_are_asked_about_and_rows_keep_their_numbers(shop):
    content = workbook(Old=[["Title"], ROWS[0], ["A", "2024-01-01", "many"]], New=ROWS)
    assert 'sheet = "..."' in shop.refusal(content)
    assert 'row 3, column "units"' in shop.refusal(content, 'sheet = "Old"')
    assert_is_sales(shop.read(content, 'sheet = "New"'))


@pytest.fixture
def exports(shop):
    (folder := shop.folder / "exports").mkdir()
    for number, (day, rows) in enumerate(TYPED.groupby("date")):
        rows = rows[list(TYPED)[:: (-1) ** number]].rename(columns=str.title if number else str)
        rows.to_csv(folder / f"{day:%F}.csv{'.gz' * (number == 1)}", index=False)
    (folder / "README.md").write_text("Not a table")
    return folder


@pytest.mark.parametrize("path", ["exports", "exports/2024-*", "file://{}", "file://{}/2024*"])
def test_folders_and_globs(shop, exports, path):
    history = at(shop, path.format(exports))
    assert_is_sales(history)
    assert (history.provenance.sources[0].files, history.provenance.sources[0].rows) == (3, 6)


def test_a_fault_in_a_folder_names_its_file(shop, exports):
    (exports / "2024-01-22.csv").write_text("sku,date,units\n17,2024-01-22,?\n")
    with pytest.raises(InputError, match=r'^exports/2024-01-22\.csv, row 2, column "units"'):
        at(shop, "exports")
    (exports / "2024-01-22.csv").write_text("sku,date,qty\n17,2024-01-22,1\n")
    with pytest.raises(InputError, match=r'2024-01-22\.csv: no column "units"'):
        at(shop, "exports")


def test_a_copied_export_counts_once_and_an_overlap_is_warned_of(shop, exports):
    (exports / "copy.csv").write_bytes((exports / "2024-01-01.csv").read_bytes())
    assert_is_sales(at(shop, "exports", "lines = true"))
    (exports / "copy.csv").write_text("sku,date,units\n17,2024-01-01,1200.0\n")
    assert warned(at(shop, "exports", "lines = true").provenance, "counts twice")


def test_a_url_is_read_and_its_token_is_neither_shown_nor_stored(shop):
    (shop.folder / "sales.csv").write_text(SALES)
    handler = partial(SimpleHTTPRequestHandler, directory=shop.folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://me:hunter2@127.0.0.1:{server.server_port}/%s.csv?token=hunter2"
        try:
            history = at(shop, url % "sales")
            with pytest.raises(InputError, match="cannot be fetched") as caught:
                at(shop, url % "absent")
        finally:
            server.shutdown()
    assert_is_sales(history)
    assert "hunter2" not in f"{history}{caught.value}{load_config(shop.file).model_dump()}"


def test_bombs_are_refused_before_they_are_unpacked(shop):
    assert "when unpacked" in shop.refusal(gzip.compress(bytes(2**22)) * 1000)
    assert "cells in one sheet" in shop.refusal(workbook(Sales={0: ROWS[0], 10**6: [1] * 200}))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**27 + 1))
    assert "when unpacked" in shop.refusal(packed.getvalue())


def test_limits_on_size_cells_and_years(shop, monkeypatch):
    with (shop.folder / "sales.csv").open("wb") as sparse:
        sparse.truncate(paths.MAX_SOURCE_BYTES + 1)
    assert "over the limit" in shop.refusal()
    assert "mistyped year" in shop.refusal("sku,date,units\nA,0224-01-01,1\nA,2024-01-08,1\n")
    monkeypatch.setattr(grid, "MAX_CELLS", 89)
    assert "3 series x 30 periods" in shop.refusal(weekly(steady()))

"""Every file format gives the history that the plain CSV gives."""

import gzip
import io
from datetime import datetime

import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from backstock.pipelines.core.errors import InputError
from exports import PLAIN_CSV, PLAIN_FRAME, PLAIN_ROWS, assert_is_plain_history, workbook


def old_workbook(rows):
    """Return an .xls file with one sheet."""
    content = io.BytesIO()
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sales")
    day = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            style = day if isinstance(cell, datetime) else xlwt.Style.default_style
            sheet.write(number, column, cell, style)
    book.save(content)
    return content.getvalue()


FORMATS = {
    "xls": old_workbook(PLAIN_ROWS),
    "gzip": gzip.compress(PLAIN_CSV.encode()),
    "parquet": PLAIN_FRAME.to_parquet(),
    "json lines": PLAIN_FRAME.to_json(orient="records", lines=True, date_format="iso").encode(),
    "json": PLAIN_FRAME.to_json(orient="records", indent=2, date_format="iso").encode(),
    "excel": workbook(
        Notes=[["Read me"]], Sales=[["Sales 2024"], [], *PLAIN_ROWS, ["Total", "", 1215]]
    ),
}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_formats(shop, content):
    assert_is_plain_history(shop.read(content))


@given(
    st.sampled_from(list(FORMATS.values())), st.floats(0, 1), st.binary(max_size=8), st.booleans()
)
def test_a_damaged_file_gives_a_history_or_a_message(shop, content, where, noise, cut):
    place = int(where * len(content))
    try:
        assert shop.read(content[:place] + noise + (b"" if cut else content[place + 4 :])).series
    except InputError as error:
        assert "sales.csv" in str(error)

"""Small exports in several formats, and ways to read them, for the tests of ingestion."""

import io
import re
import tomllib
from datetime import timedelta

import pandas as pd
import xlsxwriter

from backstock import flows
from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from shops import MONDAY, week, weekly

TWO_PRODUCTS = weekly({"A": [10, 11, 12], "B": [1, 2, 3]})
PLAIN_CSV = weekly({"0017": [3, 1.234, 0], "17": [1200, 5, 6]})
PLAIN_FRAME = pd.read_csv(io.StringIO(PLAIN_CSV), dtype={"sku": str}, parse_dates=["date"])
PLAIN_ROWS = [list(PLAIN_FRAME), *PLAIN_FRAME.to_numpy().tolist()]
ORDERS_HEADER = "sku,quantity,ordered,due,received\n"


def by_day(days, skus=4, start=MONDAY, closed=()):
    dates = [start + timedelta(n) for n in range(days)]
    rows = (f"P{n},{day},3\n" for day in dates if day.weekday() not in closed for n in range(skus))
    return "sku,date,units\n" + "".join(rows)


def channel_sales(*rows, more=""):
    """Return a CSV of (sku, week, channel, units, ...) rows. `more` adds to the header."""
    lines = (",".join(map(str, [sku, week(number), *rest])) for sku, number, *rest in rows)
    return "\n".join([f"sku,date,channel,units{more}", *lines]) + "\n"


def workbook(**sheets):
    """Return an .xlsx file. Each sheet is a list of rows, or a dict of rows by their number."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def read_path(shop, path, more=""):
    """Read a weekly history from a path or URL. `more` continues its [[history]] table."""
    shop.file.write_text(f'period = "week"\n[[history]]\npath = "{path}"\n{more}')
    return read_history(load_config(shop.file))


def assert_is_plain_history(history):
    """Assert that the history is the one that PLAIN_CSV gives."""
    assert history.catalog.products.sku.tolist() == ["0017", "17"]
    assert history.observations.units.tolist() == [[3, 1.234, 0], [1200, 5, 6]]
    assert str(history.as_of) == "2024-01-22"


def with_cure(shop, table, message):
    """Read the history again, with the `columns = { ... }` of the message under the table."""
    cure = re.search(r"columns = \{.*?\}", message)[0]
    shop.file.write_text(shop.file.read_text().replace(f"[{table}]\n", f"[{table}]\n{cure}\n"))
    return read_history(load_config(shop.file))


def unread_warnings(history):
    """Return the warnings about columns that are not read, as one text."""
    return " ".join(warning for warning in history.provenance.warnings if "is not read" in warning)


def run_init(shop, files):
    """Write the files, run `init`, and return its summary and the config that it wrote."""
    for name, content in files.items():
        (shop.folder / name).parent.mkdir(exist_ok=True)
        (shop.folder / name).write_text(content)
    return flows.init(shop.folder), tomllib.loads(shop.file.read_text())

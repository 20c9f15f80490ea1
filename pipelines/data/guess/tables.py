"""Guess which table each file in a folder is, and which of its columns is which field."""

import glob
import re
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ...core.config import Config
from ...core.config_schema import Defaults
from ...core.errors import InputError
from ...core.source_schema import Source
from ..catalog import KEY
from ..channels import BOTH, ONLINE, channel_of
from ..products import LABELS
from ..read.dates import is_date
from ..read.encodings import chunks
from ..read.excel import EXCEL_SIGNATURES, excel_sheets
from ..read.headings import snake_case
from ..read.numbers import FLAGS
from ..read.paths import local_files, read_files
from ..read.sources import SourceReader
from ..read.vocabulary import is_known_heading, match_columns
from ..records import FIELDS

Role = Literal["history", "products", "stock", "purchase_orders"]
"""The table of the config that a file belongs in."""
OptionValue = str | bool | list[str]

_ORDER_DATES = ("ordered", "due", "received")
_FIELDS_BY_ROLE: dict[Role, list[str]] = {
    "purchase_orders": [*KEY, "supplier", "quantity", "received_quantity", *_ORDER_DATES],
    "history": [*KEY, "date", "channel", *FIELDS],
    "stock": [*KEY, "on_hand", *(f"due_{k}" for k in range(1, 13))],
    "products": [*KEY, *LABELS, "discontinued", *Defaults.model_fields],
}
_WIDE_FIELD_PATTERNS = {
    "in_stock": r"in_?stock|availab",
    "on_hand": r"stock|inventory|on_?hand",
    "unit_cost": r"cost",
    "price": r"price",
    "promo": r"promo",
    "views": r"views",
}
"""The words in a wide file's name that tell which field its cells hold. The first match counts."""


@dataclass(frozen=True)
class TableGuess:
    """One source of the config, as guessed from a file or from one of its sheets."""

    role: Role
    path: str
    columns: dict[str, str]
    """The file's heading for each field."""
    reasons: tuple[str, ...]
    """Why it was guessed so, in clauses for the user."""
    options: dict[str, OptionValue] = field(default_factory=dict)
    """The source's other settings, such as `sheet` or `wide`."""

    def holds(self, name: str) -> bool:
        """Tell whether the table has this field, in a column or in the cells of a wide table."""
        return name in self.columns or self.options.get("wide") == name

    def with_reason(self, reason: str) -> "TableGuess":
        return replace(self, reasons=(*self.reasons, reason))

    def with_options(self, **options: OptionValue) -> "TableGuess":
        return replace(self, options=self.options | options)


def guess_tables(config: Config) -> tuple[list[TableGuess], list[str]]:
    """Return the tables in the config's folder, and a sentence on each file that is left out."""
    folder = config.file.parent
    guesses = []
    left_out = []
    for file in local_files(config, "."):
        path = file.relative_to(folder).as_posix()
        if any(part.startswith(".") for part in Path(path).parts):
            continue
        try:
            for sheet in _sheet_titles(config, path):
                sheet_guesses = _guess_sheet(config, path, sheet)
                if not sheet_guesses:
                    name = f"{path} {sheet or ''}".strip()
                    left_out.append(f"{name}: its columns are not known.")
                for guess in sheet_guesses:
                    guesses.append(guess.with_options(sheet=sheet) if sheet else guess)
        except InputError as error:
            left_out.append(str(error))
    return _merge_numbered_files(config, guesses), left_out


def _sheet_titles(config: Config, path: str) -> list[str | None]:
    """Return the titles of a workbook with several sheets, and [None] for any other file."""
    if not path.lower().endswith((".xlsx", ".xlsm", ".xls")):
        return [None]
    with closing(read_files(config, path)) as files:
        _, stream = next(files)
        content = b"".join(chunks(stream))
    if not content.startswith(EXCEL_SIGNATURES):
        return [None]
    sheets = excel_sheets(path, content, notes=[])
    return list(sheets) if len(sheets) > 1 else [None]


def _guess_sheet(config: Config, path: str, sheet: str | None) -> list[TableGuess]:
    """Return the tables that a sheet holds: none, one, or both the stock and the products."""
    cells = SourceReader(config).sheet(Source(path=path, sheet=sheet), is_known_heading)
    headings = [heading.strip() for heading in cells.header]
    name = snake_case(sheet or Path(path).stem)
    columns = {role: match_columns(headings, fields) for role, fields in _FIELDS_BY_ROLE.items()}
    history_columns = columns["history"]
    if "sku" not in history_columns:
        return []

    def cells_under(heading: str) -> pd.Series:
        return cells.whole_column(headings.index(heading))

    def guess_as(role: Role, reason: str) -> TableGuess:
        guess = TableGuess(role=role, path=path, columns=columns[role], reasons=(reason,))
        if "channel" not in guess.columns:
            return guess
        return _with_online_channels(guess, cells_under(guess.columns["channel"]))

    date_positions = np.flatnonzero(is_date(headings))
    if len(date_positions) >= 2:
        columns["history"] = match_columns(headings, [*KEY, "channel"])
        wide = _wide_field(name, cells.whole_column(date_positions[-1]))
        guess = guess_as("history", f"a column per date, with {wide} in the cells")
        return [guess.with_options(wide=wide)]

    if _is_purchase_orders(name, headings, columns):
        return [guess_as("purchase_orders", "quantities with order or delivery dates")]

    is_named_stock = re.search(r"stock|inventory", name)
    if is_named_stock and "on_hand" not in history_columns and "units" in history_columns:
        quantity_heading = history_columns.pop("units")
        history_columns["on_hand"] = quantity_heading
        columns["stock"]["on_hand"] = quantity_heading

    if "date" in history_columns and set(history_columns) & set(FIELDS):
        has_several_dates = cells_under(history_columns["date"]).nunique() > 1
        repeats_skus = cells_under(history_columns["sku"]).duplicated().any()
        if "units" in history_columns or (has_several_dates and repeats_skus):
            guess = guess_as("history", "dated rows")
            if snake_case(history_columns["date"]).startswith("week_end"):
                guess = guess.with_reason("each date ends its week").with_options(week_ending=True)
            return [guess]

    guesses = []
    if "on_hand" in columns["stock"]:
        guesses.append(guess_as("stock", "stock without a history"))
        # Beside stock, a holding cost is more likely the total than the cost per unit.
        columns["products"].pop("holding_cost", None)
    if set(columns["products"]) - set(KEY):
        guesses.append(guess_as("products", "a row per product"))
    return guesses


def _is_purchase_orders(
    name: str, headings: list[str], columns: dict[Role, dict[str, str]]
) -> bool:
    """Tell purchase orders from customers' orders, which also have quantities and order dates."""
    order_columns = columns["purchase_orders"]
    is_named_sales = re.search(r"sales|customer", name)
    has_customers = any(re.match(r"(?i)customer", heading) for heading in headings)
    if "quantity" not in order_columns or is_named_sales or has_customers:
        return False
    if "due" in order_columns or "received" in order_columns:
        return True
    is_named_orders = bool(re.search(r"purchas|(^|_)pos?($|_)|open_orders|inbound|deliver", name))
    looks_bought = "supplier" in order_columns and "price" not in columns["history"]
    return "ordered" in order_columns and (is_named_orders or looks_bought)


def _with_online_channels(guess: TableGuess, cells: pd.Series) -> TableGuess:
    """List the online channels for the user to complete, unless every label is understood."""
    labels = sorted({str(cell).strip() for cell in cells.dropna().unique()} - {""})
    if all(channel_of(label) != BOTH for label in labels):
        return guess
    online = [label for label in labels if channel_of(label) == ONLINE]
    reason = "list the channels that are online; the rest count as in store"
    return guess.with_reason(reason).with_options(online=online)


def _wide_field(name: str, cells: pd.Series) -> str:
    """Guess the field that a wide table holds, from its name and the cells of one date."""
    texts = {str(cell).strip().lower() for cell in cells.dropna()} - {""}
    if texts <= set(FLAGS) and "promo" not in name:
        return "in_stock"
    if re.search(r"sales|sold", name) and "price" not in name:
        return "units"
    for wide_field, pattern in _WIDE_FIELD_PATTERNS.items():
        if re.search(pattern, name):
            return wide_field
    return "units"


def _merge_numbered_files(config: Config, guesses: list[TableGuess]) -> list[TableGuess]:
    """Merge the guesses for files that differ only in the digits of their names.

    History files become one glob, so that later exports count too, unless it would take in other
    files. Of any other table, only the last file is kept.
    """
    groups = defaultdict(list)
    for guess in guesses:
        schema = (guess.role, str(guess.columns), str(guess.options))
        pattern = re.sub(r"\d[-_.\d]*\d|\d", "[0-9]*", glob.escape(guess.path))
        groups[pattern, schema].append(guess)
    merged = []
    for (pattern, _), group in groups.items():
        count = len(group)
        if count > 1 and group[0].role != "history":
            merged.append(group[-1].with_reason(f"the last of {count} files that are named alike"))
        elif count > 1 and count == len(local_files(config, pattern)):
            merged.append(replace(group[0], path=pattern).with_reason(f"{count} files alike"))
        else:
            merged += group
    return merged

"""Which file is which table."""

import glob
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ...core.config import Config, Defaults, Source
from ...core.errors import InputError
from ..catalog import KEY
from ..channels import BOTH, ONLINE, channel_of
from ..products import LABELS
from ..read.dates import read_dates
from ..read.files import EXCEL_MARKS, Reading
from ..read.locations import contents, local_files
from ..read.names import is_known, match_columns, snake_case
from ..read.numbers import FLAGS
from ..read.typed import excel_sheets
from ..records import FIELDS

Role = Literal["history", "products", "stock", "purchase_orders"]

_ORDER_DATES = ("ordered", "due", "received")
_FIELDS: dict[Role, list[str]] = {
    "purchase_orders": [*KEY, "supplier", "quantity", "received_quantity", *_ORDER_DATES],
    "history": [*KEY, "date", "channel", *FIELDS],
    "stock": [*KEY, "on_hand", *(f"due_{k}" for k in range(1, 13))],
    "products": [*KEY, *LABELS, "discontinued", *Defaults.model_fields],
}
_WIDE_BY_NAME = {
    "in_stock": r"in_?stock|availab",
    "on_hand": r"stock|inventory|on_?hand",
    "unit_cost": r"cost",
    "price": r"price",
    "promo": r"promo",
    "views": r"views",
}


@dataclass(frozen=True)
class Guess:
    role: Role
    path: str
    columns: dict[str, str]
    reasons: tuple[str, ...]
    options: dict[str, str | bool | list[str]] = field(default_factory=dict)

    def holds(self, name: str) -> bool:
        return name in self.columns or self.options.get("wide") == name

    def noting(self, reason: str, **options: str | bool | list[str]) -> "Guess":
        return replace(self, reasons=(*self.reasons, reason), options=self.options | options)


def guess_tables(config: Config) -> tuple[list[Guess], list[str]]:
    """The tables in the config's folder, and a sentence on each file that is left out."""
    folder = config.file.parent
    guesses = []
    left_out = []
    for file in local_files(config, "."):
        path = file.relative_to(folder).as_posix()
        if any(part.startswith(".") for part in Path(path).parts):
            continue
        try:
            for sheet in _sheets(config, path):
                found = _guess_sheet(config, path, sheet)
                guesses += [each.noting("", sheet=sheet) if sheet else each for each in found]
                if not found:
                    left_out.append(
                        f"{path} {sheet or ''}".strip() + ": its columns are not known."
                    )
        except InputError as error:
            left_out.append(str(error))
    return _merge_alike(config, guesses), left_out


def _sheets(config: Config, path: str) -> list[str | None]:
    if not path.lower().endswith((".xlsx", ".xlsm", ".xls")):
        return [None]
    _, content = next(contents(config, path))
    titles = list(excel_sheets(path, content, [])) if content.startswith(EXCEL_MARKS) else []
    return [*titles] if len(titles) > 1 else [None]


def _guess_sheet(config: Config, path: str, sheet: str | None) -> list[Guess]:
    cells = Reading(config).sheet(Source(path=path, sheet=sheet), is_known).cells
    headings = [str(each).strip() for each in cells.columns]
    name = snake_case(sheet or Path(path).stem)
    match = {role: match_columns(headings, fields) for role, fields in _FIELDS.items()}
    if "sku" not in match["history"]:
        return []

    def guess(role: Role, reason: str) -> Guess:
        found = Guess(role, path, match[role], (reason,))
        if "channel" not in found.columns:
            return found
        return _with_channels(found, cells.iloc[:, headings.index(found.columns["channel"])])

    dated = np.flatnonzero(
        ~np.isnat(read_dates(headings, day_first=True))
        | ~np.isnat(read_dates(headings, day_first=False))
    )
    if len(dated) >= 2:
        match["history"] = match_columns(headings, [*KEY, "channel"])
        wide = _wide_field(name, cells.iloc[:, dated[-1]])
        return [
            guess("history", f"a column per date, with {wide} in the cells").noting("", wide=wide)
        ]

    dates = set(match["purchase_orders"]) & set(_ORDER_DATES)
    named_orders = re.search(r"purchas|(^|_)pos?($|_)|open_orders|inbound|deliver", name)
    is_sales = re.search(r"sales|customer", name) or any(
        re.match(r"(?i)customer", h) for h in headings
    )
    if "quantity" in match["purchase_orders"] and not is_sales:
        bought = "supplier" in match["purchase_orders"] and "price" not in match["history"]
        if dates - {"ordered"} or (dates and (named_orders or bought)):
            return [guess("purchase_orders", "quantities with order or delivery dates")]

    if (
        re.search(r"stock|inventory", name)
        and "on_hand" not in match["history"]
        and "units" in match["history"]
    ):
        match["stock"]["on_hand"] = match["history"]["on_hand"] = match["history"].pop("units")
    if "date" in match["history"] and set(match["history"]) & set(FIELDS):
        days = cells.iloc[:, headings.index(match["history"]["date"])].nunique()
        repeated = cells.iloc[:, headings.index(match["history"]["sku"])].duplicated().any()
        if "units" in match["history"] or (days > 1 and repeated):
            dated_rows = guess("history", "dated rows")
            if snake_case(match["history"]["date"]).startswith("week_end"):
                return [dated_rows.noting("each date ends its week", week_ending=True)]
            return [dated_rows]
    found = [guess("stock", "stock without a history")] if "on_hand" in match["stock"] else []
    if found:  # Beside stock, a holding cost is more likely the total than the cost per unit.
        match["products"].pop("holding_cost", None)
    if set(match["products"]) - set(KEY):
        found.append(guess("products", "a row per product"))
    return found


def _with_channels(guess: Guess, cells: pd.Series) -> Guess:
    labels = sorted({str(cell).strip() for cell in cells.dropna().unique()} - {""})
    if all(channel_of(label) != BOTH for label in labels):
        return guess
    online = [label for label in labels if channel_of(label) == ONLINE]
    return guess.noting(
        "list the channels that are online; the rest count as in store", online=online
    )


def _wide_field(name: str, cells: pd.Series) -> str:
    if {str(cell).strip().lower() for cell in cells.dropna()} - {""} <= set(
        FLAGS
    ) and "promo" not in name:
        return "in_stock"
    if re.search(r"sales|sold", name) and "price" not in name:
        return "units"
    return next((wide for wide, words in _WIDE_BY_NAME.items() if re.search(words, name)), "units")


def _merge_alike(config: Config, guesses: list[Guess]) -> list[Guess]:
    """Files that differ only in the digits of their names become one glob, so later ones count."""
    groups = defaultdict(list)
    for guess in guesses:
        pattern = re.sub(r"\d[-_.\d]*\d|\d", "[0-9]*", glob.escape(guess.path))
        groups[pattern, guess.role, str(guess.columns), str(guess.options)].append(guess)
    merged = []
    for (pattern, role, *_), alike in groups.items():
        if len(alike) > 1 and role != "history":
            merged.append(alike[-1].noting(f"the last of {len(alike)} files that are named alike"))
        elif 1 < len(alike) == len(local_files(config, pattern)):
            merged.append(replace(alike[0], path=pattern).noting(f"{len(alike)} files alike"))
        else:
            merged += alike
    return merged

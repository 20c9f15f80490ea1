"""The stock and the purchase orders have locations only if the sales have."""

import json

import pandas as pd

from ..core.errors import InputError
from .catalog import KEY
from .read.formats.sources import SourceReader
from .read.table import SourceTable
from .read.unused import columns_setting


def key_columns(reader: SourceReader, has_locations: bool) -> list[str]:
    """Return the columns that a file needs to name a series."""
    return KEY if has_locations and _only_location(reader) is None else ["sku"]


def located_keys(table: SourceTable) -> pd.DataFrame:
    """Return the table's keys as text. Without locations, they are at the sales' only one."""
    keys = table.keys().astype("str")
    location = _only_location(table.reader)
    return keys if location is None else keys.replace({"location": {"": location}})


def check_locations(table: SourceTable, has_locations: bool) -> None:
    """Refuse a file with locations, if the sales have none."""
    cells = table.key_cells
    locations = cells.text("location")
    if has_locations or not (locations != "").any():
        return
    settings = columns_setting(table, {"location": ""})
    if table.role == "stock":
        settings += " and lines = true"
    heading = json.dumps(cells.heading("location"), ensure_ascii=False)
    first = json.dumps(locations[locations != ""][0], ensure_ascii=False)
    raise InputError(
        f"{cells.name} has locations, but the sales have none.\n"
        f"To add up all its locations, set {settings} under [{table.role}]. To take only some, "
        f"also set keep = {{ {heading} = [{first}] }}. If the sales do have locations, name that "
        "column under [[history]]."
    )


def _only_location(reader: SourceReader) -> str | None:
    sold = reader.spellings["location"].sold.index
    return str(sold[0]) if len(sold) == 1 else None

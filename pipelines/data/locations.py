"""The stock and the purchase orders must have locations just where the sales have."""

import json

from ..core.errors import InputError
from .catalog import KEY
from .read.cells import Cells
from .read.unused import columns_setting


def key_columns(has_locations: bool) -> list[str]:
    """Return the columns that a file needs to name a series."""
    return KEY if has_locations else ["sku"]


def check_locations(cells: Cells, has_locations: bool) -> None:
    """Refuse a file with locations, if the sales have none."""
    locations = cells.text("location")
    if has_locations or not (locations != "").any():
        return
    table = cells.table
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

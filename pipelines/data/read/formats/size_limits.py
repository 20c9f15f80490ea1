"""Limits on an input's size. They lie well above real use, and apply before memory is taken."""

from ....core.errors import InputError

MAX_SOURCE_BYTES = 128 * 2**30
"""The most that one source's files may hold together, packed or unpacked."""
MAX_WHOLE_BYTES = 2 * 2**30
"""The most that one file may hold in a format that cannot be read in blocks: Excel and JSON."""
MAX_COMPRESSION_RATIO = 300
"""How many times smaller than its content a packed file may be."""
_ALWAYS_UNPACKED_BYTES = 2**27
"""Content up to this size is unpacked at any ratio."""
MAX_FILES = 20_000
MAX_ROWS = 2_000_000_000
"""The most rows in one file or query. A row's number must fit into 31 bits."""
MAX_WHOLE_ROWS = 100_000_000
"""The most rows of a table that is held whole, such as the products."""
MAX_ROW_BYTES = 2**25
MAX_SHEET_CELLS = 50_000_000
MAX_JSON_CELLS = 10 * MAX_SHEET_CELLS
MAX_CELLS = 2_000_000_000
"""The most series x periods that a history may have."""
MAX_YEARS = 40


def check_size(
    name: str,
    size: int,
    limit: int,
    unit: str,
    cure: str = "Export less history, or split the catalog.",
) -> None:
    """Refuse the input `name` if its size, counted in `unit`, is over the limit."""
    if size > limit:
        raise InputError(f"{name}: {size:,} {unit} or more, over the limit of {limit:,}.\n{cure}")


def check_unpacked(name: str, unpacked_bytes: int, packed_bytes: int, most_bytes: int) -> None:
    """Refuse a packed file whose content is too large, in itself or for the file's size."""
    limit = min(most_bytes, max(MAX_COMPRESSION_RATIO * packed_bytes, _ALWAYS_UNPACKED_BYTES))
    check_size(name, unpacked_bytes, limit, "bytes when unpacked")

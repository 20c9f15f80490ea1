"""Sizes well above real use, refused before memory is taken for them."""

from ...core.errors import InputError

MAX_SOURCE_BYTES = 2 * 2**30
"""Of one source's files together, packed or unpacked."""
MAX_PACKING = 300
"""Times smaller than its content that a large packed file may be."""
MAX_FILES = 20_000
MAX_ROWS = 100_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_CELLS = 100_000_000
"""Series x periods."""
MAX_YEARS = 40


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: {size:,} {unit} or more, over the limit of {limit:,}.\n"
            "Export less history, or split the catalog."
        )


def check_unpacked(name: str, size: int, packed: int) -> None:
    limit = min(MAX_SOURCE_BYTES, max(MAX_PACKING * packed, 2**27))
    check_size(name, size, limit, "bytes when unpacked")

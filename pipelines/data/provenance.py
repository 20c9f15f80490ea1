"""Where the data came from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SourceRead:
    source: str
    files: int
    rows: int
    columns: dict[str, str]
    """Our name, and the file's."""
    unused: tuple[str, ...] = ()
    """The headings of the columns that were not read."""

"""A source's cells as they were exported, with its columns matched to our fields."""

from collections.abc import Collection

import numpy as np

from ...core.config import Config
from ...core.errors import InputError
from ...core.source_schema import Source
from ...core.spelling import nearest_name
from .dates import is_date
from .headings import normalize_heading
from .ledger import Measure
from .sources import SourceReader, source_name
from .vocabulary import suggest_columns

Column = str | int
"""A field's name, or the position of a column that has none, such as a date in a wide table."""

_MEASURES: dict[str, Measure] = {"stock": "on_hand", "purchase_orders": "on_order"}


class RawTable:
    """The sheet of one source, and which of its columns holds each field.

    `fields` are all that this kind of table may have, and `required` those that it must have.
    """

    def __init__(
        self,
        reader: SourceReader,
        source: Source,
        fields: Collection[str],
        required: Collection[str],
    ) -> None:
        self.source = source
        self.reader = reader
        self.role = _role_of(source, reader.config)
        self._check_configured_fields(fields)
        expected = {field: source.columns.get(field, field) for field in fields}
        normalized = {normalize_heading(heading) for heading in expected.values()}
        self.sheet = reader.sheet(source, lambda cell: normalize_heading(cell) in normalized)
        self.name = self.sheet.name
        self.header = [heading.strip() for heading in self.sheet.header]
        self.positions = self._find_columns(expected, required)
        """The position of each field's column, for the fields that the source has."""
        self.ledger = reader.ledger(self.name, self._measure())
        self.unused = self._unused_columns()
        """The positions of the columns that are not read."""

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def position(self, column: Column) -> int:
        return self.positions[column] if isinstance(column, str) else column

    def is_ignored(self, position: int) -> bool:
        """Tell whether the source's `ignore` setting lists the column."""
        ignored = map(normalize_heading, self.source.ignore)
        return normalize_heading(self.header[position]) in ignored

    def _measure(self) -> Measure:
        has_sales = "units" in self or getattr(self.source, "wide", None) == "units"
        if self.role == "history" and has_sales:
            return "sold"
        return _MEASURES.get(self.role, "other")

    def _check_configured_fields(self, fields: Collection[str]) -> None:
        """Refuse a key of the source's `columns` setting that is not one of `fields`."""
        if unknown := self.source.columns.keys() - fields:
            field = unknown.pop()
            place = f"{self.reader.config.file.name}, columns of {source_name(self.source)}"
            raise InputError(
                f'{place}: "{field}" is not one of our names. {nearest_name(field, fields)} '
                'Write ours = "the file\'s".'
            )

    def _find_columns(self, expected: dict[str, str], required: Collection[str]) -> dict[str, int]:
        """Return the position of each field's column, given the heading expected for each field.

        A field that the config does not map takes neither an ignored column nor a mapped one.
        """
        mapped_headings = {normalize_heading(heading) for heading in self.source.columns.values()}
        positions = {}
        for field, heading in expected.items():
            is_mapped = field in self.source.columns
            candidates = [
                position
                for position in self._positions_of(heading)
                if is_mapped or not self.is_ignored(position)
            ]
            if len(candidates) > 1:
                raise InputError(
                    f'{self.name}: {len(candidates)} columns are "{heading}". Keep one.'
                )
            if candidates and (is_mapped or normalize_heading(heading) not in mapped_headings):
                positions[field] = candidates[0]
            elif is_mapped or field in required:
                raise InputError(
                    f'{self.name}: no column "{heading}". {self._suggestion(field, expected)}\n'
                    f'Name the right one with columns = {{ {field} = "..." }}.'
                )
        return positions

    def _positions_of(self, heading: str) -> list[int]:
        """Return the columns with exactly this heading, else those with the same normal form."""
        exact = [n for n, actual in enumerate(self.header) if actual == heading.strip()]
        if exact:
            return exact
        normalized = normalize_heading(heading)
        return [n for n, text in enumerate(self.header) if normalize_heading(text) == normalized]

    def _suggestion(self, field: str, expected: dict[str, str]) -> str:
        """Return a sentence that suggests a column for a field whose heading was not found."""
        taken = {normalize_heading(heading) for heading in expected.values()}
        taken.remove(normalize_heading(expected[field]))
        free = [heading for heading in self.header if normalize_heading(heading) not in taken]
        if suggested := suggest_columns(free, [field]).get(field):
            return f'Did you mean "{suggested}"?'
        return nearest_name(expected[field], self.header)

    def _unused_columns(self) -> list[int]:
        """Return the positions that no field has, but for the dates of a wide table."""
        unmatched = [n for n in range(len(self.header)) if n not in self.positions.values()]
        if not getattr(self.source, "wide", None):
            return unmatched
        dated = is_date([self.header[n] for n in unmatched], self.source.date_format)
        return [unmatched[index] for index in np.flatnonzero(~dated)]


def _role_of(source: Source, config: Config) -> str:
    """Return the config's table that a source is. Any other holds sales."""
    for role in ("products", "stock", "purchase_orders", "bundles"):
        if source is getattr(config, role):
            return role
    return "history"

"""A source's cells, with its columns matched to our fields and reshaped as its settings say."""

from collections.abc import Collection
from functools import cached_property
from pathlib import PurePosixPath

import numpy as np

from ...core.config import Config
from ...core.errors import InputError
from ...core.source_schema import Source
from ...core.spelling import nearest_name
from .field_columns import ColumnFinder, expected_headings, rule_headings
from .formats.sources import SourceReader, source_name
from .language.headings import IsWanted, normalize_heading
from .ledger import Measure
from .presets import Role, find_presets, with_preset_rules
from .rows.derived import (
    fixed_column,
    join_date,
    join_names,
    joined_column,
    pattern_fault,
    sku_column,
)
from .rows.shaped_sheet import Derivation, ShapedSheet
from .values.dates import is_date

Column = str | int
"""A field's name, or the position of a column that has none, such as a date in a wide table."""

TEXT_FIELDS = ("sku", "location", "category", "brand", "supplier", "channel", "bundle")
DATE_FIELDS = ("date", "ordered", "due", "received")
COUNT_FIELDS = ("units", "on_hand", "committed", "on_order", "quantity", "received_quantity")
_MEASURES: dict[Role, Measure] = {"stock": "on_hand", "purchase_orders": "on_order"}
_OTHER_ROLES: tuple[Role, ...] = ("products", "stock", "purchase_orders", "bundles")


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
        self.reader = reader
        self.role = role_of(source, reader.config)
        self.configured = source
        _check_settings(source, fields, reader.config)
        self.sheet = reader.sheet(source, _wanted_headings(source, fields))
        self.name = self.sheet.name
        self.header = [heading.strip() for heading in self.sheet.header]
        """The files' headings, and then a name for each column that is derived from those."""
        self.source, remarks = with_preset_rules(source, self.header, self.role, self.sheet.varies)
        """The source as it is `configured`, with the settings that its cells imply."""
        reader.notes += [f"{self.name}: {remark}" for remark in remarks]
        self.finder = ColumnFinder(self.name, tuple(self.header), self.source)
        self.parts = self.finder.field_positions(fields)
        """The files' columns of each field. Several of numbers are combined when they are read."""
        named = {
            key: [self.finder.position(heading, key) for heading in headings]
            for key, headings in rule_headings(self.source).items()
        }
        if named["location_columns"]:
            self.parts["on_hand"] = named["location_columns"]
        self.positions = {field: parts[0] for field, parts in self.parts.items()}
        """The position of each field's column, for the fields that the source has."""
        self.unused = self._unused_columns([*self.parts.values(), *named.values()])
        """The positions of the columns that are not read."""
        blanks = self.source.blanks or ()
        self.shaped = ShapedSheet(self.sheet, named["carry"], blanks, self.positions.get("items"))
        self._derive_columns(named["sku_fallback"])
        if "sku" in required and "sku" not in self and (sku := self._only_product()):
            self._derive("sku", f"always {sku}", fixed_column(sku))
        for field in required:
            if field not in self:
                raise self.finder.missing(field, field, fields)
        self.ledger = reader.ledger(self.name, self._measure())

    def __contains__(self, field: str) -> bool:
        return field in self.positions

    def position(self, column: Column) -> int:
        return self.positions[column] if isinstance(column, str) else column

    def is_ignored(self, position: int) -> bool:
        """Tell whether the source's `ignore` setting lists the column."""
        return position < len(self.sheet.header) and self.finder.is_ignored(position)

    @property
    def overlooked(self) -> dict[str, int]:
        """By heading: the position of each `unused` column that the config does not ignore."""
        return {self.header[n]: n for n in self.unused if not self.is_ignored(n)}

    @cached_property
    def is_known_export(self) -> bool:
        """Whether a preset describes these headings as this kind of table."""
        return any(preset.role == self.role for preset in find_presets(self.header))

    def parts_of(self, column: Column) -> list[int]:
        """Return the position of a column, or those of a field that is several of numbers."""
        position = self.position(column)
        parts = self.parts.get(column, []) if isinstance(column, str) else []
        return parts if position in parts else [position]

    def heading_of(self, field: str) -> str:
        """Return what a field is read from, in a few words."""
        return self._joined_headings(self.parts_of(field))

    def _derive_columns(self, sku_fallback: list[int]) -> None:
        if "items" in self:
            self._add_items()
        for field, parts in self.parts.items():
            if len(parts) > 1 and field in TEXT_FIELDS + DATE_FIELDS:
                join = join_names if field in TEXT_FIELDS else join_date
                self._derive(field, self._joined_headings(parts), joined_column(parts, join))
        for field, value in self.source.fixed.items():
            self._derive(field, f"always {value}", fixed_column(value))
        if sku_fallback or ("sku" in self and self.source.sku_pattern):
            own = self.positions.get("sku")
            names = [self._joined_headings(sku_fallback)] if sku_fallback else []
            heading = " or ".join(names if own is None else [self.header[own], *names])
            self._derive("sku", heading, sku_column(own, sku_fallback, self.source.sku_pattern))

    def _add_items(self) -> None:
        """Take the sku and units from the list of items. No amount of money is one item's."""
        for field in ("sku", "units", "price", "revenue", "unit_cost"):
            if self.source.headings_of(field):
                raise InputError(
                    f"{self.name}: a row's items may be several products, so it has no one "
                    f"{field}.\nRemove {field} or items from its columns."
                )
            self.positions.pop(field, None)
            self.unused += self.parts.pop(field, [])
        for field in ("sku", "units"):
            self.positions[field] = len(self.header)
            self.header.append(self.header[self.positions["items"]])

    def _derive(self, field: str, heading: str, derivation: Derivation) -> None:
        self.positions[field] = self.shaped.derive(derivation)
        self.header.append(heading)

    def _joined_headings(self, positions: list[int]) -> str:
        return " + ".join(self.header[n] or f"column {n + 1}" for n in positions)

    def _only_product(self) -> str | None:
        """Return the sku of a file in which no column could hold one, if it is plain which it is.

        The first sales are named after their file, and later tables after those.
        """
        has_candidates = any(self.header[n] and not self.is_ignored(n) for n in self.unused)
        if len(self.sheet.files) > 1 or (has_candidates and "sku" not in self.source.columns):
            return None
        sold = self.reader.spellings["sku"].sold.index
        if "units" not in self:
            return str(sold[0]) if len(sold) == 1 else None
        return None if len(sold) else PurePosixPath(self.sheet.files[0]).name.split(".")[0]

    def _measure(self) -> Measure:
        has_sales = "units" in self or getattr(self.source, "wide", None) == "units"
        if self.role == "history" and has_sales:
            return "sold"
        return _MEASURES.get(self.role, "other")

    def _unused_columns(self, used: list[list[int]]) -> list[int]:
        """Return the positions that no setting has, but for the dates of a wide table."""
        unmatched = sorted(set(range(len(self.header))).difference(*used))
        if not getattr(self.source, "wide", None):
            return unmatched
        dated = is_date([self.header[n] for n in unmatched], self.source.date_format)
        return [unmatched[index] for index in np.flatnonzero(~dated)]


def role_of(source: Source, config: Config) -> Role:
    """Return the config's table that a source is. Any other holds sales."""
    return next((role for role in _OTHER_ROLES if source is getattr(config, role)), "history")


def _wanted_headings(source: Source, fields: Collection[str]) -> IsWanted:
    """Return the test for a heading that each of the source's files must have, if any has it."""
    expected = expected_headings(source, fields)
    if "revenue" not in source.columns:
        expected.pop("revenue", None)
    named = [*expected.values(), *rule_headings(source).values()]
    normalized = {normalize_heading(heading) for headings in named for heading in headings}
    return lambda cell: normalize_heading(cell) in normalized


def _check_settings(source: Source, fields: Collection[str], config: Config) -> None:
    """Refuse the settings that this kind of table cannot have, whatever its files hold."""
    file = config.file.name
    name = source_name(source)
    for key, named in (("columns", source.columns), ("fixed", source.fixed)):
        for field in named:
            if field not in fields:
                raise InputError(
                    f'{file}, {key} of {name}: "{field}" is not one of our names. '
                    f'{nearest_name(field, fields)} Write ours = "the file\'s".'
                )
    for field in source.columns:
        may_be_several = field in (*TEXT_FIELDS, *DATE_FIELDS, *COUNT_FIELDS, "revenue", "promo")
        if len(source.headings_of(field)) > 1 and not may_be_several:
            raise InputError(f"{file}, columns of {name}: {field} is one column. Name only one.")
    if source.sku_pattern is not None and (fault := pattern_fault(source.sku_pattern)):
        raise InputError(
            f"{file}, sku_pattern of {name}: {fault}.\nGive a regular expression with the sku in "
            "brackets, as '^(\\w+) '."
        )

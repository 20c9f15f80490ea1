"""Find the columns that a source's settings name, or that have our fields' own names."""

from collections.abc import Collection, Sequence

from ...core.errors import InputError
from ...core.source_schema import CellValues, Source
from ...core.spelling import nearest_name
from .language.headings import normalize_heading
from .language.vocabulary import suggest_columns

ONLY_IF_MAPPED = ("uom", "uom_size", "out_of_stock", "items")
"""Columns of these names may mean something else, and would change every number."""


def conditions(values: CellValues | list[CellValues] | None) -> list[CellValues]:
    """Return a setting such as `keep` as a list of tables, without the empty ones."""
    return [each for each in (values if isinstance(values, list) else [values]) if each]


def rule_headings(source: Source) -> dict[str, list[str]]:
    """Return, by key, the headings that the settings name beyond `columns`."""
    headings = {
        key: [heading for each in conditions(getattr(source, key, None)) for heading in each]
        for key in ("keep", "drop", "refunds")
    }
    return headings | {
        "carry": source.carry or [],
        "sku_fallback": source.sku_fallback or [],
        "location_columns": list(getattr(source, "location_columns", {}).values()),
    }


def expected_headings(source: Source, fields: Collection[str]) -> dict[str, list[str]]:
    """Return the headings to look for, for each of the fields that is read from a column."""
    expected = {}
    for field in fields:
        is_asked_for = field not in ONLY_IF_MAPPED or (field == "uom" and bool(source.uom_sizes))
        if field in source.columns:
            expected[field] = source.headings_of(field)
        elif is_asked_for and field not in source.fixed:
            expected[field] = [field]
    return {field: headings for field, headings in expected.items() if headings}


class ColumnFinder:
    """Looks headings up in the header of the source that messages call `name`."""

    def __init__(self, name: str, header: Sequence[str], source: Source) -> None:
        self._name = name
        self._header = header
        self._source = source

    def is_ignored(self, position: int) -> bool:
        """Tell whether the source's `ignore` setting lists the column."""
        ignored = map(normalize_heading, self._source.ignore)
        return normalize_heading(self._header[position]) in ignored

    def position(self, heading: str, key: str) -> int:
        """Return the column that the setting `key` names."""
        position = self._only(heading, self._candidates(heading))
        if position is None:
            raise InputError(
                f'{self._name}: no column "{heading}", which {key} names. '
                f"{nearest_name(heading, self._header)}\nCorrect it there, or export that column."
            )
        return position

    def field_positions(self, fields: Collection[str]) -> dict[str, list[int]]:
        """Return the columns of each field that the source has.

        A field that the config does not map takes neither an ignored column nor a mapped one.
        """
        expected = expected_headings(self._source, fields)
        mapped = {
            normalize_heading(heading)
            for field in self._source.columns
            for heading in self._source.headings_of(field)
        }
        positions: dict[str, list[int]] = {}
        for field, headings in expected.items():
            is_mapped = field in self._source.columns
            for heading in headings:
                candidates = self._candidates(heading)
                if not is_mapped:
                    candidates = [each for each in candidates if not self.is_ignored(each)]
                position = self._only(heading, candidates)
                if position is None and is_mapped:
                    raise self.missing(field, heading, fields)
                if position is not None and (is_mapped or normalize_heading(heading) not in mapped):
                    positions.setdefault(field, []).append(position)
        return positions

    def missing(self, field: str, heading: str, fields: Collection[str]) -> InputError:
        """Return the error for a field whose heading is not there, with a column that may be it."""
        others = expected_headings(self._source, set(fields) - {field}).values()
        taken = {normalize_heading(each) for headings in others for each in headings}
        free = [each for each in self._header if normalize_heading(each) not in taken]
        suggestion = nearest_name(heading, self._header)
        if suggested := suggest_columns(free, [field]).get(field):
            suggestion = f'Did you mean "{suggested}"?'
        cure = f'Name the right one with columns = {{ {field} = "..." }}'
        if field in ("sku", "location"):
            cure += f', or one {field} for all rows with fixed = {{ {field} = "..." }}'
        return InputError(f'{self._name}: no column "{heading}". {suggestion}\n{cure}.')

    def _only(self, heading: str, candidates: list[int]) -> int | None:
        if len(candidates) > 1:
            raise InputError(
                f'{self._name}: {len(candidates)} columns are "{heading}". Keep one, or name it by '
                f'its place, as "column {candidates[0] + 1}".'
            )
        return candidates[0] if candidates else None

    def _candidates(self, heading: str) -> list[int]:
        """Return the columns with exactly this heading, else its normal form, else that number."""
        header = self._header
        normalized = normalize_heading(heading)
        exact = [n for n, text in enumerate(header) if text == heading.strip()]
        alike = [n for n, text in enumerate(header) if normalize_heading(text) == normalized]
        numbered = [n for n in range(len(header)) if normalized == f"column_{n + 1}"]
        return exact or alike or numbered

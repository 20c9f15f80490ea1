"""Tell which export a file is, and expand that to the config keys that read it."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, get_args

from ....core.source_schema import CellValues
from .header import Header
from .schema import Export, Layer, Role, exports

Settings = dict[str, Any]
"""Keys of a source, as in backstock.toml."""

_NEEDED: dict[Role, list[set[str]]] = {
    "history": [{"date"}, {"units", "items", "on_hand"}],
    "stock": [{"on_hand", "location_columns"}],
    "products": [{"price", "unit_cost", "category", "brand", "supplier", "discontinued"}],
    "purchase_orders": [{"quantity"}, {"ordered", "due"}],
    "bundles": [{"bundle"}, {"quantity"}],
}
"""A file serves in a role if it has a product's key, and one of each set of fields or keys."""
_PRODUCT_KEYS = {"sku", "sku_fallback", "items"}


@dataclass(frozen=True)
class Preset:
    """How a recognised export is read as one table of the config."""

    system: str
    """Such as "Shopify"."""
    export: str
    """Such as "order export"."""
    role: Role
    notes: tuple[str, ...]
    """What the user should know of this file, in sentences."""
    definition: Export = field(repr=False, compare=False)

    @property
    def title(self) -> str:
        return self.definition.title

    def settings(self, headings: Sequence[str]) -> Settings:
        """Return the source's keys, apart from `path`, for a file with these headings.

        A field that is "" under `columns` is turned off on purpose, and should not be guessed.
        """
        header = Header(self.definition, headings)
        merged: Settings = {}
        for layer in _layers(self.definition, self.role, header):
            for key, value in deepcopy(layer.keys).items():
                earlier = merged.get(key)
                both_tables = isinstance(earlier, dict) and isinstance(value, dict)
                merged[key] = merged[key] | value if both_tables else value
        resolved = {key: _resolve(key, value, header) for key, value in merged.items()}
        return {key: value for key, value in resolved.items() if value not in ({}, [])}


def find_presets(headings: Sequence[str]) -> list[Preset]:
    """Return a preset for each table that the file gives, if it is an export that we know."""
    export = _find_export(headings)
    if export is None:
        return []
    header = Header(export, headings)
    presets = [
        Preset(
            system=export.system,
            export=export.export,
            role=role,
            notes=tuple(note for layer in _layers(export, role, header) for note in layer.notes),
            definition=export,
        )
        for role in get_args(Role)
    ]
    return [preset for preset in presets if _serves(preset.role, preset.settings(headings))]


def find_refusal(headings: Sequence[str]) -> str | None:
    """Return the cause and cure, if the file is an export that would be misread by any keys."""
    export = _find_export(headings)
    if export is None or not export.refusal:
        return None
    return f"it is {export.title}: {export.refusal}."


def _find_export(headings: Sequence[str]) -> Export | None:
    """Return the export with the longest signature that the file has."""
    best = max(exports(), key=lambda export: _fit(export, headings))
    return best if _fit(best, headings) else None


def _fit(export: Export, headings: Sequence[str]) -> int:
    """Return the length of the export's longest signature that the file has; 0 without any."""
    header = Header(export, headings)
    fitting = [each for each in export.signatures if header.fits(each, export.unless)]
    return max(map(len, fitting), default=0)


def _layers(export: Export, role: Role, header: Header) -> list[Layer]:
    return [layer for layer in export.layers(role) if header.fits(layer.when, layer.unless)]


def _serves(role: Role, settings: Settings) -> bool:
    fields = [name for name, heading in settings.get("columns", {}).items() if heading]
    given = {*fields, *settings}
    return all(given & choices for choices in (_PRODUCT_KEYS, *_NEEDED[role]))


def _resolve(key: str, value: Any, header: Header) -> Any:
    """Return a key's value with the file's own headings, and without the columns that it lacks."""
    if key == "columns":
        return _columns(value, header)
    if key in ("carry", "sku_fallback", "ignore"):
        return header.find(value)
    if key == "keep" and isinstance(value, list):
        return [rule for each in value if (rule := _cell_values(each, header))]
    if key in ("keep", "drop", "refunds"):
        return _cell_values(value, header)
    if key == "location_columns":
        return next(filter(None, map(header.matching, value)), {})
    return value


def _columns(columns: dict[str, str | list[str]], header: Header) -> dict[str, str | list[str]]:
    resolved: dict[str, str | list[str]] = {}
    for name, headings in columns.items():
        if headings == "":
            resolved[name] = ""
        elif found := header.find([headings] if isinstance(headings, str) else headings):
            resolved[name] = found if len(found) > 1 else found[0]
    return resolved


def _cell_values(rule: CellValues, header: Header) -> CellValues:
    listed = {name: values for name, values in rule.items() if values}
    return {heading: values for name, values in listed.items() for heading in header.find([name])}

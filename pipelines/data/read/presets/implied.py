"""Give a hand-written source the row rules of the export that its file is."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ....core.source_schema import Source
from ..language.headings import normalize_heading
from .header import Header
from .preset import Preset, Settings, find_presets, find_refusal
from .schema import Role

AnySource = TypeVar("AnySource", bound=Source)

_ROW_RULES = ("carry", "drop", "keep", "refunds", "blanks")


def with_preset_rules(
    source: AnySource, headings: Sequence[str], role: Role, varies: Callable[[int], bool]
) -> tuple[AnySource, list[str]]:
    """Return the source with what its export implies, and a sentence on each field that changed.

    What the config states stays, and so do the skus. Rows that the rules leave out need no sentence
    here, as the ledger counts them. Nor does an unread column, unless it `varies` (by position).
    """
    preset = next((each for each in find_presets(headings) if each.role == role), None)
    if preset is None:
        refusal = find_refusal(headings) if role == "history" else None
        return source, [refusal] if refusal else []
    ignored = set(map(normalize_heading, source.ignore))
    in_use = ["" if normalize_heading(heading) in ignored else heading for heading in headings]
    columns, sentences = _corrected_columns(source, preset, in_use, varies)
    rules = _missing_rules(source, preset.settings(in_use))
    has_receipts = source.headings_of("received") or "received" in map(normalize_heading, in_use)
    if role == "purchase_orders" and has_receipts:
        rules.pop("drop", None)  # Closed orders are wanted then, for their lead times.
    return source.model_copy(update={"columns": columns, **rules}), sentences


def _missing_rules(source: Source, settings: Settings) -> Settings:
    """Return the preset's row rules that the source leaves open, but for any that alter a sku."""
    rules = {
        key: settings[key]
        for key in _ROW_RULES
        if key in settings and getattr(source, key, ()) is None
    }
    sku_parts = [*(source.headings_of("sku") or ["sku"]), *(source.sku_fallback or [])]
    if len(sku_parts) > 1:
        rules.pop("blanks", None)
    carried = set(map(normalize_heading, rules.get("carry", [])))
    if carried & set(map(normalize_heading, sku_parts)):
        del rules["carry"]
    return rules


def _corrected_columns(
    source: Source, preset: Preset, headings: Sequence[str], varies: Callable[[int], bool]
) -> tuple[dict[str, str | list[str]], list[str]]:
    """Return `columns` without the fields that would be misread, and a sentence on each."""
    columns = dict(source.columns)
    sentences = []
    totals = Header(preset.definition, headings).find(preset.definition.line_totals)
    price = [normalize_heading(heading) for heading in source.headings_of("price")]
    for total in totals:
        is_price = price == [normalize_heading(total)]
        if preset.role == "history" and is_price and "revenue" not in columns:
            columns |= {"price": "", "revenue": total}
            sentences.append(
                f'In {preset.title}, "{total}" is a line\'s total, so it is read as revenue, '
                "and not as price."
            )
    mapped = {normalize_heading(each) for name in columns for each in source.headings_of(name)}
    unmapped = {normalize_heading(each): each for each in headings}
    for name in preset.definition.misleading:
        if name in unmapped and name not in mapped and not _is_stated(source, name):
            columns[name] = ""
            if not varies(headings.index(unmapped[name])):
                continue
            sentences.append(
                f'In {preset.title}, "{unmapped[name]}" does not give every row\'s {name}, so it '
                f'is not read. Add {name} = "" to columns; or, to read it, '
                f'{name} = "{unmapped[name]}".'
            )
    return columns, sentences


def _is_stated(source: Source, field: str) -> bool:
    """Tell whether the config says anything of the field."""
    own_keys = {"channel", "online"} if field == "channel" else set()
    return field in source.columns | source.fixed or bool(own_keys & source.model_fields_set)

"""Write guessed tables as a commented backstock.toml. What comes from a file stays text."""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ...core.config import CONFIRM, mark_name
from .choice import Choice
from .table_guess import TableGuess

_FIRST_KEYS = ("path", "sheet", "columns", "fixed", "sku_fallback")
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028\u2029]"


def table_lines(table: TableGuess) -> list[str]:
    """Return a source's table, with its open choices marked. One that is left out is a comment."""
    lines = ["[[history]]" if table.role == "history" else f"[{table.role}]"]
    unplaced = list(table.choices)
    for key, value in _keys(table):
        line = f"{key} = {toml_value(value)}"
        marked = [each for each in unplaced if each.key == key and not table.left_out]
        if marked:
            unplaced.remove(marked[0])
            lines += [f"{line}  {CONFIRM}: {_one_line(marked[0].question)}", *_options(marked[0])]
        else:
            lines.append(line)
    if table.left_out:
        lines = [comment(f"Left out, {table.name}: {table.left_out}."), *map(comment, lines)]
    else:
        lines = [comment(f"{describe(table)}."), *map(comment, table.notes), *lines]
    for choice in unplaced:
        name = _one_line(choice_name(table, choice))
        lines += [f"{CONFIRM} ({name}): {_one_line(choice.question)}", *_options(choice)]
    return lines


def choice_name(table: TableGuess, choice: Choice) -> str:
    """Return what warnings call an open choice."""
    if table.left_out:
        return f"leaving out {table.name}"
    return mark_name(choice.key, table.settings["path"])


def describe(table: TableGuess) -> str:
    """Say what a table is taken for, and why."""
    kind = "sales" if table.is_sales else table.role.replace("_", " ")
    origin = f", from {table.preset.title}" if table.preset else ""
    reasons = f": {'; '.join(table.reasons)}" if table.reasons else ""
    return f"{table.name} holds {kind}{origin}{reasons}"


def comment(text: str) -> str:
    """Return the text as a TOML comment, which is no mark whatever it begins with."""
    return "# " + re.sub(r"^CONFIRM", "'CONFIRM", _one_line(text))


def toml_value(value: Any) -> str:
    """Return the value as TOML. JSON is the same for scalars, but leaves some controls bare."""
    if isinstance(value, dict):
        return f"{{ {toml_pairs(value.items())} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(_CONTROL, lambda match: f"\\u{ord(match[0]):04x}", text)


def toml_pairs(pairs: Iterable[tuple[str, Any]]) -> str:
    return ", ".join(f"{_toml_key(key)} = {toml_value(value)}" for key, value in pairs)


def _keys(table: TableGuess) -> Sequence[tuple[str, Any]]:
    """Return the keys in the order of writing. Columns in doubt get a line each, for the mark."""
    keys: list[tuple[str, Any]] = []
    for key in dict.fromkeys([*_FIRST_KEYS, *table.settings]):
        if key not in table.settings:
            continue
        value = table.settings[key]
        if any(choice.key.startswith(f"{key}.") for choice in table.choices):
            keys += [(f"{key}.{_toml_key(name)}", each) for name, each in value.items()]
        else:
            keys.append((key, value))
    return keys


def _options(choice: Choice) -> list[str]:
    """Return comments on the option that was taken, and on how to take each of the others."""
    taken, *others = choice.options
    lines = [comment(f"  Taken: {taken.label}")]
    for option in others:
        changes = toml_pairs(_set_keys(option.settings).items())
        how = "remove this table" if option.leaves_out else changes
        lines.append(comment(f"  Or: {option.label}" + (f"  ->  {how}" if how else "")))
    return lines


def _set_keys(settings: dict[str, Any]) -> dict[str, Any]:
    """Return an option's keys without those that it removes."""
    inner = {
        key: _set_keys(value) if isinstance(value, dict) else value
        for key, value in settings.items()
    }
    return {key: value for key, value in inner.items() if value not in (None, {})}


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def _one_line(text: str) -> str:
    return re.sub(f"{_CONTROL}+", " ", text)

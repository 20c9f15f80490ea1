"""Word the errors that pydantic finds in a config, so that each names place, cause and cure."""

from typing import Any, get_args

from pydantic_core import ErrorDetails

from .config_schema import HOLDING_RATE_CURE, ConfigSchema
from .redaction import without_secrets
from .spelling import nearest_name

_REQUIRED_KEY_EXAMPLES = {
    "period": 'period = "week" (or "day", "month") at the top',
    "history": '[[history]] with path = "sales.csv"',
}
_SHARE_KEYS = ("margin", "min_margin", "max_change", "salvage")
"""The keys whose value is from 0 to 1, and so is often written as a percentage by mistake."""


def explain_error(error: ErrorDetails) -> str:
    """Return the message for one validation error, without the file's name."""
    *tables, key = [part for part in error["loc"] if isinstance(part, str)]
    # Of several [[history]] tables, this says which one is meant.
    ordinal = "".join(f" number {part + 1}" for part in error["loc"][:2] if isinstance(part, int))
    place = f" in [{'.'.join(tables)}]{ordinal}" if tables else ""
    if error["type"] == "missing":
        return f'the key "{key}" is missing{place}. Add {_REQUIRED_KEY_EXAMPLES[key]}.'
    if error["type"] == "extra_forbidden":
        return f'unknown key "{key}"{place}. {_suggest_key(tables, key)}'
    if error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
        where = key if key == "workspace" else f"in [{key}]{ordinal},"
        full_stop = "" if cause[-1] in ".?" else "."
        return f"{where} {cause}{full_stop}"
    if key == "name" and error["type"] == "string_pattern_mismatch":
        return "name may hold up to 60 letters and digits, with spaces, dots or dashes between."
    if key == "history" and error["type"] == "list_type":
        return "write [[history]] with two pairs of brackets: there can be several."
    return _explain_value(error, key, place)


def _explain_value(error: ErrorDetails, key: str, place: str) -> str:
    """Return the message for a value of the wrong type, or out of range."""
    value = without_secrets(repr(error["input"]))
    rule = error["msg"].replace("Input", "it")
    if error["type"] == "model_type":
        rule = rule.removesuffix("Config")  # It ends with a class's name; users know the table's.
    is_too_high = error["type"] in ("less_than", "less_than_equal")
    may_be_percentage = is_too_high or "%" in value
    if key == "holding_rate" and may_be_percentage:
        return f"{key} = {value}{place} looks like a percentage. {HOLDING_RATE_CURE}"
    message = f"{key} = {value}{place}: {rule}."
    if key in _SHARE_KEYS and may_be_percentage:
        return f"{message} It is a share: write 0.1 for 10%."
    return message


def _suggest_key(tables: list[str], key: str) -> str:
    """Say in which table an unknown key belongs, or else which key of this table was meant."""
    paths = [[table] for table in ConfigSchema.model_fields] + [["pricing", "ucb_ssp"]]
    homes = [f"under [{'.'.join(path)}]" for path in paths if key in _keys_of(path)]
    if key in ConfigSchema.model_fields:
        homes.append("at the top, before the first table")
    if homes:
        return f"It belongs {' or '.join(homes)}."
    suggestion = nearest_name(key, _keys_of(tables))
    if suggestion.endswith(('"lead_time"?', '"review_period"?')):
        return f'{suggestion} It counts periods: weeks, if period is "week".'
    return suggestion


def _keys_of(path: list[str]) -> list[str]:
    """Return the keys of the table at `path`, such as ["pricing", "ucb_ssp"]. A value has none."""
    fields: Any = ConfigSchema.model_fields
    for table in path:
        annotation = fields[table].annotation
        inner = get_args(annotation)  # Of `list[Model]` and of `Model | None`.
        model = inner[0] if inner else annotation
        fields = getattr(model, "model_fields", {})
    return list(fields)

"""One source of the config, as it is guessed step by step from a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.source_schema import Headings
from ..read.presets import Preset, Role
from .choice import Choice, Option, Settings
from .sample import Sample

Answers = Mapping[tuple[str, str], Option]
"""What the user has chosen, by a table's name and the question."""

_REQUIRED = ("sku", "date", "units", "on_hand", "quantity", "bundle")
_ACCUMULATED = ("drop", "refunds")
"""The keys whose lists of values grow with each change. Any other list is replaced."""


@dataclass(frozen=True, eq=False)
class TableGuess:
    """The keys of one source, with the reasons for them and the choices that are still open."""

    role: Role
    sample: Sample
    settings: Settings
    answers: Answers
    preset: Preset | None = None
    reasons: tuple[str, ...] = ()
    """Why it was guessed so, in clauses for the user."""
    notes: tuple[str, ...] = ()
    """Sentences that only the config holds, such as the values of a status column."""
    choices: tuple[Choice, ...] = ()
    """Those that the user has not answered. The best guess of each is in `settings`."""
    left_out: str = field(default="", kw_only=True)
    """Why the table is not read, if it is not."""

    @property
    def name(self) -> str:
        return sheet_name(self.sample)

    @property
    def title(self) -> str:
        """The name that was given to the table: that of its sheet, or else of its file."""
        return self.sample.sheet or Path(self.sample.path.removesuffix(".gz")).stem

    @property
    def columns(self) -> dict[str, Headings]:
        """The column of each field that is not turned off."""
        return {name: each for name, each in self.settings.get("columns", {}).items() if each}

    @property
    def is_sales(self) -> bool:
        return self.role == "history" and self.holds("units")

    @property
    def lacking(self) -> list[str]:
        """The fields for which a column is sought, and none has been found."""
        sought = [each.key for each in self.choices if each.key.startswith("columns.")]
        names = [key.removeprefix("columns.") for key in sought]
        return [name for name in names if name in _REQUIRED and not self.holds(name)]

    def doubts(self, name: str) -> bool:
        """Tell whether the field's column is an open choice. That of a sku's variants is not."""
        if name == "sku" and len(self.headings_of(name)) > 1:
            return False
        return any(choice.key == f"columns.{name}" for choice in self.choices)

    def headings_of(self, *fields: str) -> list[str]:
        """Return the headings of those fields, as far as the sample has them."""
        given = [self.columns.get(name, []) for name in fields]
        flat = [one for each in given for one in ([each] if isinstance(each, str) else each)]
        return [heading for heading in flat if heading in self.sample.headings]

    def holds(self, name: str) -> bool:
        """Tell whether the table has this field, in a column, in its cells or as a fixed value."""
        if name == "sku" and (self.settings.get("sku_fallback") or "items" in self.columns):
            return True
        if name in ("on_hand", "location") and self.settings.get("location_columns"):
            return True
        if name == "units" and "items" in self.columns:
            return True
        if "wide" in self.settings and name in (self.settings["wide"], "date"):
            return True
        return name in self.columns or name in self.settings.get("fixed", {})

    def with_settings(self, settings: Settings, reason: str = "") -> "TableGuess":
        """Return the table with those keys. Tables of keys are merged, and None removes a key."""
        reasons = (*self.reasons, reason) if reason else self.reasons
        return replace(self, settings=_merged(self.settings, settings), reasons=reasons)

    def with_note(self, note: str) -> "TableGuess":
        return replace(self, notes=(*self.notes, note))

    def without(self, name: str, reason: str = "") -> "TableGuess":
        """Turn a field off, with any choice of its column."""
        is_fixed = name in self.settings.get("fixed", {})
        settled = (f"columns.{name}", "fixed" if is_fixed else None)
        choices = tuple(each for each in self.choices if each.key not in settled)
        return replace(self, choices=choices).with_settings(turned_off(self, name), reason)

    def leave_out(self, cause: str) -> "TableGuess":
        return replace(self, left_out=cause, choices=())

    def answer(self, choice: Choice) -> Option:
        """Return the user's answer to the choice, or else the best guess."""
        return self.answers.get((self.name, choice.question), choice.options[0])

    def decide(self, choice: Choice) -> "TableGuess":
        """Apply the `answer` to a choice, which stays open unless the answer is the user's."""
        option = self.answer(choice)
        table = self.leave_out(option.label) if option.leaves_out else self
        if (self.name, choice.question) not in self.answers:
            table = replace(table, choices=(*table.choices, choice))
        return table.with_settings(option.settings)


def sheet_name(sample: Sample) -> str:
    """Return what messages call a sheet: its file, with its title if the file has several."""
    return f"{sample.path} {sample.sheet or ''}".strip()


def blank_table(
    role: Role, sample: Sample, answers: Answers, preset: Preset | None = None
) -> TableGuess:
    """Return a table that names no more than its file and sheet."""
    table = TableGuess(role, sample, {}, answers, preset, notes=preset.notes if preset else ())
    return table.with_settings({"path": sample.path, "sheet": sample.sheet})


def turned_off(table: TableGuess, name: str) -> Settings:
    """Return the keys that turn one of a table's fields off."""
    is_mapped = name in table.settings.get("columns", {})
    return {"columns": {name: "" if is_mapped else None}, "fixed": {name: None}}


def _merged(settings: Settings, changes: Settings, *, accumulates: bool = False) -> Settings:
    merged = dict(settings)
    for key, value in changes.items():
        earlier = merged.get(key)
        if isinstance(value, dict):
            inner = earlier if isinstance(earlier, dict) else {}
            value = _merged(inner, value, accumulates=key in _ACCUMULATED) or None
        elif accumulates and earlier:
            value = list(dict.fromkeys([*earlier, *value]))
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged

"""Put the guesses together, and write them as a commented backstock.toml."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.calendar import Period
from ...core.config import CONFIRM, Config, parse_config
from ...core.errors import InputError
from ...core.source_schema import HistorySource
from ..ingest import read_history
from .settings import (
    DefaultGuess,
    PeriodGuess,
    guess_defaults,
    guess_from_sales,
    without_lead_time_in_other_unit,
)
from .tables import OptionValue, TableGuess, guess_tables

_MAX_FILES_LISTED = 20
_TEMPLATE = """period = "week"
[[history]]
path = "FILE"
columns = { sku = "...", date = "...", units = "..." }"""


@dataclass(frozen=True)
class ConfigDraft:
    """A guessed config, with the reason for each guess."""

    period: Period
    period_reason: str
    tables: list[TableGuess]
    left_out: list[str]
    """A sentence on each file that is not used."""
    defaults: dict[str, DefaultGuess] = field(default_factory=dict)
    """The keys of `[defaults]` that the user must confirm."""
    faults: tuple[str, ...] = ()
    """The errors that keep the files from being read as guessed."""

    def guesses(self) -> list[str]:
        """Return the guesses as lines for the console."""
        lines = [f"period = {_toml(self.period)}: {self.period_reason}."]
        for table in self.tables:
            lines.append(f"{table.path} is {table.role}: {'; '.join(table.reasons)}.")
            lines.append(f"  {_column_pairs(table)}")
        return lines + [f"Left out: {sentence}" for sentence in self.left_out]

    def text(self) -> str:
        """Return the config as TOML, with the reasons as comments."""
        lines = [
            "# Guessed from the files in this folder. Correct what is wrong.",
            f"period = {_toml(self.period)}  {_comment(self.period_reason)}",
        ]
        for table in self.tables:
            lines += [
                "",
                _comment(f"Guess: {'; '.join(table.reasons)}."),
                "[[history]]" if table.role == "history" else f"[{table.role}]",
                f"path = {_toml(table.path)}",
                f"columns = {{ {_column_pairs(table)} }}",
            ]
            lines += [f"{key} = {_toml(value)}" for key, value in table.options.items()]
        if self.left_out:
            lines.append("")
            lines += [_comment(f"Left out: {sentence}") for sentence in self.left_out]
        lines += [
            "",
            "# No file gives these, and the orders depend on them. Set each, and remove its mark.",
            "[defaults]",
        ]
        for key, default in self.defaults.items():
            lines.append(f"{key} = {default.value}  {CONFIRM}: {default.meaning}")
        if any("price" in table.columns for table in self.tables if table.role == "history"):
            lines += ["", "# To have prices recommended too:", "# [pricing]", "# enabled = true"]
        return "\n".join(lines) + "\n"


def draft_config(file: Path) -> ConfigDraft:
    """Guess a config from the exports in the folder that `file` will be in."""
    # The readers need a config, if only to locate the folder.
    placeholder = Config(period="week", history=[HistorySource(path=".")], file=file.absolute())
    tables, left_out = guess_tables(placeholder)
    if not any(table.holds("units") for table in tables):
        raise _no_sales_error(file, tables, left_out)
    # Sales come first, and within a role the fullest table. The very first decides the period.
    tables.sort(key=lambda table: (not table.holds("units"), table.role, -len(table.columns)))
    main_sales = tables[0]
    period = PeriodGuess("week", "the dates could not be read")
    kept: list[TableGuess] = []
    faults = []
    for table in tables:
        if table.holds("units"):
            if table.columns.get("units") != main_sales.columns.get("units"):
                left_out.append(
                    f"{table.path}: {main_sales.path} has the sales, under another heading."
                )
                continue
            try:
                table, suggested_period = guess_from_sales(placeholder, table)
                if not kept:
                    period = suggested_period
            except InputError as error:
                faults.append(str(error))
        if table.role != "history" and any(other.role == table.role for other in kept):
            left_out.append(f"{table.path}: there is a fuller {table.role} table.")
        else:
            kept.append(without_lead_time_in_other_unit(table, period.period))

    draft = ConfigDraft(
        period=period.period, period_reason=period.reason, tables=kept, left_out=left_out
    )
    try:
        history = read_history(parse_config(draft.text(), file))
    except InputError as error:
        faults.append(str(error))
        return replace(draft, faults=tuple(dict.fromkeys(faults)))
    return replace(draft, defaults=guess_defaults(history))


def _no_sales_error(file: Path, tables: list[TableGuess], left_out: list[str]) -> InputError:
    """Return the error for a folder without sales, which says what each file was taken for."""
    findings = [f"{table.path} looks like {table.role}." for table in tables] + left_out
    lines = [f"{file.parent}: no file has a product, a date and units sold."]
    lines += [f"  {finding}" for finding in findings[:_MAX_FILES_LISTED]]
    lines += [f"Add a sales export, or name its columns in {file.name}:", _TEMPLATE]
    return InputError("\n".join(lines))


def _column_pairs(table: TableGuess) -> str:
    return ", ".join(f"{name} = {_toml(heading)}" for name, heading in table.columns.items())


def _comment(text: str) -> str:
    """Return the text as a TOML comment, which may hold no control character."""
    return "# " + re.sub(r"[\x00-\x1f\x7f]+", " ", text)


def _toml(value: OptionValue) -> str:
    """Return the value as TOML. JSON is the same for these types, but leaves DEL unescaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")

"""The guesses, as a commented backstock.toml."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.calendar import Period
from ...core.config import CONFIRM, Config, HistorySource, parse_config
from ...core.errors import InputError
from ..ingest import read_history
from .settings import guess_defaults, guess_rows, without_foreign_lead_time
from .tables import Guess, guess_tables

_TEMPLATE = """period = "week"
[[history]]
path = "FILE"
columns = { sku = "...", date = "...", units = "..." }"""


@dataclass(frozen=True)
class Draft:
    period: Period
    why: str
    tables: list[Guess]
    left_out: list[str]
    defaults: dict[str, tuple[float, str]] = field(default_factory=dict)
    faults: tuple[str, ...] = ()
    """What keeps the files from being read as guessed."""

    def guesses(self) -> list[str]:
        lines = [f"period = {_toml(self.period)}: {self.why}."]
        for table in self.tables:
            lines.append(f"{table.path} is {table.role}: {_reasons(table)}.")
            lines.append("  " + ", ".join(f"{k} = {_toml(v)}" for k, v in table.columns.items()))
        return lines + [f"Left out: {sentence}" for sentence in self.left_out]

    def text(self) -> str:
        lines = [
            "# Guessed from the files in this folder. Correct what is wrong.",
            f"period = {_toml(self.period)}  {_comment(self.why)}",
        ]
        for table in self.tables:
            title = "[[history]]" if table.role == "history" else f"[{table.role}]"
            columns = ", ".join(f"{k} = {_toml(v)}" for k, v in table.columns.items())
            lines += ["", _comment(f"Guess: {_reasons(table)}."), title]
            lines += [f"path = {_toml(table.path)}", f"columns = {{ {columns} }}"]
            lines += [f"{key} = {_toml(value)}" for key, value in table.options.items()]
        lines += [""] * bool(self.left_out) + [_comment(f"Left out: {s}") for s in self.left_out]
        lines += [
            "",
            "# No file gives these, and the orders depend on them. Set each, and remove its mark.",
        ]
        lines += ["[defaults]"]
        lines += [f"{k} = {v}  {CONFIRM}: {meaning}" for k, (v, meaning) in self.defaults.items()]
        if any("price" in table.columns for table in self.tables if table.role == "history"):
            lines += ["", "# To have prices recommended too:", "# [pricing]", "# enabled = true"]
        return "\n".join(lines) + "\n"


def draft_config(file: Path) -> Draft:
    """For the folder that `file` will be in."""
    blank = Config(period="week", history=[HistorySource(path=".")], file=file.absolute())
    tables, left_out = guess_tables(blank)
    if not any(table.holds("units") for table in tables):
        seen = [f"{table.path} looks like {table.role}." for table in tables] + left_out
        raise InputError(
            "\n  ".join(
                [f"{file.parent}: no file has a product, a date and units sold.", *seen[:20]]
            )
            + f"\nAdd a sales export, or name its columns in {file.name}:\n{_TEMPLATE}"
        )
    draft = Draft("week", "the dates could not be read", [], left_out)
    faults = []
    for table in sorted(
        tables, key=lambda each: (not each.holds("units"), each.role, -len(each.columns))
    ):
        sales = draft.tables[0] if draft.tables else table
        if table.holds("units") and table.columns.get("units") != sales.columns.get("units"):
            left_out.append(f"{table.path}: {sales.path} has the sales, under another heading.")
            continue
        if table.holds("units"):
            try:
                table, period, why = guess_rows(blank, table)
                draft = draft if draft.tables else replace(draft, period=period, why=why)
            except InputError as error:
                faults.append(str(error))
        if table.role != "history" and any(other.role == table.role for other in draft.tables):
            left_out.append(f"{table.path}: there is a fuller {table.role} table.")
        else:
            draft.tables.append(without_foreign_lead_time(table, draft.period))
    try:
        history = read_history(parse_config(draft.text(), file))
    except InputError as error:
        return replace(draft, faults=tuple(dict.fromkeys([*faults, str(error)])))
    return replace(draft, defaults=guess_defaults(history))


def _reasons(table: Guess) -> str:
    return "; ".join(filter(None, table.reasons))


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]+", " ", text)


def _toml(value: str | bool | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")

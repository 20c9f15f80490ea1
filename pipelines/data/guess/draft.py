"""Put the guesses together as a config, try it, and ask what is open if there is someone to ask."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.config import CONFIRM, parse_config
from ...core.errors import InputError
from ..ingest import read_in_shards
from .choice import Ask, Choice, Option
from .config_text import choice_name, comment, describe, table_lines, toml_pairs, toml_value
from .defaults import DefaultGuess, guess_defaults
from .exports import Exports
from .files import guess_folder
from .lists import choose_lists, with_rows_added_up, without_incomplete
from .matching_locations import with_matching_locations
from .matching_skus import with_matching_skus
from .mending import with_error_mended
from .missing_sales import nearest_to_sales, refuse_split_sales
from .other_figures import without_other_figures
from .period import PeriodGuess, guess_period, without_lead_time_in_other_unit
from .several_sales import combine_sales
from .table_guess import Answers, TableGuess


@dataclass(frozen=True)
class ConfigDraft:
    """A guessed config, with the reason for each guess."""

    period: PeriodGuess
    tables: list[TableGuess]
    left_out: list[str]
    """A sentence on each file that holds no table."""
    defaults: dict[str, DefaultGuess] = field(default_factory=dict)
    """The keys of `[defaults]` that the user must confirm."""
    faults: tuple[str, ...] = ()
    """The errors that keep the files from being read as guessed."""

    @property
    def used(self) -> list[TableGuess]:
        return [table for table in self.tables if not table.left_out]

    @property
    def choices(self) -> list[tuple[TableGuess, Choice]]:
        """The choices that are open, each with its table."""
        return [(table, choice) for table in self.tables for choice in table.choices]

    def open_choices(self) -> list[str]:
        """Return the name of each open choice, as later warnings give it."""
        return list(dict.fromkeys(choice_name(*each) for each in self.choices))

    def warnings(self) -> list[str]:
        """Return a sentence on each open choice, and the faults."""
        asked = [
            f"{table.name}: {choice.question} For now: {choice.options[0].label} "
            f"(marked at {choice.key})."
            for table, choice in self.choices
        ]
        return [*asked, *self.faults]

    def guesses(self) -> list[str]:
        """Return the guesses as lines for the console."""
        lines = [f"period = {toml_value(self.period.period)}: {self.period.reason}."]
        for table in self.used:
            lines += [f"{describe(table)}.", f"  {toml_pairs(table.columns.items())}"]
        names = [table.name for table in self.used]
        unused = [table for table in self.tables if table.name not in names]
        sentences = [*(f"{table.name}: {table.left_out}." for table in unused), *self.left_out]
        return lines + [f"Left out: {sentence}" for sentence in sentences]

    def text(self) -> str:
        """Return the config as TOML, with the reasons as comments."""
        lines = [
            "# Guessed from the files in this folder. Correct what is wrong.",
            f"period = {toml_value(self.period.period)}  {comment(self.period.reason)}",
        ]
        for table in self.tables:
            lines += ["", *table_lines(table)]
        if self.left_out:
            lines += ["", *(comment(f"Left out: {sentence}") for sentence in self.left_out)]
        lines += [
            "",
            "# No file gives these, and the orders depend on them. Set each, and remove its mark.",
            "[defaults]",
        ]
        for key, default in self.defaults.items():
            lines.append(f"{key} = {default.value}  {CONFIRM}: {default.meaning}")
        if any(each.is_sales and {"price", "revenue"} & set(each.columns) for each in self.used):
            lines += ["", "# To have prices recommended too:", "# [pricing]", "# enabled = true"]
        return "\n".join(lines) + "\n"


def draft_config(file: Path, ask: Ask | None = None) -> ConfigDraft:
    """Guess a config from the exports in the folder that `file` will be in.

    An answer other than the best guess may change all that follows, so the draft is made again.
    """
    exports = Exports(file)
    answers: dict[tuple[str, str], Option] = {}
    with _leaving_no_workspace(exports.config.root):
        draft = _draft(exports, answers)
        while ask and draft.choices:
            for table, choice in draft.choices:
                option = ask(table.name, choice)
                if option is None:
                    ask = None
                    break
                answers[table.name, choice.question] = option
                if option != choice.options[0]:
                    break
            draft = _draft(exports, answers)
    return draft


def _draft(exports: Exports, answers: Answers) -> ConfigDraft:
    folder = guess_folder(exports, answers)
    refuse_split_sales(folder, answers)
    if not any(map(_is_whole_sales, folder.tables)):
        folder.take_as_sales(nearest_to_sales(exports, folder, answers))
    if not any(map(_is_whole_sales, folder.tables)):
        sales, *others = folder.tables
        histories = [table for table in others if table.role == "history"]
        rest = map(without_incomplete, [*histories, *choose_lists(exports, others)])
        return ConfigDraft(guess_period([]), [sales, *rest], folder.left_out)

    tables = [
        without_incomplete(each) if each.role == "history" else each for each in folder.tables
    ]
    tables = with_matching_skus(exports, without_other_figures(tables))
    histories = [table for table in tables if table.role == "history" and not table.is_sales]
    combined = combine_sales(exports, [table for table in tables if table.is_sales])
    lists = choose_lists(exports, [*combined, *(each for each in tables if not each.is_sales)])
    tables = with_matching_locations(exports, [*combined, *histories, *lists])
    surveyed = [(table, survey) for table in combined if (survey := exports.survey(table))]
    period = guess_period(surveyed)
    tables = [
        without_lead_time_in_other_unit(with_rows_added_up(without_incomplete(each)), period.period)
        for each in tables
    ]
    return _tried(exports, ConfigDraft(period, tables, folder.left_out, faults=folder.faults))


def _is_whole_sales(table: TableGuess) -> bool:
    return table.is_sales and not table.lacking


def _tried(exports: Exports, draft: ConfigDraft) -> ConfigDraft:
    """Read all the files as drafted. Return the draft with its defaults, or else with the fault."""
    while True:
        try:
            history = read_in_shards(parse_config(draft.text(), exports.config.file))
        except InputError as error:
            tables = with_error_mended(draft.tables, error)
            if tables is None:
                return replace(draft, faults=(*draft.faults, str(error)))
            draft = replace(draft, tables=tables)
        else:
            return replace(draft, defaults=guess_defaults(history))


@contextmanager
def _leaving_no_workspace(workspace: Path) -> Iterator[None]:
    """Remove the empty workspace that the scratch space of large files has brought about."""
    existed = workspace.exists()
    try:
        yield
    finally:
        if not existed:
            with suppress(OSError):
                workspace.rmdir()

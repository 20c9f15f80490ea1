"""Go through a folder's files and sheets, and take those that are numbered alike together."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ...core.errors import InputError
from ..read.language.headings import normalize_heading
from ..read.values.dates import is_date
from .choice import Choice, Option
from .exports import Exports
from .file_names import date_in, numbered_pattern, topic_of
from .roles import tables_of
from .sales import with_sales_settings
from .sample import Sample, read_sample
from .table_guess import Answers, TableGuess, sheet_name


@dataclass
class FolderGuess:
    """The tables of a folder, each guessed on its own, and the files that are none."""

    tables: list[TableGuess] = field(default_factory=list)
    unknown: list[Sample] = field(default_factory=list)
    """The sheets whose columns fit no table."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """By path: the error of each file that cannot be read as a table at all."""

    @property
    def left_out(self) -> list[str]:
        """A sentence on each file that holds no table."""
        causes = {False: "its columns are not known", True: "it has no rows"}
        unknown = [f"{sheet_name(each)}: {causes[each.is_empty]}." for each in self.unknown]
        return [*unknown, *self.unreadable.values()]

    @property
    def faults(self) -> tuple[str, ...]:
        """The errors of those unreadable files that are named as exports are."""
        return tuple(error for path, error in self.unreadable.items() if topic_of(path))

    def take_as_sales(self, sales: TableGuess) -> None:
        """Put the table first, in place of whatever its sheet was taken for."""
        self.tables = [sales, *(each for each in self.tables if each.sample is not sales.sample)]
        self.unknown = [sample for sample in self.unknown if sample is not sales.sample]


def guess_folder(exports: Exports, answers: Answers) -> FolderGuess:
    """Guess the tables of each sheet in the folder."""
    folder = FolderGuess()
    groups: dict[tuple[str, str | None], list[str]] = defaultdict(list)
    for path in exports.paths():
        try:
            for sheet in exports.sheets(path):
                groups[numbered_pattern(path), sheet].append(path)
        except InputError as error:
            folder.unreadable[path] = str(error)
    for (pattern, sheet), paths in groups.items():
        together = _guess_together(exports, answers, pattern, sheet, paths)
        folder.tables += together
        for path in [] if together else paths:
            try:
                sample = exports.sample(path, sheet)
            except InputError as error:
                folder.unreadable[path] = str(error)
                continue
            tables = _guess_sheet(exports, answers, sample)
            folder.tables += tables
            if not tables:
                folder.unknown.append(sample)
    return folder


def _guess_sheet(exports: Exports, answers: Answers, sample: Sample) -> list[TableGuess]:
    tables = tables_of(exports, sample, answers)
    return [with_sales_settings(exports, each) if each.is_sales else each for each in tables]


def _guess_together(
    exports: Exports, answers: Answers, pattern: str, sheet: str | None, paths: list[str]
) -> list[TableGuess]:
    """Return the tables of files that differ only in their digits; none if each stands alone.

    A history becomes one glob, so that later exports count too.
    """
    if len(paths) == 1 or paths != exports.paths(pattern):
        return []
    try:
        if len({_outline(read_sample(exports.config, path, sheet)) for path in paths}) > 1:
            return []
        whole = exports.sample(pattern, sheet)
        last = exports.sample(paths[-1], sheet)
        before_last = exports.sample(paths[-2], sheet)
    except InputError:
        return []
    tables = tables_of(exports, last, answers)
    if tables and all(table.role != "history" for table in tables):
        return [_last_or_all(table, before_last, pattern, len(paths)) for table in tables]
    tables = _guess_sheet(exports, answers, whole)
    surveys = filter(None, map(exports.survey, tables))
    if any(table.lacking for table in tables) or any(each.files_overlap for each in surveys):
        return []
    alike = f"{len(paths)} files alike"
    return [table.with_settings({}, alike) for table in tables if table.role == "history"]


def _outline(sample: Sample) -> frozenset[str]:
    """Return the headings that files must share to be read as one: all that are no dates."""
    headings = np.array(sample.headings, object)
    return frozenset(map(normalize_heading, headings[~is_date(sample.headings)]))


def _last_or_all(table: TableGuess, earlier: Sample, pattern: str, count: int) -> TableGuess:
    """Tell whether numbered files are exports of one list at several times, or parts of a list."""
    fields = ["sku", "location", "bundle"]
    if table.role == "purchase_orders":
        fields += ["quantity", "ordered", "due"]
    key = [heading for heading in table.headings_of(*fields) if heading in earlier.headings]
    repeats_rows = (
        not key or not table.sample.rows[key].merge(earlier.rows[key].drop_duplicates()).empty
    )
    last = Option(f"only the last, {table.name}", {})
    every = Option(f"all {count} of them", {"path": pattern})
    is_dated = date_in(table.title) is not None
    if repeats_rows and is_dated:
        return table.with_settings({}, f"the last of {count} files that are named alike")
    question = f"{count} files are named like this one. Which of them count?"
    options = (last, every) if repeats_rows or is_dated else (every, last)
    return table.decide(Choice("path", question, options))

"""What to do when no file is plainly sales: take the nearest, or say by name what is lacking."""

from ...core.errors import InputError
from ..read.language.concepts import meaning_of
from ..read.language.headings import normalize_heading
from .column_settings import with_columns
from .exports import Exports
from .file_names import Topic, topic_of
from .files import FolderGuess
from .row_rules import with_row_rules
from .sales import has_order_numbers, with_sales_settings
from .sample import Sample
from .table_guess import Answers, TableGuess, blank_table

_NEEDED = {"sku": "products", "date": "dates", "units": "units"}
_MAX_FILES_LISTED = 20
_TEMPLATE = """period = "week"
[[history]]
path = "FILE"
columns = { sku = "...", date = "...", units = "..." }"""


def refuse_split_sales(folder: FolderGuess, answers: Answers) -> None:
    """Refuse sales whose dates lie in one file and whose products lie in another."""
    sales = [table for table in folder.tables if table.is_sales]
    if any(len(_sure_fields(table)) == len(_NEEDED) for table in sales):
        return
    readings = _as_sales(folder, answers)
    for lines in readings:
        for name in (
            {"date", "sku"} - _sure_fields(lines) if _has_units(lines, "stock", "products") else ()
        ):
            for other in readings:
                if other is lines or name not in _sure_fields(other):
                    continue
                if link := _link(lines, other):
                    raise InputError(
                        f"{lines.name} has the units sold, but their {_NEEDED[name]} are in "
                        f'{other.name}, by "{link}". Backstock joins no files.\nExport one file '
                        "with a row for each order line: its product, date and quantity."
                    )


def nearest_to_sales(exports: Exports, folder: FolderGuess, answers: Answers) -> TableGuess:
    """Return the sheet that lacks the least to be sales, with a choice for what it lacks."""
    listed = [table.sample for table in folder.tables if table.preset or table.role != "history"]

    def may_be_sales(table: TableGuess) -> bool:
        is_named = topic_of(table.title) == "sales" or has_order_numbers(table)
        if any(table.sample is each for each in listed) and not is_named:
            return _has_units(table, "stock") and len(_sure_fields(table)) == len(_NEEDED)
        is_money = table.lacking == ["units"] and any(
            meaning_of(each).mentions("sales", "revenue") for each in table.sample.headings
        )
        return len(_sure_fields(table)) >= 2 - (is_named or is_money) or not table.lacking

    candidates = list(filter(may_be_sales, _as_sales(folder, answers)))
    if not candidates:
        raise _no_sales_error(exports, folder)
    best = max(candidates, key=lambda each: (len(_sure_fields(each)), each.sample.row_count))
    return with_sales_settings(exports, with_row_rules(exports, best))


def _as_sales(folder: FolderGuess, answers: Answers) -> list[TableGuess]:
    """Return each sheet with rows as it would be read if it were a long table of sales."""
    long = [table.sample for table in folder.tables if "wide" not in table.settings]
    samples = {id(sample): sample for sample in [*long, *folder.unknown] if not sample.is_empty}
    return [with_columns(blank_table("history", each, answers)) for each in samples.values()]


def _sure_fields(table: TableGuess) -> set[str]:
    fixed = table.settings.get("fixed", {})
    return {name for name in _NEEDED if table.holds(name) and not table.doubts(name)} - set(fixed)


def _has_units(table: TableGuess, *others: Topic) -> bool:
    """Tell whether a sheet may count units sold, and is named for none of the `others`."""
    is_counted = "units" in _sure_fields(table) or has_order_numbers(table)
    return is_counted and table.holds("units") and topic_of(table.title) not in others


def _link(lines: TableGuess, other: TableGuess) -> str | None:
    """Return the column of `lines` whose values each name one row of the other sheet."""
    read = lines.headings_of(*lines.columns)
    for key in filter(lambda heading: _numbers_rows(other.sample, heading), other.sample.headings):
        known = other.sample.profile(key).texts
        for heading in lines.sample.headings:
            own = normalize_heading(heading)
            is_named = own == normalize_heading(key) or (
                normalize_heading(key) == "id" and own.endswith("id") and own != "id"
            )
            is_free = heading not in read or lines.doubts("sku")
            if is_named and is_free and lines.sample.profile(heading).texts.isin(known).any():
                return heading
    return None


def _numbers_rows(sample: Sample, heading: str) -> bool:
    profile = sample.profile(heading)
    return not profile.is_personal and profile.distinct_count == len(sample.rows)


def _no_sales_error(exports: Exports, folder: FolderGuess) -> InputError:
    """Return the error for a folder without sales, which says what each file was taken for."""
    file = exports.config.file
    findings = [f"{each.name} looks like {each.role.replace('_', ' ')}." for each in folder.tables]
    findings += folder.left_out
    lines = [f"{file.parent}: no file has a product, a date and units sold."]
    lines += [f"  {finding}" for finding in findings[:_MAX_FILES_LISTED]]
    lines += [f"Add a sales export, or name its columns in {file.name}:", _TEMPLATE]
    return InputError("\n".join(lines))

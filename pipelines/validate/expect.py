"""Check a table's ranges and keys, and name the rows that fail.

Great Expectations is slow for each row and each call. So it is given a table's rows only if they
look faulty, and otherwise their extremes, for many tables at once.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..core.errors import HandOverError
from .validator import failed_expectations

_LABELS = ("sku", "location", "date", "policy")
"""The columns by which a message identifies a row."""
_ROWS_SHOWN = 5
_REPEATED = "a row is repeated"
_pending: ContextVar["list[Extremes] | None"] = ContextVar("pending", default=None)


@dataclass(frozen=True)
class Between:
    """Expects every value of a column to lie in a closed range. An infinite one never does."""

    column: str
    low: float = -1e30
    high: float = 1e30
    blank_ok: bool = False


class Extremes(NamedTuple):
    """The least and greatest value of a column, or of a count of faults, and their bounds."""

    stage: str
    column: str
    least: float
    greatest: float
    low: float = 0
    high: float = 0


Evaluator = Callable[[str, pd.DataFrame, Sequence[Between], Sequence[str]], None]
"""`expect` or `expect_quickly`."""


def expect(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str] = ()
) -> None:
    """Raise unless the table is within its ranges, and no two rows share the `unique` columns.

    Great Expectations does the checking. `stage` names the table in the message.
    """
    extremes = list(_measure(stage, table, ranges, unique))
    if all(each.low <= each.least and each.greatest <= each.high for each in extremes):
        expect_extremes(extremes)
    else:
        _expect_rows(stage, table, ranges, unique)


def expect_extremes(extremes: Sequence[Extremes]) -> None:
    """Raise unless all are within their bounds. Within `collecting_extremes`, only note them."""
    pending = _pending.get()
    if pending is None:
        _expect_now(extremes)
    else:
        pending.extend(extremes)


@contextmanager
def collecting_extremes() -> Iterator[list[Extremes]]:
    """Yield a list that takes the extremes of the sound tables, for `expect_extremes` to check.

    A table that looks faulty is still checked at once.
    """
    extremes: list[Extremes] = []
    token = _pending.set(extremes)
    try:
        yield extremes
    finally:
        _pending.reset(token)


@contextmanager
def expecting_together() -> Iterator[None]:
    """Check the extremes of all the block's tables in one call, at its end."""
    with collecting_extremes() as extremes:
        yield
    _expect_now(extremes)


def expect_quickly(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str] = ()
) -> None:
    """Give `expect`'s verdict, without the seconds that Great Expectations takes to import."""
    table = table.reset_index(drop=True)
    faults = []
    for expected in ranges:
        faults += _range_faults(table, expected)
    if unique:
        repeated = table[table.duplicated(list(unique), keep=False)]
        if len(repeated):
            faults.append(_in_rows(repeated, len(repeated), _REPEATED, None))
    _stop_on(stage, faults)


def _range_faults(table: pd.DataFrame, expected: Between) -> list[str]:
    column = expected.column
    if column not in table or not pd.api.types.is_numeric_dtype(table[column]):
        return [_not_a_number(column)]
    values = table[column]
    faults = []
    outside = table[values.notna() & ~values.between(expected.low, expected.high)]
    if len(outside):
        fault = _outside(column, expected.low, expected.high)
        faults.append(_in_rows(outside, len(outside), fault, column))
    if not expected.blank_ok and values.hasnans:
        blank = table[values.isna()]
        faults.append(_in_rows(blank, len(blank), f"{column} is blank", column))
    return faults


def _measure(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str]
) -> Iterator[Extremes]:
    """Yield what the verdict on a table rests on. What cannot be measured is NaN."""
    for expected in ranges:
        column = expected.column
        if column not in table or table[column].dtype.kind not in "iuf":
            yield Extremes(stage, column, np.nan, np.nan)
        elif len(table):
            values = table[column].to_numpy()
            if values.dtype == object:  # A nullable column with blanks.
                values = table[column].to_numpy(float, na_value=np.nan)
            # Of these, the first pair passes over NaN and the second returns it.
            lower, upper = (np.fmin, np.fmax) if expected.blank_ok else (np.minimum, np.maximum)
            least = float(lower.reduce(values))
            if not (expected.blank_ok and np.isnan(least)):
                greatest = float(upper.reduce(values))
                yield Extremes(stage, column, least, greatest, expected.low, expected.high)
    if unique:
        has_key = all(column in table for column in unique)
        repeats = float(table.duplicated(list(unique)).sum()) if has_key else np.nan
        yield Extremes(stage, "the number of repeated rows", repeats, repeats)


def _expect_now(extremes: Sequence[Extremes]) -> None:
    if not extremes:
        return
    suite = [_at_least("least", "low"), _at_least("high", "greatest")]
    for failure in failed_expectations(pd.DataFrame(extremes), suite, _ROWS_SHOWN):
        first = extremes[failure.result["partial_unexpected_index_list"][0]]
        _stop_on(first.stage, [f"{_outside(first.column, first.low, first.high)}."])


def _at_least(column: str, other: str) -> tuple[str, dict[str, Any]]:
    arguments = {"column_A": column, "column_B": other, "or_equal": True}
    return "ExpectColumnPairValuesAToBeGreaterThanB", arguments


def _expect_rows(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str]
) -> None:
    """Have Great Expectations go through every row, so that it can name those that fail."""
    table = table.reset_index(drop=True)
    suite: list[tuple[str, dict[str, Any]]] = []
    for expected in ranges:
        column = {"column": expected.column}
        bounds = {"min_value": expected.low, "max_value": expected.high}
        suite.append(("ExpectColumnValuesToBeBetween", {**column, **bounds}))
        if not expected.blank_ok:
            suite.append(("ExpectColumnValuesToNotBeNull", column))
    if unique:
        suite.append(("ExpectCompoundColumnsToBeUnique", {"column_list": list(unique)}))
    failures = failed_expectations(table, suite, _ROWS_SHOWN)
    _stop_on(stage, [_describe(table, failure) for failure in failures])


def _describe(table: pd.DataFrame, failure: Any) -> str:
    """Put one of Great Expectations' results in words. It has no details if it could not run."""
    arguments = failure.expectation_config.kwargs
    details = failure.result
    column = arguments.get("column")
    if not details:
        return _not_a_number(column or arguments["column_list"])
    if column is None:
        fault = _REPEATED
    elif "min_value" in arguments:
        fault = _outside(column, arguments["min_value"], arguments["max_value"])
    else:
        fault = f"{column} is blank"
    rows = table.loc[details["partial_unexpected_index_list"][:_ROWS_SHOWN]]
    return _in_rows(rows, details["unexpected_count"], fault, column)


def _stop_on(stage: str, faults: list[str]) -> None:
    if faults:
        raise HandOverError(
            f"The {stage} failed its checks, so the run stopped. No orders were changed.\n"
            + "\n".join(faults)
        )


def _not_a_number(column: str) -> str:
    return f"{column} is missing or not a number."


def _outside(column: str, low: float, high: float) -> str:
    return f"{column} is outside {low:g} to {high:g}"


def _in_rows(rows: pd.DataFrame, count: int, fault: str, column: str | None) -> str:
    """Say that `count` rows have the fault, and show the first few."""
    shown = [name for name in (*_LABELS, column) if name in rows]
    return f"In {count} rows {fault}:\n{rows[shown].head(_ROWS_SHOWN).to_string(index=False)}"

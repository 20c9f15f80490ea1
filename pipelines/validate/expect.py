"""Check a table's ranges and keys, and name the rows that fail."""

import gc
import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow

from ..core.errors import HandOverError

_LABELS = ("sku", "location", "date", "policy")
"""The columns by which a message identifies a row."""
_ROWS_SHOWN = 5
_REPEATED = "a row is repeated"
_LARGE_TABLE = 500_000
"""After a table with more rows, the memory that checking it took is given back."""
_RESULT_FORMAT = {"result_format": "SUMMARY", "partial_unexpected_count": _ROWS_SHOWN}


@dataclass(frozen=True)
class Between:
    """Expects every value of a column to lie in a closed range. An infinite one never does."""

    column: str
    low: float = -1e30
    high: float = 1e30
    blank_ok: bool = False


Evaluator = Callable[[str, pd.DataFrame, Sequence[Between], Sequence[str]], None]
"""`expect` or `expect_quickly`."""


def expect(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str] = ()
) -> None:
    """Raise unless the table is within its ranges, and no two rows share the `unique` columns.

    Great Expectations does the checking. `stage` names the table in the message.
    """
    _validate(stage, table, ranges, unique)
    if len(table) > _LARGE_TABLE:
        # Great Expectations keeps the table in its last context, and in cycles of references.
        _validate(stage, table[:1].copy(), [], [])
        gc.collect()
        pyarrow.default_memory_pool().release_unused()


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


def _validate(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str]
) -> None:
    """Build a suite, and run it in a context that stores nothing."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import great_expectations as gx
    from great_expectations import expectations
    from great_expectations.data_context.types.base import ProgressBarsConfig

    for name in ("great_expectations", "great_expectations.data_context.types.base"):
        logging.getLogger(name).setLevel(logging.WARNING)
    table = table.reset_index(drop=True)
    suite: list[Any] = []
    for expected in ranges:
        suite.append(
            expectations.ExpectColumnValuesToBeBetween(
                column=expected.column,
                min_value=expected.low,
                max_value=expected.high,
            )
        )
        if not expected.blank_ok:
            suite.append(expectations.ExpectColumnValuesToNotBeNull(column=expected.column))
    if unique:
        suite.append(expectations.ExpectCompoundColumnsToBeUnique(column_list=list(unique)))

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("backstock").add_dataframe_asset("hand-over")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
    validation = batch.validate(gx.ExpectationSuite(stage, suite), result_format=_RESULT_FORMAT)
    failures = [result for result in validation.results if not result.success]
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

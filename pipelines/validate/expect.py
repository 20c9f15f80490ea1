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
_SHOWN = 5
_REPEATED = "a row is repeated"
_LARGE = 500_000
_FORMAT = {"result_format": "SUMMARY", "partial_unexpected_count": _SHOWN}


@dataclass(frozen=True)
class Between:
    """Every value of a column lies in a range. An infinite one never does."""

    column: str
    low: float = -1e30
    high: float = 1e30
    blank_ok: bool = False


Evaluator = Callable[[str, pd.DataFrame, Sequence[Between], Sequence[str]], None]
"""`expect` or `expect_quickly`."""


def expect(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str] = ()
) -> None:
    """With Great Expectations: raise unless the table is within its ranges and keys."""
    _validate(stage, table, ranges, unique)
    if len(table) > _LARGE:
        # Great Expectations keeps the table in its last context, and in cycles of references.
        _validate(stage, table[:1].copy(), [], [])
        gc.collect()
        pyarrow.default_memory_pool().release_unused()


def expect_quickly(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str] = ()
) -> None:
    """The same verdict as `expect`, without the seconds that Great Expectations takes to import."""
    table = table.reset_index(drop=True)
    faults = []
    for each in ranges:
        if each.column not in table or not pd.api.types.is_numeric_dtype(table[each.column]):
            faults.append(_not_a_number(each.column))
            continue
        values = table[each.column]
        outside = table[values.notna() & ~values.between(each.low, each.high)]
        if len(outside):
            fault = _outside(each.column, each.low, each.high)
            faults.append(_in_rows(outside, len(outside), fault, each.column))
        if not each.blank_ok and len(blank := table[values.isna()]):
            faults.append(_in_rows(blank, len(blank), f"{each.column} is blank", each.column))
    if unique and len(repeated := table[table.duplicated(list(unique), keep=False)]):
        faults.append(_in_rows(repeated, len(repeated), _REPEATED, None))
    _stop_on(stage, faults)


def _validate(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str]
) -> None:
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import great_expectations as gx
    from great_expectations import expectations
    from great_expectations.data_context.types.base import ProgressBarsConfig

    for name in ("great_expectations", "great_expectations.data_context.types.base"):
        logging.getLogger(name).setLevel(logging.WARNING)
    table = table.reset_index(drop=True)
    suite: list[Any] = []
    for each in ranges:
        suite.append(
            expectations.ExpectColumnValuesToBeBetween(
                column=each.column,
                min_value=each.low,
                max_value=each.high,
            )
        )
        if not each.blank_ok:
            suite.append(expectations.ExpectColumnValuesToNotBeNull(column=each.column))
    if unique:
        suite.append(expectations.ExpectCompoundColumnsToBeUnique(column_list=list(unique)))

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("backstock").add_dataframe_asset("hand-over")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
    result = batch.validate(gx.ExpectationSuite(stage, suite), result_format=_FORMAT)
    _stop_on(stage, [_describe(table, each) for each in result.results if not each.success])


def _describe(table: pd.DataFrame, result: Any) -> str:
    asked = result.expectation_config.kwargs
    found = result.result
    column = asked.get("column")
    if not found:
        return _not_a_number(column or asked["column_list"])
    if column is None:
        fault = _REPEATED
    elif "min_value" in asked:
        fault = _outside(column, asked["min_value"], asked["max_value"])
    else:
        fault = f"{column} is blank"
    rows = table.loc[found["partial_unexpected_index_list"][:_SHOWN]]
    return _in_rows(rows, found["unexpected_count"], fault, column)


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
    shown = [name for name in (*_LABELS, column) if name in rows]
    return f"In {count} rows {fault}:\n{rows[shown].head(_SHOWN).to_string(index=False)}"

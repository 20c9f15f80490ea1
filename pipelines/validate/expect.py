"""Run a Great Expectations suite on a table, and name the rows that fail it."""

import gc
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow

from ..errors import HandOverError

_LABELS = ("sku", "location", "date", "policy")
_SHOWN = 5
_LARGE = 500_000
_FORMAT = {"result_format": "SUMMARY", "partial_unexpected_count": 100_000}


@dataclass(frozen=True)
class Between:
    """Every value of a column lies in a range. An infinite one never does."""

    column: str
    low: float = -1e30
    high: float = 1e30
    blank_ok: bool = False
    warns: bool = False
    """A row outside the range is reported, and the run goes on."""


def expect(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """Raise on a failed error; return the rows that failed each warning, by column."""
    doubts = _validate(stage, table, ranges, unique)
    if len(table) > _LARGE:
        # Great Expectations keeps the table in its last context, and in cycles of references.
        _validate(stage, table[:1].copy(), [], [])
        gc.collect()
        pyarrow.default_memory_pool().release_unused()
    return doubts


def _validate(
    stage: str, table: pd.DataFrame, ranges: Sequence[Between], unique: Sequence[str]
) -> dict[str, pd.DataFrame]:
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
                severity="warning" if each.warns else "critical",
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
    failed = [each for each in result.results if not each.success]
    doubts = [e for e in failed if e.result and e.expectation_config.severity.value == "warning"]
    faults = [_describe(table, each) for each in failed if each not in doubts]
    if faults:
        raise HandOverError(
            f"The {stage} failed its checks, so the run stopped. No orders were changed.\n"
            + "\n".join(faults)
        )
    return {
        each.expectation_config.kwargs["column"]: table.loc[
            each.result["partial_unexpected_index_list"]
        ]
        for each in doubts
    }


def _describe(table: pd.DataFrame, result: Any) -> str:
    asked, found = result.expectation_config.kwargs, result.result
    column = asked.get("column")
    if not found:
        return f"{column or asked['column_list']} is missing or not a number."
    if column is None:
        fault = "a row is repeated"
    elif "min_value" in asked:
        fault = f"{column} is outside {asked['min_value']:g} to {asked['max_value']:g}"
    else:
        fault = f"{column} is blank"
    shown = [name for name in (*_LABELS, column) if name in table]
    rows = table.loc[found["partial_unexpected_index_list"][:_SHOWN], shown]
    return f"In {found['unexpected_count']} rows {fault}:\n{rows.to_string(index=False)}"

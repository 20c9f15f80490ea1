"""Run a suite of Great Expectations, in one context that stores nothing."""

import logging
import os
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd

from ..core.imports import importing

_lock = threading.Lock()
"""The context holds one table at a time."""


def failed_expectations(
    table: pd.DataFrame, suite: Sequence[tuple[str, dict[str, Any]]], rows_listed: int
) -> list[Any]:
    """Return the results that fail. The `suite` has each expectation's class name and arguments."""
    with _lock:
        definition = _batch_definition()
        from great_expectations import ExpectationSuite, expectations

        expected = [getattr(expectations, name)(**arguments) for name, arguments in suite]
        validation = definition.get_batch({"dataframe": table}).validate(
            ExpectationSuite("hand-over", expected),
            result_format={"result_format": "SUMMARY", "partial_unexpected_count": rows_listed},
        )
    return [result for result in validation.results if not result.success]


def prepare_validator() -> None:
    """Import Great Expectations now, which takes seconds, rather than at the first check."""
    with _lock:
        _batch_definition()


@cache
def _batch_definition() -> Any:
    """Return what hands the context a table."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    with importing():
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

    for name in ("great_expectations", "great_expectations.data_context.types.base"):
        logging.getLogger(name).setLevel(logging.WARNING)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("backstock").add_dataframe_asset("hand-over")
    return asset.add_batch_definition_whole_dataframe("all")

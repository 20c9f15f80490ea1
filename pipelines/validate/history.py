"""The suite on the history: errors stop the run, warnings point at the cell."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..ingest import screening
from ..ingest.history import KEY, OBSERVED, PLANNABLE, History
from .expect import Between, expect

_SLUMP = 0.4
_SHOWN = 3
_BATCH_CELLS = 2_000_000


def validate_history(history: History) -> list[str]:
    """Return the warnings."""
    batches = np.array_split(np.arange(history.series), history.units.size // _BATCH_CELLS + 1)
    outliers = [found for rows in batches for found in _check_cells(history, rows).values()]
    doubts = {"wildness": pd.concat(outliers)} if outliers else {}

    steps, share = screening.recent_steps(history), screening.last_period_share(history)
    rows = history.products[KEY].assign(
        series=np.arange(history.series),
        period=steps.period,
        on_hand=history.stock,
        step=steps.units,
        last_share=share,
    )
    ranges = [
        Between("on_hand", 0),
        Between("step", 1 / screening.STEP, screening.STEP, warns=True),
        Between("last_share", _SLUMP, screening.STEP, warns=True),
    ]
    doubts |= expect("stock", rows, ranges, KEY)

    def listed(rows: pd.DataFrame, title: str, tell: Callable[[Any], str]) -> str:
        lines = [
            f"{history.place(row.series, row.period)}: {history.name(row.series)} {tell(row)}."
            for row in rows[:_SHOWN].itertuples()
        ]
        return "\n  ".join([f"{len(rows)} {title}", *lines, *["..."] * (len(rows) > _SHOWN)])

    warnings = []
    if "wildness" in doubts:
        title = "periods are wild outliers, and are not learnt from:"
        warnings.append(listed(doubts["wildness"], title, lambda row: f"sold {row.units:,.0f}"))
    if "step" in doubts:
        title = "series changed level at once. Check that their unit is the same:"
        warnings.append(
            listed(
                doubts["step"], title, lambda row: f"sells {row.step:.3g} times as much from here"
            )
        )
    if "last_share" in doubts:
        cause = "The export may be truncated" if share < 1 else "The unit may have changed"
        warnings.append(
            f"The last {history.calendar.period} sold {share:.0%} of the usual. {cause}: if so, "
            "export again before you order."
        )
    return warnings


def _check_cells(history: History, rows: np.ndarray) -> dict[str, pd.DataFrame]:
    part = history.take(rows)
    series, period = np.nonzero(part.listed)
    wild = np.zeros(len(series))
    if part.outlier is not None:
        wild = (screening.wildness(part) * part.outlier)[series, period]
    cells = part.tidy().assign(series=rows[series], period=period, wildness=wild)
    ranges = [
        Between(field, 0, 1 if field == "in_stock" else 1e15, blank_ok=True)
        for field in OBSERVED + PLANNABLE
        if field in cells
    ]
    return expect("history", cells, [*ranges, Between("wildness", 0, screening.WILD, warns=True)])


def brief_doubts(history: History) -> list[str]:
    """The suite's warnings as one line, for a command too quick to wait for Great Expectations."""
    step = screening.recent_steps(history).units
    share = screening.last_period_share(history)
    found = {
        "wild outliers": history.outlier is not None,
        "sudden changes of level": ((step > screening.STEP) | (step < 1 / screening.STEP)).any(),
        f"a last period at {share:.0%} of the usual": not _SLUMP <= share <= screening.STEP,
    }
    doubts = " and ".join(doubt for doubt, present in found.items() if present)
    return [f"The sales have {doubts}. `backstock check` says more."] if doubts else []

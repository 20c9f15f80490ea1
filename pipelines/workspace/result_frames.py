"""The tables of a result as DataFrames, for callers in Python."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from ..core.errors import InputError
from ..core.spelling import nearest

Tables = dict[str, Callable[[], pd.DataFrame]]
"""By name: the function that makes a table."""

_TEXT_COLUMNS = ("sku", "location", "supplier", "reason", "flags")


def chosen_frame(name: str, tables: Tables) -> pd.DataFrame:
    """Make the table of that name, or refuse it with the names that there are."""
    if name not in tables:
        raise InputError(f'This result has no table "{name}". {nearest(name, tables)}')
    return tables[name]()


def run_tables(folder: Path) -> Tables:
    """Return the tables that a retrain or a backfill wrote, each named after its file."""
    if not folder.is_dir():
        raise InputError(
            f"{folder} is gone, and its tables with it. To keep more runs, raise [runs] keep."
        )
    tables: Tables = {file.stem: partial(_read_csv, file) for file in sorted(folder.glob("*.csv"))}
    for file in sorted(folder.glob("*.parquet")):
        tables[file.stem] = partial(pd.read_parquet, file)
    return tables


def totals_frame(rows: Iterable[dict[str, object]]) -> pd.DataFrame:
    """Return the rows as a table, without the columns that are None throughout."""
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def short_repr(result: object, facts: str, warnings: Sequence[str]) -> str:
    """Return one line on a result, which says how many warnings it holds."""
    count = f"{len(warnings)} warning{'' if len(warnings) == 1 else 's'}"
    return f"<{type(result).__name__}: {facts}; {count}>"


def _read_csv(file: Path) -> pd.DataFrame:
    """Read a file of ours, in which a sku such as 007 or NA is text."""
    header = pd.read_csv(file, nrows=0).columns
    return pd.read_csv(
        file,
        dtype=dict.fromkeys(_TEXT_COLUMNS, "str"),
        keep_default_na=False,
        na_values={name: [""] for name in header if name not in _TEXT_COLUMNS},
        float_precision="round_trip",
    )

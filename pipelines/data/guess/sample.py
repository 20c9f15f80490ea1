"""A bounded sample of a file's rows, as text, from which its columns and layout are guessed."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.config import Config
from ...core.source_schema import Source
from ..read.formats.sheet import Sheet
from ..read.formats.sources import SourceReader
from ..read.formats.typed import cell_text
from ..read.language.headings import normalize_heading
from ..read.language.personal import is_personal
from ..read.language.vocabulary import is_known_heading
from ..read.profile import ColumnProfile

RUN_ROWS = 1000
_RUN_COUNT = 5


@dataclass(frozen=True)
class Sample:
    """Runs of neighbouring rows from the start, the middle and the end of a sheet."""

    path: str
    sheet: str | None
    rows: pd.DataFrame
    """Trimmed text, "" where blank, under `headings`. The index is the row's position below the
    header, from 0, so it jumps between runs."""
    row_count: int
    """The number of rows in the whole sheet."""
    repeated: dict[str, str] = field(default_factory=dict)
    """By "column N": the file's own heading, where several columns have the same one."""
    decimal_mark: str = "."
    """The mark that the file's format implies."""
    titles: frozenset[str] = frozenset()
    """The cells that stand alone in a row above the header."""
    _profiles: dict[str, ColumnProfile] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def headings(self) -> list[str]:
        """The name of each column in a config: "column N" if its heading is blank or repeated."""
        return list(self.rows.columns)

    @property
    def is_whole(self) -> bool:
        return len(self.rows) == self.row_count

    @cached_property
    def is_empty(self) -> bool:
        """Whether there is nothing below the header but blank rows."""
        return not (self.rows != "").to_numpy().any()

    def title(self, heading: str) -> str:
        """Return the heading whose words tell what one of `headings` holds."""
        return self.repeated.get(heading) or self._unqualified.get(heading, heading)

    @cached_property
    def _unqualified(self) -> dict[str, str]:
        """Each heading without its table, if all are written as Power BI's: "Sales[Quantity]"."""
        matches = [re.fullmatch(r"[^\[\]]+\[([^\[\]]+)\]", each) for each in self.headings]
        return {each[0]: each[1] for each in matches if each} if all(matches) else {}

    def profile(self, heading: str) -> ColumnProfile:
        if heading not in self._profiles:
            self._profiles[heading] = ColumnProfile(
                self.rows[heading],
                is_personal=is_personal(self.title(heading)),
                decimal_mark=self.decimal_mark,
            )
        return self._profiles[heading]


def read_sample(config: Config, path: str, sheet: str | None = None) -> Sample:
    """Sample a file in the config's folder. Only a column of one block is in memory at a time."""
    with closing(SourceReader(config)) as reader:
        return sample_of(
            reader.sheet(Source(path=path, sheet=sheet), is_known_heading), path, sheet
        )


def sample_of(cells: Sheet, path: str, sheet: str | None = None) -> Sample:
    """Sample a sheet that has been read. A small one is taken whole."""
    block_rows = [sum(piece.rows for piece in block) for block in cells.blocks]
    starts = np.cumsum([0, *block_rows])
    row_count = int(starts[-1])
    chosen = _chosen_rows(row_count)
    by_block = np.split(chosen, np.searchsorted(chosen, starts[1:-1]))
    headings = _distinct_headings(cells.header)
    columns = {}
    for position, heading in enumerate(headings):
        texts = []
        for block, rows in enumerate(by_block):
            if len(rows):
                texts += _as_text(cells.column(block, position).iloc[rows - starts[block]])
        columns[heading] = pd.Series(texts, index=chosen, dtype="str")
    titles = dict(zip(headings, map(str.strip, cells.header), strict=True))
    return Sample(
        path=path,
        sheet=sheet,
        rows=pd.DataFrame(columns, index=chosen),
        row_count=row_count,
        repeated={
            heading: title for heading, title in titles.items() if title not in ("", heading)
        },
        titles=frozenset(cells.titles),
        decimal_mark=cells.decimal_mark or ",",
    )


def _chosen_rows(row_count: int) -> np.ndarray:
    """Return the positions of evenly spread runs of rows, which overlap in a small sheet."""
    run_rows = min(RUN_ROWS, row_count)
    starts = np.linspace(0, row_count - run_rows, _RUN_COUNT).astype(int)
    return np.unique(starts[:, None] + np.arange(run_rows))


def _distinct_headings(header: Sequence[str]) -> list[str]:
    """Return the headings, with "column N" for each that is blank or stands more than once."""
    counts = Counter(map(normalize_heading, header))
    return [
        heading.strip()
        if heading.strip() and counts[normalize_heading(heading)] == 1
        else f"column {number}"
        for number, heading in enumerate(header, 1)
    ]


def _as_text(cells: pd.Series) -> list[str]:
    """Return cells of any type as trimmed text."""
    values = cells.astype(object).where(cells.notna(), None)
    return [cell_text(value).strip() for value in values.tolist()]

"""Decide what becomes of a delimited row that has another width than the header."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass

from ..language.report_words import (
    BARE_TOTAL,
    FOOTER,
    GROUP_TOTAL,
    HEADINGS_AND_NOTES,
    NOTE,
    NUMBER_LIKE,
    REPEATED_HEADERS,
    TOTAL_ROWS,
    says,
)
from ..values.dates import is_date

_SENTENCE_WORDS = 4
_MAX_FOOTER_WIDTH = 1 / 3
"""As a share of the header's."""


@dataclass(frozen=True, kw_only=True)
class RowShape:
    """What the top of a file shows of its rows."""

    header: tuple[str, ...]
    titles: frozenset[tuple[str, ...]]
    """The filled cells of each row above the header, which a new page may repeat."""
    fills_last_column: bool
    """If the last column is never blank, a blank cell after it is no sign of shifted cells."""

    def mended(self, cells: list[str], *, may_be_cut: bool) -> list[str] | None:
        """Return the row at the header's width, if that surely moves and loses no value.

        A lone label stays, since the rows below may carry it, unless the file `may_be_cut` there.
        """
        width = len(self.header)
        if any(cell.strip() for cell in cells[width:]):
            return None
        is_label = len(cells) < width and len(filled(cells)) == 1 and not may_be_cut
        is_label = is_label and not any(
            says(words, filled(cells)[0]) for words in (NOTE, BARE_TOTAL)
        )
        lacks_only_unnamed = len(cells) < width and not any(self.header[len(cells) :])
        ends_in_separator = len(cells) > width and self.fills_last_column
        if is_label or lacks_only_unnamed or ends_in_separator:
            return [*cells, *[""] * width][:width]
        return None

    def cause(self, cells: list[str]) -> str | None:
        """Return the cause for which the row is left out, if it is surely no data."""
        texts = filled(cells)
        if texts == filled(self.header):
            return REPEATED_HEADERS
        if texts in self.titles or any(says(NOTE, text) for text in texts[:2]):
            return HEADINGS_AND_NOTES
        if len(cells) <= _MAX_FOOTER_WIDTH * len(self.header) and says(FOOTER, " ".join(texts)):
            return HEADINGS_AND_NOTES
        labels = [text for text in texts if not says(NUMBER_LIKE, text)]
        if not labels:
            return None
        is_short = len(cells) < len(self.header)
        names_group = is_short and len(labels) == 1 < len(texts) and says(GROUP_TOTAL, labels[0])
        if (says(BARE_TOTAL, labels[0]) or names_group) and not _has_date(texts):
            return TOTAL_ROWS
        is_sentence = len(labels) == len(texts) and len(" ".join(texts).split()) >= _SENTENCE_WORDS
        is_caption = texts[0].endswith(":")
        if is_caption or (is_sentence and (len(cells) == 1 or texts[-1].endswith("."))):
            return HEADINGS_AND_NOTES
        return None


def row_shape(rows: Sequence[Sequence[str]], header: Sequence[str], first_row: int) -> RowShape:
    """Return the shape of a file that begins with these rows, whose data begin at `first_row`.

    If the data end in a separator and the header does not, the header gets a blank heading; in the
    opposite case it loses one.
    """
    header = list(header)
    body = [row for row in rows[first_row:] if len(filled(row)) > 1]
    longer = [row for row in body if len(row) == len(header) + 1]
    exact = [row for row in body if len(row) == len(header)]
    if len(longer) > 1 and not exact and not any(row[-1].strip() for row in longer):
        header.append("")
    elif body and not exact and not longer and not header[-1].strip():
        header.pop()
    return RowShape(
        header=tuple(header),
        titles=frozenset(filled(row) for row in rows[: first_row - 1]),
        fills_last_column=bool(exact) and all(row[-1].strip() for row in exact),
    )


def split_row(text: str, separator: str) -> list[str]:
    """Return the cells of one row's text, or the text as one cell if it is too long to split."""
    try:
        return next(csv.reader([text], delimiter=separator), [])
    except csv.Error:
        return [text]


def filled(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(text for cell in cells if (text := cell.strip()))


def _has_date(texts: Sequence[str]) -> bool:
    return bool(is_date([text for text in texts if not text.replace(".", "").isdigit()]).any())

"""Hide the cells of personal columns while a file is parsed, before any of them is kept.

A cell becomes a token, and not a blank, so that rows stay as empty, as alike and as different as
they were. The key that makes the tokens is never stored, so none can be traced to its text.
"""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from ....core.errors import InputError
from ....core.source_schema import HistorySource, Source
from ..field_columns import rule_headings
from ..language.headings import IsWanted, normalize_heading
from ..language.personal import is_personal
from ..language.report_words import BARE_TOTAL, GROUP_TOTAL, NOTE, TOTAL_FOR, group_name, says
from ..language.statuses import is_status_heading
from ..presets import find_presets
from ..values.dates import is_date
from ..values.numbers import BLANKS
from .excel import UNCOMPUTED

_OBJECT = re.compile(r"""\[?\{\s*["']""")
"""How a nested record begins as text. It may hold anything, whatever its column is called."""
_LABEL = f"^(?:{BARE_TOTAL}|{GROUP_TOTAL}|{NOTE})$"
_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.[^\W\d]{2,}")
_AMOUNT = re.compile(r"-?\d{1,3}|-?\d+[.,]\d\d")


@dataclass(frozen=True, kw_only=True)
class Mask:
    """What is hidden of one file. It is small, and goes to the workers that parse."""

    personal: frozenset[int]
    named: frozenset[int]
    """The positions of the columns that the config or a preset reads, which are never hidden."""
    plain_texts: tuple[str, ...]
    """The texts that stay in any column, in lower case: blanks and headings."""
    key: str

    def __call__(self, columns: Sequence[pa.Array]) -> list[pa.Array]:
        """Return the columns, with tokens in those that are hidden."""
        masked = list(columns)
        hidden = {
            position: _as_codes(column)
            for position, column in enumerate(columns)
            if position in self.personal or (position not in self.named and _is_nested(column))
        }
        if not hidden:
            return masked
        # All at once, since to compile the patterns takes longer than to match a small file.
        texts = [column.dictionary.cast(pa.large_string()) for column in hidden.values()]
        tokens = self._tokens(pa.concat_arrays(texts))
        for position, column in hidden.items():
            own = tokens[: len(column.dictionary)].dictionary_encode()
            codes = own.indices.take(column.indices)
            masked[position] = pa.DictionaryArray.from_arrays(codes, own.dictionary)
            tokens = tokens[len(column.dictionary) :]
        return masked

    def _tokens(self, cells: pa.Array) -> pa.Array:
        """Return each text's token. The label of a report's total or note stays one."""
        texts = pd.Series(cells, dtype="str").str.strip()
        lower = texts.str.lower()
        tokens = self._hashed(lower).mask(lower.isin(self.plain_texts), texts)
        # pandas would leave this pattern to Python's engine, which takes ten times as long.
        labels = texts[np.asarray(compute.match_substring_regex(pa.array(texts), _LABEL), bool)]
        if len(labels):
            groups = self._hashed(labels.map(group_name))
            tokens[labels.index] = list(map(_hidden_label, labels, groups))
        return pa.array(tokens.to_numpy(object), pa.string())

    def _hashed(self, texts: pd.Series) -> pd.Series:
        numbers = pd.util.hash_array(texts.to_numpy(object), hash_key=self.key, categorize=False)
        digits = pd.Series(compute.cast(numbers, pa.string()), dtype="str").set_axis(texts.index)
        return "hidden " + digits


class Masks:
    """Makes the mask for each file of a source."""

    def __init__(self, source: Source, is_wanted: IsWanted) -> None:
        self._named = _named_headings(source)
        self._blanks = [*BLANKS, UNCOMPUTED, *(source.blanks or ())]
        self._is_wanted = is_wanted
        self._key = secrets.token_urlsafe(12)
        self._by_header: dict[tuple[str, ...], Mask] = {}

    def of_file(self, name: str, header: Sequence[str]) -> Mask:
        """Return a file's mask. Refuse a header that is a row of data, lest messages list it."""
        if tuple(header) not in self._by_header:
            self._by_header[tuple(header)] = self._of_header(name, header)
        return self._by_header[tuple(header)]

    def _of_header(self, name: str, header: Sequence[str]) -> Mask:
        if sum(map(self._is_wanted, header)) < 2 and _holds_data(header):
            raise InputError(
                f"{name}: no header row was found, only rows of data.\nPut a row of headings on "
                'top. If there is one, name its columns, as columns = { sku = "..." }.'
            )
        headings = list(map(normalize_heading, header))
        if not self._by_header:  # "column 3" counts in the first file. Others go by its heading.
            numbered = [text for n, text in enumerate(headings, 1) if f"column_{n}" in self._named]
            self._named.update(numbered)
        for preset in find_presets(header):
            self._named |= _named_headings(HistorySource.model_construct(**preset.settings(header)))
        named = {n for n, heading in enumerate(headings) if heading in self._named}
        personal = [
            position
            for position, heading in enumerate(header)
            if position not in named and is_personal(heading) and not is_status_heading(heading)
        ]
        repeatable = [mark + header[n].strip() for n in personal for mark in ("", "\ufeff")]
        return Mask(
            personal=frozenset(personal),
            named=frozenset(named),
            plain_texts=tuple(text.strip().lower() for text in [*self._blanks, *repeatable]),
            key=self._key,
        )


def _named_headings(source: Source) -> set[str]:
    """Return the normal form of each heading whose texts the source's settings read."""
    rules = rule_headings(source)
    del rules["carry"]  # A token is carried down as well as its text.
    named = [*map(source.headings_of, source.columns), *rules.values()]
    return {normalize_heading(heading) for headings in named for heading in headings}


def _holds_data(header: Sequence[str]) -> bool:
    """Tell whether a row has an e-mail address, or an amount and a few dates. Headings do not."""
    cells = [cell.strip() for cell in header if cell.strip()]
    if any(map(_EMAIL.fullmatch, cells)):
        return True
    others = [cell for cell in cells if not _AMOUNT.fullmatch(cell)]
    has_amount = len(others) < len(cells)
    return has_amount and 0 < int(np.count_nonzero(is_date(others))) <= len(cells) / 2


def _hidden_label(label: str, group: str) -> str:
    """Return a label of the same kind, with the token `group` in place of any name."""
    if says(BARE_TOTAL, label):
        return label
    if says(NOTE, label):
        return f"Note: {group}"
    return f"Total for {group}" if says(TOTAL_FOR, label) else f"{group} Total"


def _is_nested(column: pa.Array) -> bool:
    """Tell whether a column holds records or lists, by its type or by its first and last texts."""
    if not pa.types.is_dictionary(column.type):
        return bool(pa.types.is_nested(column.type))
    texts = column.dictionary
    places = (0, min(1, len(texts) - 1), -1) if len(texts) else ()
    return any(_OBJECT.match(texts[place].as_py()) for place in places)


def _as_codes(column: pa.Array) -> pa.DictionaryArray:
    """Return a column of any type as a dictionary of texts."""
    if pa.types.is_dictionary(column.type):
        return column
    texts = [None if value is None else str(value) for value in column.to_pylist()]
    return pa.array(texts, pa.string()).dictionary_encode()

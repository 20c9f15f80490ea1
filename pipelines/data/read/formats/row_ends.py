"""Cut delimited text between its rows, though a quoted cell may hold line breaks."""

import codecs
from collections.abc import Iterable, Iterator

import numpy as np

from . import size_limits

DOS_END_OF_FILE = "\x1a"


def whole_rows(chunks: Iterable[bytes], skipped: int, separator: str) -> Iterator[bytes | None]:
    """Yield the UTF-8 text after its first `skipped` bytes, in at least one run of whole rows.

    None ends them if the next row is endless, as it is after a quote that is never closed.
    """
    pending = b""
    is_first = True
    for chunk in chunks:
        pending += chunk[skipped:]
        skipped = max(skipped - len(chunk), 0)
        end = _last_row_end(pending, separator)
        if end:
            yield _shielded(pending[:end], is_first)
            pending = pending[end:]
            is_first = False
        elif len(pending) > size_limits.MAX_ROW_BYTES:
            yield None
            return
    pending = pending.rstrip(DOS_END_OF_FILE.encode())
    if pending or is_first:
        yield _shielded(pending, is_first) or b"\n"


def _shielded(text: bytes, is_first: bool) -> bytes:
    """Double a byte order mark in the midst of a file, since the parser drops a leading one."""
    return codecs.BOM_UTF8 + text if text.startswith(codecs.BOM_UTF8) and not is_first else text


def _last_row_end(text: bytes, separator: str) -> int:
    """Return the offset after the last line break outside quotes; 0 without one.

    The text begins with a row. A carriage return at its very end may be half of a line break.
    """
    changes, is_open = _quote_states(text, separator)
    stop = len(text) - text.endswith(b"\r")
    while True:
        line_feed = text.rfind(b"\n", 0, stop)
        line_break = max(line_feed, text.rfind(b"\r", line_feed + 1, stop))
        last = np.searchsorted(changes, line_break) - 1
        if last < 0 or not is_open[last]:
            return line_break + 1
        stop = int(changes[last])


def _quote_states(text: bytes, separator: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets at which quoting may change, and whether a cell is open after each.

    Quotes in pairs change nothing. An odd run of them closes an open cell. Otherwise it opens one
    if it stands first in its cell, and elsewhere it is text, as in `5" nails`.
    """
    if b'"' not in text:
        return np.zeros(0, int), np.zeros(0, bool)
    characters = np.frombuffer(text, np.uint8)
    quotes = np.flatnonzero(characters == ord('"'))
    run_starts = np.flatnonzero(np.diff(quotes, prepend=-2) > 1)
    is_odd = np.diff(run_starts, append=len(quotes)) % 2 == 1
    changes = quotes[run_starts[is_odd]]
    before_cell = np.frombuffer(f"{separator}\r\n".encode(), np.uint8)
    toggles = np.isin(characters[changes - 1], before_cell) | (changes == 0)
    number = np.arange(len(changes))
    last_closed = np.maximum.accumulate(np.where(toggles, -1, number))
    return changes, (number - last_closed) % 2 == 1

"""Tell a text file's encoding, and read the file as UTF-8, a chunk at a time."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from ....core.errors import InputError
from ..language.concepts import UNKNOWN, meaning_of

CHUNK_BYTES = 2**24
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD_BYTES = 200
_HEADER_BYTES = 2000
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1251", "cp1253", "cp1256"),
    *("gb18030", "cp950", "cp932", "cp949", "cp874"),
)
_SAMPLE_BYTES = 2**22
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3}")
_OTHER_SCRIPT_BYTES = 6
"""The longest match of that pattern."""


class _Undecodable(Exception):
    """The bytes at an offset are no text in some encoding."""

    def __init__(self, offset: int, cause: str) -> None:
        super().__init__(cause)
        self.offset = offset


def chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield a file's bytes from its start."""
    stream.seek(0)
    while chunk := stream.read(CHUNK_BYTES):
        yield chunk


def first_bytes(stream: IO[bytes], count: int) -> bytes:
    stream.seek(0)
    return stream.read(count)


def utf8_chunks(stream: IO[bytes], encoding: str) -> Iterator[bytes]:
    """Yield a file's text as UTF-8. Each chunk holds whole characters."""
    codec = codecs.lookup(encoding).name
    if codec in ("utf-16", "utf-32") and _marked_encoding(first_bytes(stream, 4)) is None:
        codec += "-le"
    decoder = codecs.getincrementaldecoder(codec)()
    offset = 0
    try:
        for chunk in chunks(stream):
            offset += len(chunk)
            is_utf8 = codec in ("utf-8", "utf-8-sig") and decoder.getstate() == (b"", 0)
            yield chunk if is_utf8 and chunk.isascii() else decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeDecodeError as error:
        offset += error.start - len(error.object)
        cause = f"{encoding} cannot decode the byte at position {offset} ({error.reason})"
        raise _Undecodable(offset, cause) from None
    except UnicodeError as error:
        raise _Undecodable(0, str(error)) from None


def find_encoding(
    name: str, stream: IO[bytes], configured: str | None, notes: list[str]
) -> tuple[str, bool]:
    """Return an encoding in which all of a file is text, and whether that text has a NUL.

    It is the configured one, else Unicode, else a guess, with a warning.
    """
    encoding = configured or _evident_encoding(first_bytes(stream, _HEAD_BYTES))
    try:
        return encoding or "utf-8", _has_nul(stream, encoding or "utf-8")
    except LookupError:
        raise InputError(f'{name}: encoding = "{encoding}" is unknown. Try "cp1252".') from None
    except _Undecodable as error:
        if encoding:
            raise InputError(f'{name}: {error}. Set encoding = "..." to the right one.') from None
        first_invalid = error.offset
    if _is_mostly_utf8(stream):
        raise InputError(
            f"{name}, row {_line_at(stream, first_invalid)}: a byte that is not UTF-8, in a file "
            'that otherwise is.\nMend that row, or set encoding = "..." if the file has another.'
        )
    guess = _guess_code_page(stream)
    try:
        has_nul = _has_nul(stream, guess)
    except (_Undecodable, LookupError):
        raise InputError(
            f"{name}: not UTF-8, and its encoding cannot be told. Export it as UTF-8, or name "
            'its encoding, as encoding = "cp1251". A spreadsheet\'s CSV for Macintosh is '
            '"mac_roman", and that for MS-DOS is "cp850".'
        ) from None
    notes.append(f'{name} is not UTF-8, and was read as {guess}. Set encoding = "..." if wrong.')
    return guess, has_nul


def _has_nul(stream: IO[bytes], encoding: str) -> bool:
    """Decode all of a file, and tell whether its text has a NUL."""
    with suppress(UnicodeError):
        b"text".decode(encoding)  # Raises LookupError for a codec, such as hex, that gives no text.
    return sum(b"\0" in chunk for chunk in utf8_chunks(stream, encoding)) > 0


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)


def _evident_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte order mark names, or UTF-16 if many first bytes are zero."""
    if encoding := _marked_encoding(head):
        return encoding
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _is_mostly_utf8(stream: IO[bytes]) -> bool:
    """Tell whether most of the characters beyond ASCII are valid UTF-8."""
    non_ascii = 0
    invalid = 0
    for text in codecs.iterdecode(chunks(stream), "utf-8", "replace"):
        non_ascii += len(text) - len(text.encode("ascii", "ignore"))
        invalid += text.count("\N{REPLACEMENT CHARACTER}")
    return 2 * invalid < non_ascii


def _line_at(stream: IO[bytes], offset: int) -> int:
    """Return the number of the line that holds a byte."""
    line = 1
    for chunk in chunks(stream):
        line += chunk.count(b"\n", 0, offset)
        offset -= len(chunk)
        if offset <= 0:
            break
    return line


def _count_known_headings(text: str) -> int:
    """Count the distinct cells that have letters beyond ASCII, and only words that we know."""
    cells = {cell for cell in re.split(r'[,;|"\t\r\n]', text) if not cell.isascii()}
    words = [cell for cell in cells if all(each.isascii() or each.isalpha() for each in cell)]
    words = [cell for cell in words if re.search(r"\w{3}|[^\0-\u2fff]{2}", cell)]
    return sum(not meaning_of(cell).mentions(UNKNOWN) for cell in words)


def _guess_code_page(stream: IO[bytes]) -> str:
    """Guess the code page in which the headings are words that we know.

    Failing that it is Western European, unless non-ASCII letters come in runs, as in other scripts.
    """
    from charset_normalizer import from_bytes

    head = first_bytes(stream, _HEADER_BYTES)
    known = {page: _count_known_headings(head.decode(page, "replace")) for page in _CODE_PAGES}
    likeliest = max(known, key=known.__getitem__)
    if known[likeliest] > known["cp1252"]:
        return likeliest
    tail = b""
    for chunk in chunks(stream):
        if _OTHER_SCRIPT.search(tail + chunk):
            break
        tail = (tail + chunk)[-_OTHER_SCRIPT_BYTES:]
    else:
        return "cp1252"
    sample = first_bytes(stream, _SAMPLE_BYTES)
    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    best = from_bytes(b" ".join(words)).best()
    return best.encoding if best and best.coherence > 0 else "unknown"

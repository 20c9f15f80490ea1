"""Building blocks of Markdown, in which text from a user's files stays plain text."""

import re
from collections.abc import Iterable, Sequence

_MARKUP = r"[\\`*\[\]<>&|~$]|(?<![^\W_])_|_(?![^\W_])"
"""Characters that Markdown may act on. It leaves an underscore within a word alone."""
_WITHIN_ADDRESS = r"(?i)(?<=:)(?=//)|(?<=www)(?=\.)|(?=@)"


def escape(value: object) -> str:
    """Return the value as text for use within a line.

    Markup becomes character references, and an invisible mark keeps addresses from being linked.
    """
    one_line = re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(value))
    unlinked = re.sub(_WITHIN_ADDRESS, "\N{WORD JOINER}", one_line)
    return re.sub(_MARKUP, lambda mark: f"&#{ord(mark[0])};", unlinked)


def table(
    headings: Sequence[str], rows: Sequence[Sequence[object]], *, text_columns: int = 1
) -> str:
    """Return a table with escaped cells, or nothing if it has no rows.

    The first `text_columns` are aligned left, and the others right.
    """
    if not rows:
        return ""
    alignment = [":--" if column < text_columns else "--:" for column in range(len(headings))]
    cells = [[escape(cell) for cell in row] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in [headings, alignment, *cells])


def titled_list(title: str, items: Iterable[str]) -> str:
    """Return a line with a list under it. Neither is escaped."""
    return "\n- ".join([title, *items])


def warning_list(warnings: Iterable[str]) -> str:
    return "\n".join(f"- **Warning:** {escape(warning)}" for warning in warnings)


def paragraphs(*parts: str) -> str:
    """Join the parts that are not empty."""
    return "\n\n".join(part for part in parts if part)

"""The warnings of a backfill's many retrains, each given once with its dates."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date

_QUOTED_OR_FIGURE = re.compile(r'("[^"]*")|(?<![\w-])\d+(?:[.,-]\d+)*(?![\w-])')
_LISTED = 4


def merge_dated_warnings(
    by_date: Mapping[date, Sequence[str]], known: Collection[str] = ()
) -> list[str]:
    """Warnings that differ only in their figures are one, in the words of its last date.

    Those that are `known`, word for word, have been given already.
    """
    merged: dict[tuple[str, int], dict[date, str]] = {}
    for day, warnings in sorted(by_date.items()):
        seen: Counter[str] = Counter()
        for warning in warnings:
            if warning not in known:
                pattern = _QUOTED_OR_FIGURE.sub(lambda found: found[1] or "#", warning)
                seen[pattern] += 1
                merged.setdefault((pattern, seen[pattern]), {})[day] = warning
    return [_with_dates(texts) for texts in merged.values()]


def _with_dates(texts: dict[date, str]) -> str:
    days = list(texts)
    when = ", ".join(map(str, days))
    if len(days) > _LISTED:
        when = f"{len(days)} dates from {days[0]} to {days[-1]}"
    if len(set(texts.values())) > 1:
        when += " (with the figures of the last)"
    return f"As of {when}: {texts[days[-1]]}"

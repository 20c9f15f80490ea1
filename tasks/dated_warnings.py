"""Merge the warnings of a backfill's many retrains, so that each is given once with its dates."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import date

_QUOTED_OR_FIGURE = re.compile(r'("[^"]*")|(?<![\w-])\d+(?:[.,-]\d+)*(?![\w-])')
_MAX_DATES_LISTED = 4


def merge_dated_warnings(
    by_date: Mapping[date, Sequence[str]], known: Collection[str] = ()
) -> list[str]:
    """Merge the warnings that differ only in their figures, in the words of their last date.

    Those that are `known`, word for word, have been given already and are left out.
    """
    merged: dict[tuple[str, int], dict[date, str]] = {}
    for day, warnings in sorted(by_date.items()):
        occurrences: Counter[str] = Counter()
        for warning in warnings:
            if warning not in known:
                # Figures become "#". Quoted names stay, even if they hold digits.
                pattern = _QUOTED_OR_FIGURE.sub(lambda match: match[1] or "#", warning)
                occurrences[pattern] += 1
                merged.setdefault((pattern, occurrences[pattern]), {})[day] = warning
    return [_with_dates(texts) for texts in merged.values()]


def _with_dates(texts: dict[date, str]) -> str:
    days = list(texts)
    when = ", ".join(map(str, days))
    if len(days) > _MAX_DATES_LISTED:
        when = f"{len(days)} dates from {days[0]} to {days[-1]}"
    if len(set(texts.values())) > 1:
        when += " (with the figures of the last)"
    return f"As of {when}: {texts[days[-1]]}"

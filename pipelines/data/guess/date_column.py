"""Guess the column that dates a history's rows, or the columns of year, month and day."""

import numpy as np

from ..read.language.concepts import UNKNOWN
from ..read.profile import ColumnProfile
from ..read.values.date_words import month_of, plain
from .picker import ColumnPicker

_CALENDAR_WORDS = ("date", "day", "week", "month", "period", "time")
_OTHER_EVENTS = ("updated", "returned", "due")
_PART_RANGES = {"year": (1970, 2100), "month": (1, 12), "week": (1, 53), "day": (1, 31)}
_PART_SETS = (("year", "month", "day"), ("year", "week"), ("year", "month"))
_MIN_DATE_SHARE = 0.5


def pick_date(picker: ColumnPicker) -> None:
    """Pick the day of the sale. That of its shipping or of another event is a last resort."""
    dated = [heading for heading in picker.free if holds_dates(picker, heading)]
    named = _fullest_first(picker, picker.named("date", loosely=True), dated)
    parts = _date_parts(picker)
    is_coarser = named and picker.mentions(named[0], "month") and len(parts) == len(_PART_SETS[0])
    if named and not is_coarser:
        picker.take("date", named[0])
        if picker.mentions(named[0], UNKNOWN) and len(dated) > 1:
            picker.doubt("date", f'"{named[0]}" may not be the day of the sale', named + dated)
    elif parts:
        picker.take("date", *parts)
    elif dated and not _unreadable_dates(picker):
        _take_unnamed(picker, dated)
    else:
        _take_unreadable(picker)


def holds_dates(picker: ColumnPicker, heading: str) -> bool:
    """Tell whether a column holds dates. Numbers do only under such a heading, or as 20260131."""
    profile = picker.profile(heading)
    if profile.distinct_count == 0:
        return True
    if profile.is_numbers and not picker.mentions(heading, *_CALENDAR_WORDS):
        is_compact = profile.matching_share(r"^(19|20)\d{6}$") == 1
        return is_compact and not picker.mentions(heading, "code", "sku") and profile.is_dates
    return profile.date_share >= _MIN_DATE_SHARE


def _fullest_first(picker: ColumnPicker, named: list[str], dated: list[str]) -> list[str]:
    """Return the named columns of dates. Sparse ones, and those of one date, go last."""
    profiles = {heading: picker.profile(heading) for heading in named if heading in dated}
    fullest = max((profile.filled_share for profile in profiles.values()), default=0)

    def faults(heading: str) -> tuple[bool, bool]:
        profile = profiles[heading]
        return profile.distinct_count == 1, profile.filled_share < 0.9 * fullest

    return sorted(profiles, key=faults)


def _date_parts(picker: ColumnPicker) -> list[str]:
    """Return the columns of the finest date that can be put together, if there is one."""
    found = {
        part: heading
        for part in _PART_RANGES
        for heading in reversed(picker.named(part))
        if _is_part(picker.profile(heading), part)
    }
    complete = (parts for parts in _PART_SETS if all(part in found for part in parts))
    return [found[part] for part in next(complete, ())]


def _is_part(profile: ColumnProfile, part: str) -> bool:
    lowest, highest = _PART_RANGES[part]
    if profile.is_whole_numbers:
        return bool(lowest <= np.nanmin(profile.numbers) and np.nanmax(profile.numbers) <= highest)
    if part == "week":
        return profile.matching_share(r"^\D{1,6}\d\d?$") > 0.9
    return part == "month" and all(month_of(plain(text)) for text in profile.texts[:6])


def _take_unnamed(picker: ColumnPicker, dated: list[str]) -> None:
    ranked = sorted(dated, key=lambda heading: picker.mentions(heading, *_OTHER_EVENTS))
    is_plain = ranked[0] in picker.unnamed(lambda _: True) and len(ranked) == 1
    picker.take("date", ranked[0], reason=f'"{ranked[0]}" holds dates')
    if not is_plain:
        picker.doubt("date", f'"{ranked[0]}" may not be the day of the sale', ranked)


def _unreadable_dates(picker: ColumnPicker) -> list[str]:
    return [
        heading
        for heading in picker.named("date", lambda profile: profile.matching_share(r"\d") > 0.5)
        if picker.is_sure(heading, "date") and picker.mentions(heading, "date")
    ]


def _take_unreadable(picker: ColumnPicker) -> None:
    """Take a column that is named as a date, so that reading it shows what is wrong with it."""
    named = [heading for heading in picker.named("date") if picker.is_sure(heading, "date")]
    if unreadable := _unreadable_dates(picker):
        picker.take("date", unreadable[0])
    elif named:
        picker.doubt("date", f'"{named[0]}" holds no dates with a year', named)
    else:
        picker.doubt("date", "no column holds dates")

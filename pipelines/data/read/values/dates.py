"""Parse a column's texts as days and times of day, by their form or by a `date_format`."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
import pandas as pd

from .date_forms import READINGS, Reading, parse_readings
from .stamps import Texts, in_zone, split_stamps

_NOON_MINUTES = 12 * 60


@dataclass(frozen=True)
class Moments:
    """Some texts as days and times. Many texts share a day, so each has a code for it."""

    day_codes: np.ndarray
    day_texts: list[str]
    readings: np.ndarray
    """Day codes x `READINGS`: the day as written; NaT where the text is no date."""
    minutes: np.ndarray
    """Since midnight; NaN without a time."""
    offsets: np.ndarray
    """Minutes ahead of UTC; NaN without a zone, or with an unknown one."""
    has_zone: np.ndarray

    @property
    def agree(self) -> bool:
        """Whether no text depends on how the table writes its dates."""
        days = self.readings.view(np.int64)
        differs = days != days[:, :1]
        # What is not Croatian is read as if that language did not exist.
        croatian = READINGS.index("croatian")
        differs[:, croatian] &= ~np.isnat(self.readings[:, croatian])
        return not differs.any()

    def local(self, reading: Reading, zone: tzinfo | None = None) -> np.ndarray:
        """Return each text's moment, to the minute: as written, or by the clocks of `zone`.

        A text without a time is at noon. A week or a month gives its first day.
        """
        days = self.readings[self.day_codes, READINGS.index(reading)]
        minutes = np.nan_to_num(self.minutes, nan=_NOON_MINUTES).astype("timedelta64[m]")
        moments: np.ndarray = days + minutes
        return moments if zone is None else in_zone(moments, self.offsets, zone)


def read_moments(
    texts: Texts, date_format: str | None = None, shop: tzinfo | None = None
) -> Moments:
    """Parse the texts. The `shop`'s zone tells what an abbreviation such as CST means.

    With a `date_format`, as `strptime` takes it, no other form is read. It need not cover the time.
    """
    stamps = split_stamps(texts)
    day_texts = stamps.days.categories.tolist()
    moments = Moments(
        day_codes=stamps.days.codes,
        day_texts=day_texts,
        readings=_readings(day_texts, date_format),
        minutes=stamps.minutes,
        offsets=stamps.offsets(shop),
        has_zone=np.asarray(stamps.zones != ""),
    )
    return moments if date_format is None else _with_whole_texts(moments, texts, date_format)


def typed_moments(cells: pd.Series) -> Moments:
    """Return the moments of a column of timestamps, as Parquet has them."""
    written = cells.dt.tz_localize(None)
    day_codes, days = pd.factorize(written.to_numpy().astype("datetime64[D]").view(np.int64))
    offsets = np.full(len(cells), np.nan)
    if cells.dt.tz is not None:
        offsets = (written - cells.dt.tz_convert(None)).dt.total_seconds().to_numpy() / 60
    return Moments(
        day_codes=day_codes,
        day_texts=[],
        readings=_in_every_reading(days.view("datetime64[D]")),
        minutes=(60 * written.dt.hour + written.dt.minute).to_numpy(float, na_value=np.nan),
        offsets=offsets,
        has_zone=~np.isnan(offsets),
    )


def is_date(texts: Texts, date_format: str | None = None) -> np.ndarray:
    """Tell for each text whether it is a date, in any reading."""
    moments = read_moments(texts, date_format)
    return np.asarray(~np.isnat(moments.readings).all(axis=1)[moments.day_codes])


def _readings(day_texts: list[str], date_format: str | None) -> np.ndarray:
    if date_format is None:
        days = np.array([parse_readings(text) for text in day_texts], "datetime64[D]")
        return days.reshape(-1, len(READINGS))
    parsed = [_parse_as(text, date_format) for text in day_texts]
    return _in_every_reading(np.array([each and each.date() for each in parsed], "datetime64[D]"))


def _with_whole_texts(moments: Moments, texts: Texts, date_format: str) -> Moments:
    """Try the format on the whole texts: all if it has a time, else those that it did not read."""
    days = moments.readings[moments.day_codes, 0]
    minutes = moments.minutes.copy()
    offsets = moments.offsets.copy()
    has_time = re.search("%[HIXc]", date_format)
    if has_time:
        days[:] = np.datetime64("NaT")
    wholes = list(texts)
    for index in np.flatnonzero(np.isnat(days)):
        moment = _parse_as(wholes[index], date_format)
        if moment is None:
            continue
        days[index] = moment.date()
        if has_time:
            minutes[index] = 60 * moment.hour + moment.minute
        if (offset := moment.utcoffset()) is not None:
            offsets[index] = offset.total_seconds() / 60
    return Moments(
        day_codes=np.arange(len(days)),
        day_texts=wholes,
        readings=_in_every_reading(days),
        minutes=minutes,
        offsets=offsets,
        has_zone=moments.has_zone,
    )


def _parse_as(text: str, date_format: str) -> datetime | None:
    """Parse with `strptime`, which would ignore a week without a weekday: it gets its first."""
    text = text.strip()
    if "%V" in date_format:
        date_format = date_format.replace("%Y", "%G")
    if re.search("%[UVW]", date_format) and not re.search("%[aAuwd]", date_format):
        text += " 0" if "%U" in date_format else " 1"
        date_format += " %w"
    try:
        return datetime.strptime(text, date_format)
    except (ValueError, OverflowError, re.error):
        return None


def _in_every_reading(days: np.ndarray) -> np.ndarray:
    return np.repeat(days[:, np.newaxis], len(READINGS), axis=1)

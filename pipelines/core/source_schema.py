"""The keys of a source in backstock.toml: where a table is, and how its rows are to be read."""

import re
from datetime import date, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_serializer,
    model_validator,
)

from .redaction import without_secrets
from .spelling import nearest

DEFAULT_TIMEOUT_SECONDS = 3600.0
"""The time that one source's query or download may take."""

Headings = str | list[str]
"""The column of a field, or several that make it up. "" turns the field off."""
CellValues = dict[str, list[str]]
"""By heading: some values of that column. Case does not matter, "" is a blank cell, and * stands
for any text in a cell that is not blank."""

_UTC_OFFSET = re.compile(r"(UTC|GMT)?(?P<sign>[-+])(?P<hours>0?\d|1[0-4])(:(?P<minutes>[0-5]\d))?")


def check_home_folder(path: str) -> str:
    """Return the path, unless it begins with "~user" for a user who does not exist."""
    try:
        Path(path).expanduser()
    except RuntimeError:
        raise ValueError(
            f'"{path}" begins with the home folder of an unknown user. Write the path in full'
        ) from None
    return path


def named_zone(name: str) -> tzinfo:
    """Return the time zone of a name such as "Europe/Berlin"; a `ValueError` if there is none."""
    try:
        return ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        suggestion = nearest(name, sorted(available_timezones()))
        raise ValueError(f'there is no timezone "{name}". {suggestion}') from None


def _zone_or_offset(name: str) -> tzinfo:
    """Return `named_zone`, or the zone of an offset such as "UTC-6" or "+05:30"."""
    offset = _UTC_OFFSET.fullmatch(name)
    if offset is None:
        return named_zone(name)
    ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
    return timezone(-ahead if offset["sign"] == "-" else ahead)


def _day_as_text(value: object) -> object:
    """TOML reads a day without quotes as a date."""
    return value.isoformat() if type(value) is date else value


def _check_day(text: str) -> str:
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError(f'"{text}" is no day. Write it as "2026-03-01"') from None


class Table(BaseModel):
    """A TOML table. It refuses unknown keys, and does not convert text to numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Source(Table):
    """Where one input table comes from (files, a URL or a query), and how to read it.

    A key that is None may be implied by the file's headings. An empty one is turned off.
    """

    path: str | None = None
    sql: str | None = None
    url_env: str | None = None
    sheet: str | None = None
    columns: dict[str, Headings] = {}
    fixed: dict[str, str] = {}
    sku_fallback: list[str] | None = None
    sku_pattern: str | None = None
    carry: list[str] | None = None
    blanks: list[str] | None = None
    keep: CellValues | list[CellValues] | None = None
    drop: CellValues | None = None
    not_totals: list[str] = []
    uom_sizes: dict[str, Annotated[float, Field(gt=0, le=1e9)]] = {}
    date_format: str | None = None
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    ignore: list[str] = []
    timeout_seconds: Annotated[float, Field(gt=0, le=1e6)] = DEFAULT_TIMEOUT_SECONDS

    @property
    def zone(self) -> tzinfo | None:
        """The shop's time zone, if it is given."""
        return None if self.timezone is None else _zone_or_offset(self.timezone)

    def headings_of(self, field: str) -> list[str]:
        """Return the headings that `columns` names for a field: none if it is off, or not there."""
        headings = self.columns.get(field, [])
        return [each for each in ([headings] if isinstance(headings, str) else headings) if each]

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self._check_origin()
        if self.timezone is not None:
            _zone_or_offset(self.timezone)
        for field in self.fixed:
            if self.headings_of(field):
                raise ValueError(f"{field} is under both fixed and columns. Keep one")
        return self

    def _check_origin(self) -> None:
        if bool(self.path) == bool(self.sql) or bool(self.sql) != bool(self.url_env):
            raise ValueError(
                'give either path = "...", or sql = "..." with url_env = "...". Only a call in '
                "Python can give a DataFrame in their place, with frames={...}"
            )
        if self.url_env and not self.url_env.isidentifier():
            raise ValueError("url_env names an environment variable; put the URL in that")
        if self.path:
            check_home_folder(self.path)

    @field_serializer("path")
    def _serialize_path(self, path: str | None) -> str | None:
        return None if path is None else without_secrets(path)


class HistorySource(Source):
    """One `[[history]]` table: a source of what was sold, stocked or charged in each period."""

    wide: str | None = None
    lines: bool = False
    adds: bool = False
    before: Annotated[str, BeforeValidator(_day_as_text), AfterValidator(_check_day)] | None = None
    refunds: CellValues | None = None
    week_ending: bool = False
    absent: Literal["zero", "unknown"] = "zero"
    channel: Literal["online", "store"] | None = None
    online: list[str] | None = None

    @model_validator(mode="after")
    def _check_channel(self) -> Self:
        if self.channel and (self.online is not None or self.headings_of("channel")):
            raise ValueError("channel is for a source of one channel, without a column for it")
        return self


class StockSource(Source):
    """`[stock]`: what there is now."""

    lines: bool = False
    location_columns: dict[str, str] = {}
    """By location: the heading of the column that holds its stock."""

    @model_validator(mode="after")
    def _check_location_columns(self) -> Self:
        for field in ("location", "on_hand"):
            if self.location_columns and (self.headings_of(field) or field in self.fixed):
                raise ValueError(f"location_columns takes the place of {field}. Keep one")
        return self

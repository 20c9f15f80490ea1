"""Split time stamps into day, time of day and zone, and move them to the shop's time zone.

An export of order lines has millions of distinct stamps but few days, so no step here loops over
the stamps.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

Texts: TypeAlias = Sequence[str] | pd.Series

_STAMP = (
    r"^(?P<day>.{5,}?)"
    r"(?:t|[\s,_]+(?:(?:at|um|à|às|a las|alle|ore|om|kl\.?|klo|godz\.|o|v|в|saat|-)\s+)?)"
    r"(?:(?P<half_before>上午|下午|凌晨|早上|晚上|午前|午後|오전|오후|öö|ös)\s*)?"
    r"(?P<hour>[01]?\d|2[0-4])(?::|\s?h\s?|时|時|点)(?P<minute>[0-5]\d)"
    r"(?:[:分m](?:\d\d(?:[.,:]\d+)?[秒s]?)?)?\s*"
    r"(?P<half>[ap]\.?\s?m\b\.?|öö|ös|上午|下午)?\s*(?:(?:uhr|uur|hrs?|hs?\b)\.?)?\s*"
    r"(?P<zone>(?:utc|gmt)?\s*[-+]\d{1,2}(?::?\d\d)?|[a-z]{1,5})?"
    r"(?:\s*[(\[][^)\]]*[)\]]|\s+utc)?(?P<year>\s\d{4})?$"
)
_AFTERNOON = r"^(?:p|下午|晚上|午後|오후|ös)"
_REWRITES = (
    (r"^((?:19|20)\d{6})[t\s_]?(\d\d)(\d\d)\d\d(z|[-+][\d:]+)?$", r"\1 \2:\3\4"),  # 20261116101500
    (r"^(.*\.\d{4},? (?:klo |kl\. )?\d\d?)\.(\d\d)(?:\.\d\d)?$", r"\1:\2"),  # 16.11.2026 10.15
    (r"^(.*\d{4},? (?:at )?\d\d?)\s?([ap]m)$", r"\1:00\2"),  # Nov 16, 2026 1 pm
    (r"^(\d{4}-\d\d-\d\d)(?:z|[-+]\d\d:\d\d)$", r"\1"),  # A day with a zone is still that day.
    (r"([日일)])([上下午凌早晚]|\d\d?[:时時点])", r"\1 \2"),  # 2026年11月3日下午3:05
)
_DAY_ALONE = r"([0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4})?"
_UNIX_TIME = r"1[2-9]\d{8}(\d{3}|\.\d+)?|1\d{9}000"
_SERIAL_WITH_TIME = r"[3-6]\d{4}[.,]\d+"
SPREADSHEET_DAY_0 = date(1899, 12, 30)
_MINUTES_PER_DAY = 24 * 60

_OFFSET = re.compile(r"(?:utc|gmt)?\s*(?P<sign>[-+])(?P<hours>\d{1,2}?):?(?P<minutes>\d\d)?")
_ZONES_BY_HOURS = {
    -10: "hst",
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "edt ast",
    -3.5: "nst",
    -3: "adt brt art",
    -2.5: "ndt",
    0: "z utc ut gmt wet",
    1: "cet mez bst west ist",
    2: "cest mesz eet sast ist",
    3: "eest msk trt idt ast",
    4: "gst",
    5.5: "ist",
    7: "ict wib",
    8: "cst hkt sgt awst pht",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_NEAR_HOURS = 3
"""Of an abbreviation's several meanings, as CST has, one this near to the shop's zone is meant."""


@dataclass(frozen=True)
class Stamps:
    """Some texts, each split into a day as written, a time and a zone. Texts are in lower case."""

    days: pd.Categorical
    minutes: np.ndarray
    """Since midnight; NaN for a text without a time."""
    zones: pd.Categorical
    """As written; "" for none."""

    def offsets(self, shop: tzinfo | None = None) -> np.ndarray:
        """Return each stamp's minutes ahead of UTC; NaN if it has no zone, or an unknown one."""
        offsets = [_offset_minutes(zone, shop) for zone in self.zones.categories]
        return np.array(offsets, float)[self.zones.codes]


def split_stamps(texts: Texts) -> Stamps:
    """Split the texts. One that has no time is all day."""
    tidied = pd.Series(texts, dtype="str").fillna("").reset_index(drop=True)
    if tidied.str.fullmatch(_DAY_ALONE).all():  # The other patterns are slow to compile.
        no_zones = _as_codes(tidied.str.slice(0, 0))
        return Stamps(days=_as_codes(tidied), minutes=np.full(len(tidied), np.nan), zones=no_zones)
    if not tidied.str.isascii().all():
        tidied = tidied.str.normalize("NFKC").str.replace("\N{MINUS SIGN}", "-")
    tidied = _with_numbers_spelled_out(tidied.str.strip().str.lower())
    # pandas would run some of these patterns in Python, a text at a time.
    wholes = pa.array(tidied, pa.large_string())
    for pattern, replacement in _REWRITES:
        wholes = compute.replace_substring_regex(wholes, pattern, replacement)
    matches = compute.extract_regex(wholes, _STAMP)

    def part(name: str) -> pd.Series:
        return pd.Series(compute.struct_field(matches, name), dtype="str")

    hour = part("hour").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    minute = part("minute").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    half = (part("half_before") + part("half")).fillna("")
    hour = np.where(half != "", hour % 12 + 12 * half.str.contains(_AFTERNOON).to_numpy(), hour)
    return Stamps(
        days=_as_codes((part("day") + part("year")).fillna(pd.Series(wholes, dtype="str"))),
        minutes=np.minimum(60 * hour + minute, _MINUTES_PER_DAY - 1),
        zones=_as_codes(part("zone").fillna("")),
    )


def is_utc_time(minutes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Tell for each stamp whether it is in UTC with a real time of day. Midnight means a day."""
    return np.asarray((offsets == 0) & (minutes > 0))


def are_utc_stamps(texts: Texts) -> bool:
    """Tell whether some texts are times of day in UTC, so that their days may not be the shop's."""
    stamps = split_stamps(texts)
    return bool(is_utc_time(stamps.minutes, stamps.offsets()).any())


def in_zone(moments: np.ndarray, offsets: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Return the moments, to the minute, by the clocks of `zone`. Those without an offset stay."""
    years = moments.astype("datetime64[Y]").astype(int) + 1970
    # Placeholders such as 0001-01-01 and 9999-12-31 have no day before or after them.
    moves = ~np.isnan(offsets) & ~np.isnat(moments) & (years > 1970) & (years < 2200)
    utc = moments[moves] - offsets[moves].astype("timedelta64[m]")
    local = pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    moved = moments.copy()
    moved[moves] = local.tz_localize(None).to_numpy()
    return moved


def _as_codes(texts: pd.Series) -> pd.Categorical:
    codes, distinct = pd.factorize(texts)
    return pd.Categorical.from_codes(codes, distinct, validate=False)


def _with_numbers_spelled_out(texts: pd.Series) -> pd.Series:
    """Write Unix times, and spreadsheets' serials that have a time, as ISO stamps."""
    is_unix = texts.str.fullmatch(_UNIX_TIME)
    if is_unix.any():
        seconds = texts[is_unix].str[:10].astype(int).to_numpy().astype("datetime64[s]")
        texts[is_unix] = np.char.lower(np.datetime_as_string(seconds, "m", "UTC"))
    is_serial = texts.str.fullmatch(_SERIAL_WITH_TIME)
    if is_serial.any():
        days, share = np.divmod(texts[is_serial].str.replace(",", ".").astype(float).to_numpy(), 1)
        minutes = np.minimum(np.rint(share * _MINUTES_PER_DAY), _MINUTES_PER_DAY - 1)
        since_day_0 = (days * _MINUTES_PER_DAY + minutes).astype("timedelta64[m]")
        moments = np.datetime64(SPREADSHEET_DAY_0) + since_day_0
        texts[is_serial] = np.char.lower(np.datetime_as_string(moments))
    return texts


def _offset_minutes(zone: str, shop: tzinfo | None) -> float:
    """Return the minutes ahead of UTC of an offset or an abbreviation; NaN if it is not known."""
    if offset := _OFFSET.fullmatch(zone):
        minutes = 60 * int(offset["hours"]) + int(offset["minutes"] or 0)
        return -minutes if offset["sign"] == "-" else minutes
    meanings = [hours for hours, names in _ZONES_BY_HOURS.items() if zone in names.split()]
    if len(meanings) > 1 and shop is not None:
        winter = shop.utcoffset(datetime(2025, 1, 1))
        shop_hours = winter.total_seconds() / 3600 if winter else 0
        nearest = min(meanings, key=lambda hours: abs(hours - shop_hours))
        meanings = [nearest] if abs(nearest - shop_hours) <= _NEAR_HOURS else []
    return 60 * meanings[0] if len(meanings) == 1 else np.nan

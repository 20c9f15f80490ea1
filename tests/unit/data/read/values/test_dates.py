"""Dates and times of day, as people and systems write them."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.data.read.values.dates import is_date, read_moments
from backstock.pipelines.data.read.values.stamps import are_utc_stamps
from shops import warned

ONE_MONDAY = """
2024-03-04 | 2024/3/4 | 20240304 | 4.3.24 | 45355 | 45355,5 | 4. 3. 2024 | 2024. 03. 04. | 2024 3 4
4 March 2024 | Mar 4th, 2024 | 04-Mar-24 | 04MAR2024 | Mon, 4 Mar 2024 | Monday 04/03/2024
Montag, 4. März 2024 | 4. Mrz. 2024 | lundi 4 mars 2024 | lun., 4 de marzo de 2024 | 4 maart 2024
segunda-feira, 4 de março de 2024 | 4 marca 2024 r. | 4. března 2024 | 4. maaliskuuta 2024
den 4 mars 2024 | 4 марта 2024 г. | 4 Mart 2024 Pazartesi | 2024. márc. 4. | 4 Μαρτίου 2024
2024年3月4日 | 2024年03月04日(月) | 2024年3月4日 星期一 | ２０２４／３／４ | 2024년 3월 4일
2024-W10 | 2024W10 | 2024-W10-1 | Week 10 2024 | KW 10/2024 | KW10/24 | 10. KW 2024 | S10 2024
Semana 10 de 2024 | v.10 2024 | 2024 10. hafta | 2024年第10周 | Week of 4 Mar 2024
2024-03-04 - 2024-03-10 | 2024-03-04/2024-03-10 | 04.03.2024 bis 10.03.2024 | 04.03.–10.03.2024
Mar 4 - Mar 10, 2024 | Mar 4 - 10, 2024 | 4 - 10 March 2024 | 04/03/2024-10/03/2024
2024-03-04T23:30:00-05:00 | 04/03/2024 9:15 PM | 2024-03-04Z | Mar 4, 2024 at 9 pm
"""
HALF_PAST_TWO = """
2024-01-05T14:30:00Z | 5/1/24 2:30 PM | 45296.6041667 | 1704465000000 | 1704465000 | 20240105143000
Jan 5, 2024 2:30:47 PM PST | 05.01.2024 14:30:00 UTC | 2024-01-05 14:30:00 +0000 | 20240105T143000Z
05/01/2024 14h30 | 05/01/2024 2:30 p. m. | 5 ene 2024 2:30:00 p.m. GMT-3 | 5.1.2024 klo 14.30
5. Januar 2024 um 14:30 Uhr | 2024年1月5日 下午2:30 | 2024/1/5 下午 02:30:00 | 2024年1月5日14時30分
Fri Jan 5 14:30:00 CET 2024 | Fri Jan 05 2024 14:30:00 GMT-0800 (Pacific Standard Time)
"""


def listed(block):
    return [text for line in block.strip().splitlines() for text in line.split(" | ")]


def moments_of(texts, date_format=None):
    local = read_moments(texts, date_format).local("day first")
    return dict(zip(texts, local.astype(str).tolist(), strict=True))


def days_of(texts, date_format=None):
    return {text: moment[:10] for text, moment in moments_of(texts, date_format).items()}


def test_spellings_of_one_day():
    texts = listed(ONE_MONDAY)
    assert days_of(texts) == dict.fromkeys(texts, "2024-03-04")


def test_spellings_of_one_month():
    texts = listed("2026M11 | 202611 | 11/2026 | Nov-26 | 2026年11月 | KASIM 2026 | ноябрь 2026")
    assert days_of(texts) == dict.fromkeys(texts, "2026-11-01")


def test_spellings_of_one_time():
    texts = listed(HALF_PAST_TWO)
    assert moments_of(texts) == dict.fromkeys(texts, "2024-01-05T14:30")


def test_names_that_are_alike_keep_their_own_months():
    expected = {
        "3. června 2026": "2026-06-03",
        "3. července 2026": "2026-07-03",
        "3. červen 2026": "2026-06-03",
        "3 juil. 2026": "2026-07-03",
        "1er août 2026": "2026-08-01",
        "3. marraskuuta 2026": "2026-11-03",
        "mar, 3 nov 2026": "2026-11-03",
        "mar 3 mar 2026": "2026-03-03",
        "Nov 26 - Dec 2, 2026": "2026-11-26",
        "Dec 28 - Jan 3, 2027": "2026-12-28",
    }
    assert days_of(list(expected)) == expected


def test_what_is_no_date():
    texts = listed(
        """
2024-02-30 | soon | 12 | 2024-W54 | 1/2/3/4 | 4 Ma 2024 | 03/2024/12 | 3 jui 2026 | 3 čer 2026
Q1 2026 | Jan - Dec 26 | Jan - Mar 2026 | 2025 - 2026 | 2026-01-01 - 2026-12-31 | 123456 | 202660
4006381333931 | Total 2026 | FY26 W30 | Nov 16 - 22 | 10:15 | 2026
"""
    )
    assert [text for text, found in zip(texts, is_date(texts), strict=True) if found] == []


@pytest.mark.parametrize(
    ("text", "date_format", "moment"),
    [
        ("202630", "%G%V", "2026-07-20T12:00"),
        ("202630", "%Y%V", "2026-07-20T12:00"),
        ("2026 30", "%G %V", "2026-07-20T12:00"),
        ("202630", "%Y%W", "2026-07-27T12:00"),
        ("202630", "%Y%U", "2026-07-26T12:00"),
        ("202611", "%Y%m", "2026-11-01T12:00"),
        ("202630", "%Y%m", "NaT"),
        ("05012024 1430", "%d%m%Y %H%M", "2024-01-05T14:30"),
        ("01/05/24 12:30 am", "%m/%d/%y", "2024-01-05T00:30"),
    ],
)
def test_a_format_is_followed(text, date_format, moment):
    assert moments_of([text], date_format) == {text: moment}


def sales_at(*stamps):
    return "sku;date;units\n" + "".join(f"A;{stamp};1\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("stamp", "zone", "day"),
    [
        ("2024-11-17T01:50:00Z", "UTC-6", "2024-11-16"),
        ("2024-07-01T05:30:00Z", "America/Chicago", "2024-07-01"),
        ("2024-01-01T05:30:00Z", "America/Chicago", "2023-12-31"),
        ("2024-03-01 23:59:00 +0000", "Europe/Berlin", "2024-03-02"),
        ("Nov 16, 2024 10:07:47 PM PST", "America/New_York", "2024-11-17"),
        ("16/11/2024 22:00 GMT-3", "UTC", "2024-11-17"),
        ("2024-11-16 23:00 CST", "Asia/Shanghai", "2024-11-16"),
        ("2024-11-16 23:00 CST", "America/New_York", "2024-11-17"),
        ("1704067200", "UTC-6", "2023-12-31"),
        ("2024-11-17 01:50", "UTC-6", "2024-11-17"),
        ("2024-11-17", "UTC-6", "2024-11-17"),
    ],
)
def test_stamps_are_moved_to_the_shops_zone(shop, stamp, zone, day):
    history = shop.read(sales_at(stamp), f'timezone = "{zone}"', period="day")
    assert str(history.calendar.start) == day
    assert not warned(history.provenance, "UTC")


def test_a_zone_in_a_format_or_a_typed_column_is_moved_too(shop):
    source = 'timezone = "UTC-6"\ndate_format = "%d%m%Y %H%M%z"'
    assert shop.read(sales_at("17112024 0150Z"), source, period="day").as_of == date(2024, 11, 17)
    content = io.BytesIO()
    stamps = pd.to_datetime(["2024-11-17T01:50Z"])
    pd.DataFrame({"sku": "A", "date": stamps, "units": 1}).to_parquet(content)
    moved = shop.read(content.getvalue(), 'timezone = "UTC-6"', period="day")
    assert moved.calendar.start == date(2024, 11, 16)
    assert warned(shop.read(content.getvalue(), period="day").provenance, "times are in UTC")


def test_a_zone_that_is_not_known_is_refused_only_if_it_matters(shop):
    sales = sales_at("2024-11-16 23:00 XYZT")
    assert shop.read(sales, period="day").calendar.start == date(2024, 11, 16)
    assert "time zone that is not known" in shop.refusal(sales, 'timezone = "UTC"', period="day")


@pytest.mark.parametrize(
    ("stamp", "is_utc"),
    [
        ("2024-11-17T01:50:00Z", True),
        ("2024-11-17 01:50:00 +0000", True),
        ("2024-11-17T00:00:00Z", False),
        ("2024-11-17 01:50:00 -0600", False),
        ("2024-11-17 01:50", False),
    ],
)
def test_without_a_zone_days_stay_as_written_and_utc_is_warned_of(shop, stamp, is_utc):
    history = shop.read(sales_at(stamp), period="day")
    assert history.calendar.start == date(2024, 11, 17)
    assert warned(history.provenance, "timezone =") == is_utc
    assert are_utc_stamps([stamp]) == is_utc


def test_random_stamps_move_as_pandas_moves_them():
    seconds = np.random.default_rng(0).integers(1_600_000_000, 1_750_000_000, 2000)
    stamps = pd.to_datetime(seconds, unit="s", utc=True)
    texts = stamps.tz_convert("Australia/Adelaide").strftime("%Y-%m-%d %H:%M:%S %z").tolist()
    expected = stamps.tz_convert("America/Chicago")
    moved = read_moments(texts).local("day first", expected.tz)
    assert (moved == expected.tz_localize(None).floor("min")).all()


def test_a_quarter_is_refused_by_name(shop):
    assert "names a quarter or a fiscal period" in shop.refusal(sales_at("2024-Q1", "2024-Q2"))

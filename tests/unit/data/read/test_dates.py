"""Dates and times of day, as people and systems write them."""

from datetime import date

import numpy as np
import pytest

from backstock.pipelines.data.read.dates import read_dates, read_hours


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-04",
        "2024/3/4",
        "20240304",
        "2024-03-04T23:30:00-05:00",
        "4.3.24",
        "45355",
        "04/03/2024 9:15 PM",
        "4 March 2024",
        "Mar 4th, 2024",
        "04-Mar-24",
        "Mon, 4 Mar 2024",
        "2024-W10",
        "2024W10",
        "Week 10 2024",
    ],
)
def test_spellings_of_one_day(text):
    assert read_dates([text], day_first=True)[0] == np.datetime64("2024-03-04")


@pytest.mark.parametrize("text", ["2024-02-30", "soon", "12", "2024-W54", "1/2/3/4", "4 Ma 2024"])
def test_what_is_no_date(text):
    assert np.isnat(read_dates([text], day_first=True)[0])


def test_day_and_month_are_settled_by_spacing_or_else_asked_for(shop):
    months = "sku,date,units\nA,01/02/2024,1\nA,01/03/2024,2\nA,01/04/2024,3\n"
    assert shop.read(months, period="month").calendar.start == date(2024, 2, 1)
    assert shop.read(months, period="day").calendar.start == date(2024, 1, 2)
    irregular = months.replace("01/04", "02/07")
    assert "date_format" in shop.refusal(irregular, period="day")
    with_format = shop.read(irregular, 'date_format = "%m/%d/%Y"', period="day")
    assert with_format.calendar.start == date(2024, 1, 2)


def test_times_are_read_as_people_write_them():
    texts = ["2024-01-05T14:30:00Z", "5/1/24 2:30 PM", "45296.6041667", "1704465000000"]
    assert read_hours([*texts, "1/5/24 12:30 am", "2024-01-05"]).tolist() == [14.5] * 4 + [0.5, 12]
    assert read_hours(["05012024 1430"], "%d%m%Y %H%M").tolist() == [14.5]

"""How a whole table's dates settle what each of them means."""

import pickle
from datetime import date, timedelta

import numpy as np
import pytest

from backstock.pipelines.core.errors import OpenChoice


def sales(texts, heading="date"):
    return f"sku;{heading};units\n" + "".join(f"A;{text};1\n" for text in texts)


def written(days, date_format):
    return [day.strftime(date_format) for day in days]


def every(step, count, start=date(2024, 11, 4)):
    return [start + timedelta(step * number) for number in range(count)]


def open_choice(shop, *args, **kwargs):
    with pytest.raises(OpenChoice) as caught:
        shop.read(*args, **kwargs)
    return caught.value


def test_day_and_month_are_settled_by_spacing_or_else_asked_for(shop):
    months = sales(["01/02/2024", "01/03/2024", "01/04/2024"])
    assert shop.read(months, period="month").calendar.start == date(2024, 2, 1)
    assert shop.read(months, period="day").calendar.start == date(2024, 1, 2)
    irregular = months.replace("01/04", "02/07")
    assert "date_format" in shop.refusal(irregular, period="day")
    with_format = shop.read(irregular, 'date_format = "%m/%d/%Y"', period="day")
    assert with_format.calendar.start == date(2024, 1, 2)


def test_each_candidate_of_an_open_choice_reads_the_file(shop):
    content = sales(["3.4.24 10:15", "5.6.24 11:00"])
    choice = pickle.loads(pickle.dumps(open_choice(shop, content, period="day")))
    assert (choice.key, choice.sample) == ("date_format", ("3.4.24", "5.6.24"))
    starts = [
        shop.read(content, f'date_format = "{candidate}"', period="day").calendar.start
        for candidate in choice.candidates
    ]
    assert starts == [date(2024, 4, 3), date(2024, 3, 4)]


@pytest.mark.parametrize("date_format", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
def test_order_lines_of_a_few_days_are_read_compactly(shop, date_format):
    days = [date(2024, 12, day) for day in (1, 2, 5, 9)]
    history = shop.read(sales(written(days, date_format)), "lines = true", period="day")
    assert (history.calendar.start, history.periods) == (days[0], 9)


def test_order_lines_that_may_be_monthly_totals_are_asked_for(shop):
    content = sales(["01/01/2024", "01/02/2024", "01/05/2024"])
    assert open_choice(shop, content, "lines = true").candidates == ("%d/%m/%Y", "%m/%d/%Y")


def test_order_lines_of_one_day(shop):
    history = shop.read(
        sales(["13/12/2024 09:00", "13/12/2024 10:00"]), "lines = true", period="day"
    )
    assert history.observations.units.tolist() == [[2]]


@pytest.mark.parametrize(
    "date_format", ["%y-%m-%d", "%d-%m-%y", "%m/%d/%y", "%y-%b-%d", "%d-%b-%y"]
)
def test_short_years_are_found_wherever_they_stand(shop, date_format):
    rng = np.random.default_rng(0)
    irregular = sorted({date(2023, 5, 1) + timedelta(int(n)) for n in rng.integers(0, 400, 30)})
    months = [date(2015 + n // 12, n % 12 + 1, 1) for n in range(110) if n != 50]
    cases = [(every(7, 6), "week"), (irregular, "day")]
    if date_format in ("%y-%m-%d", "%y-%b-%d", "%d-%b-%y"):
        cases.append((months, "month"))
    for days, period in cases:
        history = shop.read(sales(written(days, date_format)), period=period)
        assert history.calendar.start == days[0]


def test_one_impossible_day_does_not_turn_the_years_round(shop):
    texts = [*written(every(1, 60), "%d/%m/%y"), "31/11/24"]
    assert '"31/11/24" is not a date' in shop.refusal(sales(texts))
    texts = [*written(every(1, 20), "%y/%m/%d"), "24/11/31"]
    assert '"24/11/31" is not a date' in shop.refusal(sales(texts))


def test_a_short_year_that_nothing_settles_is_asked_for(shop):
    assert open_choice(shop, sales(["23-11-24"])).candidates == ("%d-%m-%y", "%y-%m-%d")


@pytest.mark.parametrize("date_format", ["%G%V", "%G-%V", "%V.%G", "%G %V", "S%-V %G"])
def test_numbers_beyond_twelve_make_weeks_of_all(shop, date_format):
    texts = written(every(7, 20), date_format)
    history = shop.read(sales(texts))
    assert (history.calendar.start, history.periods) == (date(2024, 11, 4), 20)
    wide = shop.read(f"sku;{';'.join(texts)}\nA{';1' * 20}\n", 'wide = "units"')
    assert (wide.calendar.start, wide.periods) == (date(2024, 11, 4), 20)


def test_numbers_up_to_twelve(shop):
    two_years = sales(["202411", "202412", "202501", "202502"])
    assert shop.read(two_years, period="month").calendar.start == date(2024, 11, 1)
    assert "a month apart" in shop.refusal(two_years)
    one_year = [f"2024{number:02}" for number in range(3, 9)]
    assert shop.read(sales(one_year), period="month").calendar.start == date(2024, 3, 1)
    assert open_choice(shop, sales(one_year)).candidates == ("%Y%m", "%G%V")
    named = shop.read(sales(one_year, "KW"), 'columns = { date = "KW" }')
    assert named.calendar.start == date(2024, 1, 15)


def test_what_only_looks_like_weeks_is_not_read_as_weeks(shop):
    periods = [f"{year}{number:02}" for year in (2023, 2024) for number in range(1, 14)]
    assert "13 periods" in shop.refusal(sales(periods))
    mistyped = [f"2024-{number:02}" for number in (*range(1, 12), 21)]
    assert "date_format" in shop.refusal(sales(mistyped), period="month")
    assert "is not a date" in shop.refusal(sales(["S1 2023", "S2 2023", "S1 2024"]))
    days_of_2020 = written(every(1, 300, date(2020, 1, 1)), "%y%m%d")
    assert "date_format" in shop.refusal(sales(days_of_2020))


@pytest.mark.parametrize(
    ("texts", "first"),
    [
        (["15 lip 2024", "15 sie 2024"], date(2024, 7, 15)),
        (["15 lis 2024", "16 lis 2024"], date(2024, 11, 15)),
        (["15. srp 2024", "15. zář 2024"], date(2024, 8, 15)),
        (["15. srp 2024.", "15. kol 2024."], date(2024, 7, 15)),
        (["15. listopada 2024.", "15. studenoga 2024."], date(2024, 10, 15)),
    ],
)
def test_a_name_of_two_months_is_settled_by_the_others(shop, texts, first):
    assert shop.read(sales(texts), period="day").calendar.start == first


def test_a_name_of_two_months_is_never_guessed(shop):
    assert "Croatian" in shop.refusal(sales(["15. lis 2024.", "16. lis 2024."]), period="day")


@pytest.mark.parametrize("date_format", ["%d-%b", "%b %d"])
def test_days_without_a_year_are_not_read_as_months(shop, date_format):
    assert "no year" in shop.refusal(sales(written(every(7, 8), date_format)))
    months = [date(2021 + n // 12, n % 12 + 1, 1) for n in range(11, 26)]
    history = shop.read(sales(written(months, date_format.replace("d", "y"))), period="month")
    assert (history.calendar.start, history.periods) == (months[0], 15)

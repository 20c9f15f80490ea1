"""The calendar, the periods that the sales cover, and the period to decide for."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from exports import by_day
from shops import MONDAY, steady, warned, week, weekly


def daily(days, start=MONDAY, closed=()):
    dates = [start + timedelta(number) for number in range(days)]
    open_days = [day for day in dates if day.weekday() not in closed]
    return "sku,date,units\n" + "".join(f"A,{day},1\n" for day in open_days)


def test_part_weeks_are_left_out(shop):
    history = shop.read(daily(21, start=MONDAY + timedelta(2)))
    assert history.observations.units.tolist() == [[7, 7]]
    assert history.as_of == week(3)
    assert warned(history.provenance, "Sales end on 2024-01-23")
    assert warned(history.provenance, "Sales begin on")


def test_a_week_is_whole_when_the_shop_is_closed_for_the_rest(shop):
    assert shop.read(daily(14, closed=(5, 6))).observations.units.tolist() == [[5, 5]]


def test_days_add_up_to_months(shop):
    history = shop.read(daily(70), period="month")
    assert history.observations.units.tolist() == [[31, 29]]
    assert history.as_of == date(2024, 3, 1)


@pytest.mark.parametrize("period", ["day", "month"])
def test_weekly_totals_are_not_read_by_another_period(shop, period):
    assert 'Set period = "week"' in shop.refusal(weekly(steady()), period=period)


def test_time_after_the_export_is_never_zero_demand(shop):
    assert warned(shop.read(weekly({"A": [1, 2]})).provenance, "long before today")
    assert_array_equal(
        shop.read(weekly({"A": [1, 2]}), as_of=week(4)).observations.units, [[1, 2, np.nan, np.nan]]
    )


def test_as_of_must_begin_a_period(shop):
    assert "Use 2024-01-08 or 2024-01-15" in shop.refusal(weekly(steady()), as_of=date(2024, 1, 9))


def test_a_week_that_is_not_over_is_warned_of(shop):
    assert warned(shop.read(f"sku,date,units\nA,{date.today()},1\n").provenance, "not over yet")


def test_one_sale_on_a_closed_day_does_not_make_the_last_week_partial(shop):
    sales = by_day(84, closed=[6]) + f"P0,{MONDAY + timedelta(13)},1\n"
    assert shop.read(sales).as_of == week(12)


def test_one_row_on_another_day_leaves_totals_totals(shop):
    history = shop.read(weekly(steady()) + f"P1,{week(7) + timedelta(3)},12\n")
    assert history.as_of == week(30)
    assert warned(history.provenance, "row 92: 2024-02-22 is on another weekday")
    months = "".join(f"A,2023-{month:02}-01,9\n" for month in range(1, 13))
    history = shop.read(f"sku,date,units\n{months}A,2023-03-15,1\n", period="month")
    assert history.as_of == date(2024, 1, 1)


def totals(days):
    return "sku,date,units\n" + "".join(f"A,{day:%Y-%m-%d},9\n" for day in days)


def after_weeks(gaps):
    return [week(int(number)) for number in np.cumsum([0, *gaps])]


@pytest.mark.parametrize("period", ["day", "week", "month"])
@pytest.mark.parametrize(
    ("days", "name"),
    [
        (after_weeks([4, 4, 5] * 4), "4-4-5"),
        (after_weeks([4, 5, 4]), "4-4-5"),
        (after_weeks([5, 4, 4] * 3 + [6, 4, 4]), "4-4-5"),
        (after_weeks([4] * 12 + [5, 4, 8, 4]), "four weeks"),
        (after_weeks([2] * 6), "fortnight"),
        (after_weeks([13] * 4), "quarter"),
        (pd.date_range("2023-01-01", periods=3, freq="QE"), "quarter"),
        (pd.date_range("2019-01-01", periods=5, freq="YS"), "a year apart"),
    ],
)
def test_totals_of_other_periods_are_refused_by_name(shop, days, name, period):
    assert name in shop.refusal(totals(days), period=period)


def test_half_months_only_add_up_to_months(shop):
    sales = totals(pd.date_range("2023-01-01", periods=12, freq="SMS"))
    assert "half a month" in shop.refusal(sales)
    assert shop.read(sales, period="month").observations.units[0, 0] == 18


def test_order_lines_of_every_other_week_are_read_with_a_warning(shop):
    history = shop.read(totals(after_weeks([2] * 6)), "lines = true")
    assert warned(history.provenance, "a fortnight apart")


@pytest.mark.parametrize("frequency", ["MS", "ME", "BME", "BMS"])
def test_calendar_months_are_read_whichever_day_dates_them(shop, frequency):
    sales = totals(pd.date_range("2021-01-01", periods=26, freq=frequency))
    history = shop.read(sales, period="month")
    assert history.calendar.start == date(2021, 1, 1)
    assert history.observations.units.tolist() == [[9] * 26]
    assert 'Set period = "month"' in shop.refusal(sales)


@pytest.mark.parametrize("frequency", ["MS", "ME"])
def test_several_rows_a_month_leave_no_month_partial(shop, frequency):
    days = pd.date_range("2021-01-01", periods=4, freq=frequency).repeat(2)
    history = shop.read(totals(days), "lines = true", period="month")
    assert history.observations.units.tolist() == [[18] * 4]


def test_sparse_weekly_sales_are_no_other_period(shop):
    rng = np.random.default_rng(0)
    for _ in range(5):
        days = after_weeks(rng.geometric(0.3, 10))
        assert np.nansum(shop.read(totals(days)).observations.units) == 9 * len(days)


def test_a_period_that_as_of_shows_to_be_over_is_whole(shop):
    history = shop.read(daily(20), as_of=week(3))
    assert history.observations.units.tolist() == [[7, 7, 6]]
    assert not warned(history.provenance, "Sales end")
    later = shop.read(daily(20), as_of=week(4))
    assert_array_equal(later.observations.units, [[7, 7, 6, np.nan]])
    months = shop.read(daily(59), period="month", as_of=date(2024, 3, 1))
    assert months.observations.units.tolist() == [[31, 28]]


def test_an_export_that_may_stop_short_of_as_of_is_warned_of(shop):
    assert warned(shop.read(daily(16), as_of=week(3)).provenance, "use --as-of 2024-01-15")
    later = shop.read(daily(16), as_of=week(4))
    assert_array_equal(later.observations.units, [[7, 7, np.nan, np.nan]])


def test_one_day_of_order_lines_is_no_week_without_a_warning(shop):
    assert warned(shop.read(daily(1), "lines = true").provenance, 'set period = "day"')

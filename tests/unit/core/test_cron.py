"""What the config accepts as a schedule, against the class that Prefect's server runs it with."""

import asyncio
import random
from datetime import UTC, datetime, timedelta
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from cronsim import CronSim, CronSimError
from prefect.server.schemas.schedules import CronSchedule

from backstock.pipelines.core.cron import check_cron, next_fire_time, skipped_runs

START = datetime(2027, 1, 20, 0, 0, 30, tzinfo=UTC)
DAYS = ["SUN", "mon", "TUE", "WED", "THU", "Fri", "SAT"]


def prefect_times(expression, start, count):
    """Return the next times at which Prefect fires; None if it refuses the expression or fails."""
    try:
        schedule = CronSchedule(cron=expression, timezone=str(start.tzinfo))
        return [moment.astimezone(UTC) for moment in asyncio.run(schedule.get_dates(count, start))]
    except ValueError:
        return None


def our_times(expression, start, count):
    times = [start]
    for _ in range(count):
        times.append(next_fire_time(expression, times[-1]))
    return [moment.astimezone(UTC) for moment in times[1:]]


def random_field(rng, low, high, specials=()):
    def term():
        ends = [rng.choice([low, high, rng.randint(low, high)]) for _ in range(2)]
        one, other = sorted(ends)
        if high == 7 and rng.random() < 0.3:
            one = DAYS[one % 7]
            other = DAYS[other % 7]
        step = rng.choice([1, 2, 3, 5, 7, 10])
        forms = [one, other, f"{one}-{other}", f"*/{step}", f"{one}-{other}/{step}"]
        return str(rng.choice([*forms, *forms, f"{one}/{step}", "*", *specials]))

    return ",".join(term() for _ in range(rng.choice([1, 1, 1, 2])))


def random_expressions(count, seed=0):
    rng = random.Random(seed)
    for _ in range(count):
        fields = [
            (random_field(rng, 0, 59), "0", 0.1),
            (random_field(rng, 0, 23), "2", 0.15),
            (random_field(rng, 1, 31, ["L", "LW", "L/2"]), "*", 0.5),
            (random_field(rng, 1, 12, ["FEB", "jan-mar"]), "*", 0.2),
            (random_field(rng, 0, 7, ["5L", "1#2", "SUN#1", "7#5"]), "*", 0.6),
        ]
        yield " ".join(
            drawn if rng.random() < probability else usual for drawn, usual, probability in fields
        )


@pytest.mark.slow
def test_an_expression_is_accepted_just_where_prefect_and_debian_agree():
    accepted = 0
    for expression in random_expressions(150):
        expected = prefect_times(expression, START, 40)
        try:
            check_cron(expression)
        except ValueError:
            try:
                debian_times = list(islice(CronSim(expression, START), 400))
            except CronSimError:
                continue
            assert debian_times[:40] != expected or debian_times != prefect_times(
                expression, START, 400
            ), expression
        else:
            accepted += 1
            assert our_times(expression, START, 40) == expected, expression
    assert 60 < accepted < 135


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("0 2 */2 * 1", "both days of the month and weekdays"),
        ("0 2 1 * 1#2", "both days of the month and weekdays"),
        ("0 2 LW * *", "Prefect cannot run"),
        ("0 2 * * 5L", "Prefect cannot run"),
        ("0 2-2 * * *", "read in different ways"),
        ("0 2 * * 1/2", "read in different ways"),
        ("0 2 31,L * *", "skips their last day"),
        ("0 2 30 2 1", "a day that its months lack"),
        ("0 2 * * FRI-MON", "a range runs upwards"),
    ],
)
def test_an_expression_with_two_meanings_is_refused(expression, words):
    with pytest.raises(ValueError, match=words):
        check_cron(expression)


@pytest.mark.parametrize("expression", ["0 2 * * MON-SUN", "0 2 * * sat-sun", "0 2 1,15 * 1"])
def test_usual_spellings_run_as_prefect_runs_them(expression):
    check_cron(expression)
    assert our_times(expression, START, 9) == prefect_times(expression, START, 9)


@pytest.mark.parametrize(
    "expression", ["30 2 * * *", "0 2 * * *", "*/20 * * * *", "10,50 1-3 * * *"]
)
@pytest.mark.parametrize("night", [datetime(2027, 3, 27, 23), datetime(2027, 10, 30, 23)])
def test_the_next_time_is_prefects_when_the_clocks_change(expression, night):
    for minutes in range(1, 240, 17):
        now = night.replace(tzinfo=UTC) + timedelta(minutes=minutes, seconds=5)
        now = now.astimezone(ZoneInfo("Europe/Berlin"))
        assert our_times(expression, now, 1) == prefect_times(expression, now, 1), now


def test_a_run_that_prefect_skips_in_march_is_told_of_and_not_promised():
    now = datetime(2027, 2, 22, tzinfo=UTC)
    assert our_times("0 2 */10 * *", now, 1) == prefect_times("0 2 */10 * *", now, 1)
    assert next_fire_time("0 2 */10 * *", now) == datetime(2027, 3, 11, 2, tzinfo=UTC)
    assert "first run in March" in skipped_runs("0 2 */10 * *")[0]
    assert skipped_runs("0 2 */2 * *") == skipped_runs("0 2 * * *") == []

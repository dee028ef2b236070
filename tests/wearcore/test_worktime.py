"""Dates to working hours and back, against a clock that is walked by quarters of an hour."""

import random
from datetime import date, datetime, timedelta

import pytest

from wearcore.errors import InputError
from wearcore.worktime import Calendar, parse_shifts, working_seconds_per

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
QUARTER = timedelta(minutes=15)
FIRST = datetime(2028, 2, 14)


@pytest.mark.parametrize("seed", range(40))
def test_dates_to_working_hours_and_back_is_exact(seed):
    rng = random.Random(seed)
    closed = [FIRST.date() + timedelta(rng.randrange(30)) for _ in range(rng.randrange(5))]
    shifts, worked = [], set()
    for _ in range(rng.randint(1, 3)):
        day = rng.randrange(7)
        days = rng.randint(1, 7)
        begin = rng.randrange(96)
        length = rng.randint(1, 96)
        times = (f"{FIRST + quarters * QUARTER:%H:%M}" for quarters in (begin, begin + length))
        shifts += parse_shifts(f"{DAYS[day]}-{DAYS[(day + days - 1) % 7]} {'-'.join(times)}")
        for offset in range(-1, 31):
            if (offset - day) % 7 < days and FIRST.date() + timedelta(offset) not in closed:
                worked |= {96 * offset + begin + quarter for quarter in range(length)}
    start = rng.randrange(96 * 10, 96 * 14)
    calendar = Calendar(FIRST + start * QUARTER, tuple(shifts), tuple(closed))
    ticks = range(96 * 30)
    before = [0]
    for tick in ticks:
        before.append(before[-1] + (tick in worked))
    hours = calendar.hours_at(FIRST + tick * QUARTER for tick in ticks)
    assert hours == [(before[tick] - before[start]) / 4 for tick in ticks]
    starts, finishes = (calendar.moments_at(hours, begins) for begins in (True, False))
    for tick in ticks:
        if tick in worked:
            assert starts[tick] == FIRST + tick * QUARTER
        if tick - 1 in worked and hours[tick]:
            assert finishes[tick] == FIRST + tick * QUARTER
    assert calendar.hours_at(starts) == calendar.hours_at(finishes) == hours


def test_a_night_shift_belongs_to_the_day_that_it_begins():
    nights = tuple(parse_shifts("Mon-Fri 22:00-06:00"))
    calendar = Calendar(datetime(2027, 3, 4, 23), nights, (date(2027, 3, 5),))
    assert calendar.moments_at([7, 8], begins=False) == [
        datetime(2027, 3, 5, 6),
        datetime(2027, 3, 8, 23),
    ]


def test_a_time_beyond_any_date_has_none():
    assert Calendar(FIRST).moments_at([1e200, -1e200], begins=True) == [None, None]


def test_a_day_is_the_mean_working_day():
    shifts = tuple(parse_shifts("Mon-Thu 8-12, 13-17") + parse_shifts("friday 08:00-11:00"))
    assert [working_seconds_per(unit, shifts) / 3600 for unit in ("weeks", "days")] == [35, 7]


@pytest.mark.parametrize(
    "text", ["", "soon", "Mon 8", "Mon 25:00-26:00", "Mon-Tue-Wed", "8:70-9", "8-16 Mon"]
)
def test_unreadable_hours_are_refused(text):
    with pytest.raises(InputError, match='as in "Mon-Fri 08:00-16:00"'):
        parse_shifts(text)

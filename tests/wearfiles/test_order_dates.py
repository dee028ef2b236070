"""Dates in an order book, and the working hours and holidays that they are counted in."""

from datetime import date, datetime

import pandas as pd
import pytest

from tests.files import saved, workbook
from tests.wearfiles.order_checks import ONE, WEEK, assert_reads, assert_refuses, assert_warns
from wearfiles import read

# A table, its options, and what it must give: values, a warning or an error.
READINGS = {
    "release": ("task,not before,time,due\nA,7,2,9\nB,,1,4", ONE, {"release": [7, 0]}),
    "dates": (
        "job,release,time,due\nA,2028-05-12,1,2028-05-15\nB,2028-05-01,1,2028-05-11 08:00",
        ONE | WEEK,
        {"due": [22, -1], "release": [6, 0]},
    ),
    "holiday": (
        "job,time,due\nA,1,15 May 2028",
        ONE | WEEK | {"closed": [date(2028, 5, 12)]},
        {"due": [14]},
    ),
    "order from another column": (
        "job,release,time,due\nA,4/28/28,1,5/12/28",
        ONE | WEEK,
        {"due": [14]},
    ),
    "order given": (
        "job,time,due\nA,1,12.05.2028",
        ONE | WEEK | {"dates": "day-first"},
        {"due": [14]},
    ),
    "padded dates": ("job,time,due\nA,1,2028-05-12 00:00:00", ONE | WEEK, {"due": [14]}),
    "padded by pandas": ("job,time,due\nA,1,2028-05-12T00:00:00.000", ONE | WEEK, {"due": [14]}),
    "date and time": ("job,time,due date,due time\nA,1,2028-05-12,10:00", ONE | WEEK, {"due": [9]}),
    "days off": (
        "job,time,due\nA,1,16 May",
        ONE | WEEK | {"closed": "12 May..15 May"},
        {"due": [14]},
    ),
    "am and pm": ("job,time,due\nA,1,12 May", ONE | WEEK | {"hours": "8am-12pm"}, {"due": [7]}),
    "six digits": ("job,time,due\nA,1,280512", ONE | WEEK | {"dates": "year-first"}, {"due": [14]}),
    "busy until": (
        "job,hours,due\nA,1,3h\n\nmachine,ready,service (min)\nX,12 May 08:00,90",
        WEEK,
        {"ready": [7], "service": [1.5]},
    ),
    "half a day off": (
        "job,time,due\nA,1,15 May",
        ONE | WEEK | {"closed": ["12 May 11:00..15:00", "2028-05-15 07:00-07:30"]},
        {"due": [17.5]},
    ),
    "off overnight": (
        "job,time,due\nA,1,15 May",
        ONE | WEEK | {"closed": "11 May 13:00..12 May"},
        {"due": [12]},
    ),
    "a dot in the clock": (
        "job,release,time,due\nA,12 May 9.30,1,15 May",
        ONE | WEEK,
        {"release": [8.5]},
    ),
    "a Spanish weekday": (
        'job,time,due\nA,1,"viernes, 12 de mayo de 2028"',
        ONE | WEEK,
        {"due": [14]},
    ),
}
WARNINGS = {
    "no due date": ("job,time,due\nA,1,2\nB,3,", ONE, "'B', which is planned as never late"),
    "day and month": ("job,time,due\nA,1,17.05\nB,1,3.06", ONE | WEEK, "'17.05'.*as hours"),
    "far release": ("job,release,time,due\nA,11 May 14,1,12 May", ONE | WEEK, "a date in 2014"),
    "far due date": ("job,time,due\nA,1,2082-05-12", ONE | WEEK, "a date in 2082"),
    "far ready time": ("job,time,due\nA,1,12 May\n\nmachine,ready\nX,2018-05-12", WEEK, "in 2018"),
    "far holiday": ("job,time,due\nA,1,12 May", ONE | WEEK | {"closed": "May 12 15"}, "in 2015"),
    "digits": ("job,time,due\nA,1,311228", ONE, "If it is a date"),
    "midnight": (
        "job,time,due\nA,1,2028-06-01 00:00:00\nB,1,2028-06-01 09:00",
        ONE | WEEK,
        "start of that day",
    ),
    "epoch": ("job,time,due\nA,1,1841529600000", ONE | WEEK, "is no date"),
    "mixed orders": ("job,time,due\nA,1,13/6/28\nB,1,6/14/28", ONE | WEEK, "different orders"),
    "old dates": ("job,time,due\nA,1,28-05-12", ONE | WEEK, "a date in 2012"),
}
REFUSALS = {
    "no start": ("job,time,due\nA,1,3 June 2028", ONE, "row 2.*--start"),
    "either order": ("job,time,due\nA,1,06/07/2028", ONE | WEEK, "row 2.*--dates day-first"),
    "both orders": (
        "job,time,due\nA,1,13/6/28\nB,1,6/13/28\nC,1,6/7/28",
        ONE | WEEK,
        "row 4.*--dates",
    ),
    "wrong order": (
        "job,time,due\nA,1,6/13/28",
        ONE | WEEK | {"dates": "day-first"},
        "not a day-first date",
    ),
    "no such day": ("job,time,due\nA,1,2028-02-30", ONE | WEEK, "not a date that exists"),
    "a month alone": ("job,time,due\nA,1,June 2028", ONE | WEEK, "not a date that exists"),
    "zone": ("job,time,due\nA,1,2028-06-01T08:00Z", ONE | WEEK, "time zone"),
    "time of day": ("job,time,due\nA,1,14:00", ONE | WEEK, "time of day"),
    "nine to five": ("job,time,due\nA,1,9", ONE | {"hours": "Mon-Fri 9-5"}, "24-hour clock"),
    "holidays": ("job,time,due\nA,1,9", ONE | WEEK | {"closed": "24-26 Dec"}, "write a range as"),
    "order from a label": ("job,Size,time,due\nA,3/16,1,06/07/2028", ONE | WEEK, "--dates"),
    "year not first": (
        "job,time,due\nA,1,06/07/2028",
        ONE | WEEK | {"dates": "year-first"},
        "could have",
    ),
    "spare number": ("job,time,due\nA,1,12 May 0930", ONE | WEEK, "not a date"),
    "wrong weekday": ("job,time,due\nA,1,Mon 12 May 2028", ONE | WEEK, "wrong weekday"),
    "range of days": ("job,time,due\nA,1,9", ONE | WEEK | {"closed": "May 16-18"}, "write a range"),
    "no end": ("job,time,due\nA,1,9", ONE | WEEK | {"closed": "12 May 11:00"}, "give .* an end"),
    "evening": ("job,time,due\nA,1,9", ONE | {"hours": "5-11pm"}, "24-hour clock"),
    "holiday alone": ("job,time,due\nA,1,9", ONE | {"closed": "2028-01-01"}, "needs --start"),
}


@pytest.mark.parametrize("kind", READINGS)
def test_a_table_is_read_rightly_and_without_a_warning(tmp_path, kind):
    assert_reads(tmp_path, *READINGS[kind])


@pytest.mark.parametrize("kind", WARNINGS)
def test_what_may_change_the_answer_gets_a_warning(tmp_path, kind):
    assert_warns(tmp_path, *WARNINGS[kind])


@pytest.mark.parametrize("kind", REFUSALS)
def test_another_problem_or_an_unclear_one_is_refused(tmp_path, kind):
    assert_refuses(tmp_path, *REFUSALS[kind])


def test_one_doubt_about_dates_hides_no_other(tmp_path):
    text = "job,time (h),Due date\nA,3,0\nB,3,2028-05-20\nC,14,1900-01-01\nD,1,25/05/2028"
    number, far, mixed = read(saved(tmp_path, text), **ONE, **WEEK).notes.warnings
    assert "'0', which is no date" in number
    assert "a date in 1900" in far
    assert "mixes two forms" in mixed


def test_a_typed_midnight_is_the_start_of_its_day_beside_other_times(tmp_path):
    rows = [["A", 1, datetime(2028, 5, 12)], ["B", 1, datetime(2028, 5, 12, 9)]]
    header = ["job", "time", "due"]
    for source in saved(tmp_path, workbook([header, *rows])), pd.DataFrame(rows, columns=header):
        assert read(source, **ONE, **WEEK).due.tolist() == [6, 8]
    assert read(pd.DataFrame(rows[:1], columns=header), **ONE, **WEEK).due.tolist() == [14]
    rows[0][2] = date(2028, 5, 12)
    assert read(saved(tmp_path, workbook([header, *rows])), **ONE, **WEEK).due.tolist() == [14, 8]


def test_day_numbers_count_from_the_workbook_s_own_epoch(tmp_path):
    def from_1904(sheet):
        sheet.parent.epoch = datetime(1904, 1, 1)

    rows = [["job", "time", "due"], ["A", 1, (date(2028, 5, 12) - date(1904, 1, 1)).days]]
    assert read(saved(tmp_path, workbook(rows, from_1904)), **ONE, **WEEK).due.tolist() == [14]


def test_the_summary_states_the_date_order_and_the_closed_days(tmp_path):
    path = saved(tmp_path, "job,time,due\nA,1,19/05/2028")
    summary = read(path, **ONE, **WEEK, closed=["2028-05-15", "16 May 12:00..15:00"]).notes.summary
    assert "dates day-first; closed '2028-05-15', '2028-05-16 12:00..2028-05-16 15:00'" in summary

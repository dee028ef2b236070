"""Order books as they are kept: each is read rightly, or with a warning, or refused."""

import csv
import io
import re
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from tests.files import saved, workbook
from wearcore.errors import InputError
from wearfiles import read

INF = float("inf")
WEEK = {"start": "2028-05-11 09:00", "hours": "Mon-Fri 07:00-15:00"}  # a Thursday
ONE = {"machines": 1}

# A table, options, and what it must give.
READINGS = {
    "release": ("task,not before,time,due\nA,7,2,9\nB,,1,4", ONE, {"release": [7, 0]}),
    "cycle time": (
        "job,pcs,Cycle time (s),due (h)\nA,900,8,5",
        ONE,
        {"processing": [[2]], "due": [5]},
    ),
    "minutes a piece": ("job,Qty,min/pc,setup (h),due (h)\nA,30,4,1,5", ONE, {"processing": [[3]]}),
    "pieces by machine": (
        "job,units,unit time M1,unit time M2,due\nA,3,2,4,5",
        {},
        {"processing": [[6, 12]]},
    ),
    "setup by machine": (
        "job,due,p_X,p_Y,Y setup time,setup\nA,1,2,3,4,0.5",
        {},
        {"processing": [[2.5, 7]]},
    ),
    "long, with setups": (
        "job,machine,qty,time per unit,changeover,due\nA,X,4,2,1,9\nA,Y,,3,,9",
        {},
        {"processing": [[9, 12]]},
    ),
    "durations": (
        'job,due,p_X,p_Y,p_Z\nA,1h30,45 min,2:15,"0,5 h"',
        {},
        {"processing": [[0.75, 2.25, 0.5]], "due": [1.5]},
    ),
    "one unit stays": (
        "job,due (min),time (min)\nA,100,1.5h\nB,9,20",
        ONE,
        {"processing": [[90], [20]]},
    ),
    "days and weeks": (
        "job,due (wk),time (days)\nA,2,0.5",
        ONE | {"hours": "Mon-Thu 6-16"},
        {"processing": [[5]], "due": [80]},
    ),
    "a unit alone": ("job,Planned minutes,due\nA,35,9", ONE, {"processing": [[35]]}),
    "penalty": ("job,Late penalty per hour,time,due\nA,40,3,2", ONE, {"weights": [40]}),
    "mass": ("job,weight_lbs,net weight (t),time,due\nA,40,2,3,2", ONE, {"weights": [1]}),
    "empty weight": ("job,importance,time,due\nA,,3,2\nB,6,1,1", ONE, {"weights": [1, 6]}),
    "flags": (
        "job,due,duration,M1,M2,M3\nA,1,7,x,,yes\nB,1,2,0,1,0",
        {},
        {"processing": [[7, INF, 7], [INF, 2, INF]]},
    ),
    "columns named": (
        "Auftrag,Termin,Stückzeit,Menge,cost,weight\nA,9,2,3,77,5",
        ONE
        | {
            "column": [
                "job=auftrag",
                "due=Termin",
                "piece-time=Stückzeit",
                "quantity=Menge",
                "ignore=weight",
            ]
        },
        {"processing": [[6]], "due": [9], "weights": [1]},
    ),
    "machines named": (
        "job,due,Saw,Laser\nA,1,2,3",
        {"column": {"time": ["Saw", "Laser"]}},
        {"processing": [[2, 3]]},
    ),
    "machine freed": (
        "job,resource,time,due\nA,X,4,1",
        {"machines": 2, "column": "ignore=resource"},
        {"processing": [[4, 4]]},
    ),
    "only": (
        "job,State,time,due\nA,new,1,2\nB,Shipped,n/a,\nC,Firm,3,4",
        ONE | {"only": "state=NEW,firm"},
        {"due": [2, 4]},
    ),
    "priority": (
        "job,prio,time,due\nA,1,1,2\nB,Low,3,4\nC,,1,1",
        ONE | {"priority": {1: 9, "low": 0.5}},
        {"weights": [9, 0.5, 1]},
    ),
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
        "job,entered,time,due\nA,4/28/28,1,5/12/28",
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
    "unit in one word": (
        "job,DurationMinutes,Setup (mm:ss),due (h)\nA,90,7:30,1",
        ONE,
        {"processing": [[1.625]]},
    ),
    "unit as a capital": ("job,qty,Cycle time (S),due (h)\nA,80,45,1", ONE, {"processing": [[1]]}),
    "machine hours": ("job,Machine hours,due\nA,1.5,1", ONE, {"processing": [[1.5]]}),
    "clock in the header": (
        "job,Time (h:mm),setup,due\nA,1:45,n/a,1\nB,0:15,1,1",
        ONE,
        {"processing": [[1.75], [1.25]]},
    ),
    "six digits": ("job,time,due\nA,1,280512", ONE | WEEK | {"dates": "year-first"}, {"due": [14]}),
    "busy until": (
        "job,hours,due\nA,1,3h\n\nmachine,ready,service (min)\nX,12 May 08:00,90",
        WEEK,
        {"ready": [7], "service": [1.5]},
    ),
    "pandas": (
        ",time,time,wear,wear,due\n,X,Y,X,Y,\ntask,,,,,\nA,1,2,0,0.5,7",
        {},
        {"wear": [[0, 0.5]]},
    ),
    "nested": (
        '[{"id": "A", "due": 7, "duration": {"X": 1, "Y": 2}}]',
        {},
        {"processing": [[1, 2]]},
    ),
    "objects": (
        '{"jobs": [{"id": 1, "t": 4, "due": 1}], "machines": ["X", {"name": "Y", "ready": 2}]}',
        {},
        {"ready": [0, 2]},
    ),
}
WARNINGS = {
    "status": ("job,Order status,time,due\nA,late,1,2", ONE, "'Order status' is not used.*--only"),
    "quantity": ("job,qty,time,due\nA,50,1,2", ONE, "'qty' is not used.*piece-time"),
    "no quantity": ("job,time per part,due\nA,1,2", ONE, "no column gives a quantity"),
    "priority": ("job,Urgency,time,due\nA,1,1,2", ONE, "'Urgency' is not used.*--priority"),
    "hard deadline": (
        "job,deadline,time,due\nA,9,1,2",
        ONE,
        "'deadline' is not used.*hard deadlines",
    ),
    "setup family": ("job,setup group,time,due\nA,red,1,2", ONE, "'setup group' is not used"),
    "operation": ("job,op no,time,due\nA,10,1,2", ONE, "'op no' is not used"),
    "release as a word": ("job,material ready,time,due\nA,no,1,2", ONE, "no job waits for it"),
    "width": ("job,Length,W,time,due\nA,70,30,1,2", ONE, "'W' is not used"),
    "steps": ("job,due,Cutting time,Welding time\nA,1,2,3", {}, "If they are steps"),
    "zero": ("job,due,p_X,p_Y\nA,1,2,3\nB,1,0,7", {}, "row 3, column 'p_X': 0 is a time"),
    "tied": ("job,resource,time,due\nA,X,4,1", ONE, "changes nothing.*ignore=resource"),
    "digits": ("job,time,due\nA,1,311228", ONE, "If it is a date"),
    "mixed units": ("job,time,due\nA,20 min,3", ONE, "without a unit in 'due' were read as hours"),
    "near value": (
        "job,s,time,due\nA,firm,1,2\nB,Firm.,1,2",
        ONE | {"only": "s=firm"},
        "with 'Firm.'",
    ),
    "absent value": ("job,s,time,due\nA,x,1,2", ONE | {"only": "s=x,yy"}, "--only asks for 'yy'"),
    "midnight": (
        "job,time,due\nA,1,2028-06-01 00:00:00\nB,1,2028-06-01 09:00",
        ONE | WEEK,
        "start of that day",
    ),
    "money": ("job,time,Setup ($),due\nA,1,90,2", ONE, "is not understood"),
    "unit column": ("job,time,UoM,due\nA,90,min,2", ONE, "no time is converted"),
    "order lines": ("order,part,machine,time,due\n1,a,X,1,2\n1,b,Y,1,2", {}, "'part' differs"),
    "subtotal": ("job,time,due\nA,1,2\nB,1,2\nNorth Total,2,4", ONE, "subtotals"),
    "epoch": ("job,time,due\nA,1,1841529600000", ONE | WEEK, "is no date"),
    "mixed orders": ("job,time,due\nA,1,13/6/28\nB,1,6/14/28", ONE | WEEK, "different orders"),
    "capacity": ("job,time,due\nA,1,2\n\nmachine,ready,available\nX,0,40", {}, "'available'"),
    "old dates": ("job,time,due\nA,1,28-05-12", ONE | WEEK, "a date in 2012"),
    "json key": (
        '{"processing": [[1]], "due": [1], "status": ["done"]}',
        {},
        "ignored the key 'status'",
    ),
}
REFUSALS = {
    "routing": (
        "order,step,resource,time,due\nA,cut,X,1,9\nA,weld,Y,1,9",
        {},
        "row 3.*routings.*not modelled",
    ),
    "routing on one machine": ("job,seq,time,due\nA,1,1,9\nA,2,1,9", ONE, "several operations"),
    "predecessor": ("job,Predecessor,time,due\nA,,1,9\nB,A,1,9", ONE, "wait for others"),
    "matrix": (
        "job,time,due,A,B\nA,1,9,0,4\nB,1,9,2,0",
        ONE,
        "changeovers that depend on the job before",
    ),
    "setup after": ("job,time,due,setup after red\nA,1,9,2", ONE, "depend on the job before"),
    "no machine yet": ("job,machine,time,due\nA,X,1,9\nB,n/a,1,9", {}, "row 3.*not one machine"),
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
    "days": ("job,time,due\nA,2 days,5h", ONE, "row 2, column 'time'.*--hours"),
    "negative quantity": ("job,qty,cycle time,due\nA,-3,1,9", ONE, "column 'qty'.*0 or more"),
    "empty quantity": ("job,qty,cycle time,due\nA,,1,9", ONE, "column 'qty'.*empty"),
    "negative setup": ("job,setup,time,due\nA,-1,3,9", ONE, "column 'setup'.*0 or more"),
    "unknown header": (
        "job,time,due\nA,1,9",
        ONE | {"column": "setup=Prep"},
        "'Prep', but the columns are 'job'",
    ),
    "unknown role": ("job,time,due\nA,1,9", ONE | {"column": "colour=job"}, "choose from job, due"),
    "nothing left": (
        "job,s,time,due\nA,x,1,9",
        ONE | {"only": {"s": "y"}},
        "leaves no row: 's' has 'x'",
    ),
    "unweighed": (
        "job,rank,time,due\nA,B,1,9",
        ONE | {"priority": "A=2"},
        "row 2.*no weight for 'B'",
    ),
    "nine to five": ("job,time,due\nA,1,9", ONE | {"hours": "Mon-Fri 9-5"}, "24-hour clock"),
    "holidays": ("job,time,due\nA,1,9", ONE | WEEK | {"closed": "24-26 Dec"}, "write a range as"),
    "rate": ("job,qty,Cycle time (pcs/min),due\nA,3,1,9", ONE, "a rate"),
    "holiday alone": ("job,time,due\nA,1,9", ONE | {"closed": "2028-01-01"}, "needs --start"),
}


@pytest.mark.parametrize("kind", READINGS)
def test_a_table_is_read_rightly_and_without_a_warning(tmp_path, kind):
    text, options, expected = READINGS[kind]
    instance = read(saved(tmp_path, text), **options)
    assert {name: getattr(instance, name).tolist() for name in expected} == expected
    assert instance.notes.warnings == ()


@pytest.mark.parametrize("kind", WARNINGS)
def test_what_may_change_the_answer_gets_a_warning(tmp_path, kind):
    text, options, pattern = WARNINGS[kind]
    notices = []
    (warning,) = read(saved(tmp_path, text), notify=notices.append, **options).notes.warnings
    assert re.search(pattern, warning)
    assert warning in notices


@pytest.mark.parametrize("kind", REFUSALS)
def test_another_problem_or_an_unclear_one_is_refused(tmp_path, kind):
    text, options, pattern = REFUSALS[kind]
    with pytest.raises(InputError, match=pattern):
        read(saved(tmp_path, text), **options)


HEADER = ["Work order", "Status", "Qty", "Cycle time (min)", "Setup", "Due date"]
ORDERS = [
    ["A-1", "Open", 45, 2.5, timedelta(minutes=45), datetime(2028, 5, 12, 13, 30)],
    ["A-2", "Done", 10, 1, timedelta(0), datetime(2028, 5, 2)],
    ["A-3", "Open", 1200, 0.5, timedelta(hours=25), datetime(2028, 5, 23)],
]
OPTIONS = ONE | WEEK | {"only": "status=open"}


def assert_is_the_order_book(source):
    instance = read(source, **OPTIONS)
    assert (instance.jobs, instance.notes.warnings) == (("A-1", "A-3"), ())
    assert (instance.processing.tolist(), instance.due.tolist()) == ([[2.625], [35]], [12.5, 70])
    assert "left out 1 row" in instance.notes.summary
    assert "time per piece = 'Cycle time (min)'" in instance.notes.summary


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a %d %b",
        "%Y/%m/%d",
        "%d de mayo de %Y",
    ],
)
@pytest.mark.parametrize(("separator", "clock"), [(",", " %I:%M %p"), (";", " %H:%M:%S")])
def test_a_resaved_order_book_gives_the_same_instance(tmp_path, style, separator, clock):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(HEADER)
    for *cells, cycle, setup, due in ORDERS:
        minutes, number = (
            setup // timedelta(minutes=1),
            str(cycle).replace(".", "," if separator == ";" else "."),
        )
        writer.writerow(
            [
                *cells,
                number,
                f"{minutes // 60}:{minutes % 60:02}",
                due.strftime(style + clock * bool(due.hour)),
            ]
        )
    assert_is_the_order_book(saved(tmp_path, text.getvalue()))


def test_a_workbook_and_a_dataframe_give_the_same_instance(tmp_path):
    assert_is_the_order_book(saved(tmp_path, workbook([HEADER, *ORDERS])))
    days = [[*row[:-1], (row[-1] - datetime(1899, 12, 30)) / timedelta(1)] for row in ORDERS]
    assert_is_the_order_book(saved(tmp_path, workbook([HEADER, *days])))
    frame = pd.DataFrame(ORDERS, columns=HEADER)
    assert_is_the_order_book(frame)
    assert_is_the_order_book(frame.set_index("Work order"))
    with pytest.raises(InputError, match=r"DataFrame, row 2, column 'Qty'.*empty"):
        read(frame.assign(Qty=pd.array([1, 2, None], "Int64")), **OPTIONS)

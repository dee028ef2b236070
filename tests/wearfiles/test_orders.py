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
    **{
        header: (f'job,Qty,"{header}",due (h)\nA,12000,{value},24', ONE, {"processing": [[30]]})
        for header, value in {
            "Hours per 1000": 2.5,
            "Run time (h per 1,000 pcs)": 2.5,
            "hours_per_thousand": 2.5,
            "Cycle time (s/1000)": 9000,
            "min/50 pcs": 7.5,
            "Rate (1000 pcs/h)": 0.4,
        }.items()
    },
    "batches by machine": (
        "job,qty,Hours per 100 M1,M2 hours per 1000,due (h)\nA,500,2,4,5",
        {"column": ["time=Hours per 100 M1", "time=M2 hours per 1000"]},
        {"processing": [[10, 2]]},
    ),
    "a batch of something else": (
        "job,Qty,Hours per 1000 kg,due (h)\nA,12000,2.5,24",
        ONE | {"column": "piece-time=Hours per 1000 kg"},
        {"processing": [[30]]},
    ),
    "a machine's number is no batch": (
        "job,qty,Press 10 unit time,Press 20 unit time,due\nA,3,2,4,5",
        {},
        {"processing": [[6, 12]]},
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
                "label=cost",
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
    "labels": (
        "job,Article,time,due\nA,7/16 nut,1,2\nB,Rod,1,2\nC,Cap,1,2\nD,Tube,1,2",
        ONE,
        {"due": [2] * 4},
    ),
    "lists": (
        "job,Fits,time,due\nA,Saw; Laser,2,9\nB,Jet,3,9\nC,,4,9",
        {"column": "machines=Fits"},
        {"processing": [[2, 2, INF], [INF, INF, 3], [4, 4, 4]]},
    ),
    "lists in a column of machines": (
        'job,machine,time,due\nA,"L1, L2",2,9\nB,L2/L3,3,9',
        {},
        {"processing": [[2, 2, INF], [INF, 3, 3]]},
    ),
    "commas in a name": (
        'job,machine,time,due\nA,"Saw, hall B",2,9\nA,"Jet, hall B",3,9',
        {},
        {"processing": [[2, 3]]},
    ),
    "named flags": (
        "job,time,Oven,Kiln,due\nA,2,no,x,9\n\nmachine,ready\nOven,0\nKiln,0",
        {},
        {"processing": [[INF, 2]]},
    ),
    "pieces an hour": ("job,qty,Pieces per hour,due\nA,300,120,9", ONE, {"processing": [[2.5]]}),
    "pieces a minute": (
        "job,qty,Speed,due (h)\nA,360,4,9",
        ONE | {"column": "rate(min)=Speed"},
        {"processing": [[1.5]]},
    ),
    "minutes and seconds": (
        "job,qty,Takt,due (h)\nA,48,1:15,9",
        ONE | {"column": "piece-time(s)=Takt"},
        {"processing": [[1]]},
    ),
    "wear an hour": ("job,time (min),wear/h,due (min)\nA,120,50%,90", ONE, {"wear": [[0.75]]}),
    "wear an hour, declared": (
        "job,p_X,p_Y,Loss,due\nA,2,1,0.5,9",
        {"column": "wear-rate=Loss"},
        {"wear": [[0.75, 0.5]]},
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
    "status": ("job,Order status,time,due\nA,late,1,2", ONE, "'Order status' .few.*--only"),
    "quantity": ("job,qty,time,due\nA,50,1,2", ONE, "'qty' .numbers.*piece-time"),
    "mass": ("job,weight_lbs,net weight (t),time,due\nA,40,2,3,2", ONE, "'weight_lbs'.*'net w"),
    **{
        f"measure {header} {cell}": (
            f"job,Qty,{header},Cycle time (s),due (h)\nA,12,{cell},10,24\nB,500,pcs 1,10,24",
            ONE,
            f"'{header}' .units of measure",
        )
        for header, cell in [
            ("UoM", "1000 pcs"),
            ("Unit", "C62"),
            ("ME", "per 100"),
            ("ME", "Box 24"),
        ]
    },
    "a stray number": ("job,qty,Rate 1000 pcs/h,due\nA,3,2,9", ONE, "'1000' in .* passed over"),
    "a batch as the whole": (
        "job,Hours per 1000 kg,due\nA,2,9",
        ONE | {"column": "time=Hours per 1000 kg"},
        "time of the whole job",
    ),
    "no quantity": ("job,time per part,due\nA,1,2", ONE, "no column gives a quantity"),
    "priority": ("job,Urgency,time,due\nA,1,1,2", ONE, "'Urgency' .numbers.*--priority"),
    "hard deadline": ("job,deadline,time,due\nA,9,1,2", ONE, "'deadline' .numbers"),
    "operation": ("job,op no,time,due\nA,10,1,2", ONE, "'op no' .numbers"),
    "yes or no": ("job,material ready,time,due\nA,no,1,2", ONE, "'material ready' .yes or no"),
    "width": ("job,Length,W,time,due\nA,70,30,1,2", ONE, "'W' .numbers"),
    "other dates": ("job,Eingang,time,due\nA,2028-05-20,1,12 May", ONE | WEEK, "'Eingang' .dates"),
    "categories": (
        "job,Zone,time,due\n" + "".join(f"J{n},Z{n % 5},1,2\n" for n in range(20)),
        ONE,
        "'Zone' .few distinct words",
    ),
    "other jobs": ("job,Needs,time,due\nR7,,1,2\nR8,R7; R9,1,2\nR9,,1,1", ONE, "names of jobs"),
    "a machine's name": ("job,Cell,time,due\nA,M2,1,2", {"machines": 2}, "names of machines"),
    "unnamed steps": ("job,Phase,machine,time,due\nA,a,X,1,2\nA,b,Y,1,2", {}, "'Phase' .differs"),
    **{
        f"misspelt {name}": (f"job,due,p_M1,{name}\nA,1,2,0.5", {}, f"'{name}' .numbers")
        for name in ("w_M1", "ee_M1", "loss M1", "pp_M2", "q_M2", "tme M2", "pp_Mill")
    },
    "doubtful machines": ("job,machine,time,due\nA,Kiln,1,2\nB,later,1,2", {}, "'later'.*confirm"),
    "kilos": ("Lot,time,Peso,due\nA,1,12,2\nB,1,3,2", ONE, "'Peso' was taken for the cost"),
    "no due date": ("job,time,due\nA,1,2\nB,3,", ONE, "'B', which is planned as never late"),
    "day and month": ("job,time,due\nA,1,17.05\nB,1,3.06", ONE | WEEK, "'17.05'.*as hours"),
    "minutes for hours": ("job,time,due\nA,240,12 May", ONE | WEEK, "dwarfs.*taken as hours"),
    "far release": ("job,release,time,due\nA,11 May 14,1,12 May", ONE | WEEK, "a date in 2014"),
    "far due date": ("job,time,due\nA,1,2082-05-12", ONE | WEEK, "a date in 2082"),
    "far ready time": ("job,time,due\nA,1,12 May\n\nmachine,ready\nX,2018-05-12", WEEK, "in 2018"),
    "far holiday": ("job,time,due\nA,1,12 May", ONE | WEEK | {"closed": "May 12 15"}, "in 2015"),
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
    "unit column": ("job,time,UoM,due\nA,90,min,2", ONE, "'UoM' .few"),
    "order lines": ("order,part,machine,time,due\n1,a,X,1,2\n1,b,Y,1,2", {}, "'part' .differs"),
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
        "from-to matrix",
    ),
    "setup after": ("job,time,due,setup after red\nA,1,9,2", ONE, "from-to matrix"),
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
    "empty cycle time": (
        "job,qty,cycle time,due\nA,3,1,9\nB,3,,9",
        ONE,
        "row 3, column 'cycle time': the cell is empty, so no machine can run job 'B'",
    ),
    "empty times": ("job,machine,time,due\nA,X,1,9\nB,X,,9\nB,Y,,9", {}, "row 3, column 'time'"),
    "no machine ticked": (
        "job,time,Machine 1,Machine 2,due\nA,2,x,,9\nB,2,no,,9",
        {},
        "row 3, column 'Machine 1': no yes stands under",
    ),
    "batch alone": ("job,Hours per 1000,due\nA,2,9", ONE, "quantity, which a time per 1,000 needs"),
    **{
        header: (f"job,qty,{header},due\nA,3,2,9", ONE, "for each .* of the quantity.*piece-time")
        for header in ("Hours per 1000 kg", "Hours per 100 m", "Minutes per 8 hours")
    },
    "unclear batch": ("job,qty,Hours per 10k,due\nA,3,2,9", ONE, "'per 10k' is unclear"),
    "one endless cell": ("1 " * 200_000, ONE, "row 1: a cell is longer than 131,072"),
    "an endless quote": ('job,time,due\n"A,1,2\n' + "B,1,2\n" * 30_000, ONE, "row 2: a quote"),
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
    "rate": (
        "job,qty,time (m/min),due\nA,3,1,9",
        ONE | {"column": ["setup=time (m/min)", "time=qty"]},
        "a rate",
    ),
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
    "no pieces an hour": ("job,qty,pcs/h,due\nA,3,0,9", ONE, "row 2.*above 0"),
    "rate alone": ("job,pcs/h,due\nA,30,9", ONE, "the quantity, which a rate needs"),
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


def test_one_doubt_about_dates_hides_no_other(tmp_path):
    text = "job,time (h),Due date\nA,3,0\nB,3,2028-05-20\nC,14,1900-01-01\nD,1,25/05/2028"
    number, far, mixed = read(saved(tmp_path, text), **ONE, **WEEK).notes.warnings
    assert "'0', which is no date" in number
    assert "a date in 1900" in far
    assert "mixes two forms" in mixed


@pytest.mark.parametrize("kind", REFUSALS)
def test_another_problem_or_an_unclear_one_is_refused(tmp_path, kind):
    text, options, pattern = REFUSALS[kind]
    with pytest.raises(InputError, match=pattern):
        read(saved(tmp_path, text), **options)


HEADER = ["Work order", "Status", "Qty", "Cycle time (min)", "Setup", "Due date"]
ORDERS = [
    ["A-1", "Open", 45, 2.5, timedelta(minutes=45), datetime(2028, 5, 12, 13, 30)],
    ["A-2", "Done", 10, 1, timedelta(0), datetime(2028, 5, 2)],
    ["A-3", "Open", 1200, 0.5, timedelta(hours=25), datetime(2028, 5, 23, 15)],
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


@pytest.mark.parametrize(
    ("code", "time", "warned"), [("[HH]:MM", 9, 0), ("[H]", 9, 0), ("0", 0.375, 1)]
)
def test_a_share_of_a_day_is_a_length_of_time_or_is_questioned(tmp_path, code, time, warned):
    def formatted(sheet):
        sheet["B2"].number_format = code

    instance = read(
        saved(tmp_path, workbook([["job", "time", "due"], ["A", 0.375, 4]], formatted)), **ONE
    )
    assert (instance.processing.item(), len(instance.notes.warnings)) == (time, warned)


def test_the_summary_states_the_date_order_and_the_closed_days(tmp_path):
    path = saved(tmp_path, "job,time,due\nA,1,19/05/2028")
    summary = read(path, **ONE, **WEEK, closed=["2028-05-15", "16 May 12:00..15:00"]).notes.summary
    assert "dates day-first; closed '2028-05-15', '2028-05-16 12:00..2028-05-16 15:00'" in summary

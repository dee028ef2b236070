"""Times in an order book: their units, pieces, rates, setups and wear."""

import pytest

from tests.files import saved, workbook
from tests.wearfiles.order_checks import ONE, WEEK, assert_reads, assert_refuses, assert_warns
from wearfiles import read

# A table, its options, and what it must give: values, a warning or an error.
READINGS = {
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
}
WARNINGS = {
    "a stray number": ("job,qty,Rate 1000 pcs/h,due\nA,3,2,9", ONE, "'1000' in .* passed over"),
    "a batch as the whole": (
        "job,Hours per 1000 kg,due\nA,2,9",
        ONE | {"column": "time=Hours per 1000 kg"},
        "time of the whole job",
    ),
    "no quantity": ("job,time per part,due\nA,1,2", ONE, "no column gives a quantity"),
    "minutes for hours": ("job,time,due\nA,240,12 May", ONE | WEEK, "dwarfs.*taken as hours"),
    "zero": ("job,due,p_X,p_Y\nA,1,2,3\nB,1,0,7", {}, "row 3, column 'p_X': 0 is a time"),
    "mixed units": ("job,time,due\nA,20 min,3", ONE, "without a unit in 'due' were read as hours"),
    "money": ("job,time,Setup ($),due\nA,1,90,2", ONE, "is not understood"),
}
REFUSALS = {
    "days": ("job,time,due\nA,2 days,5h", ONE, "row 2, column 'time'.*--hours"),
    "negative quantity": ("job,qty,cycle time,due\nA,-3,1,9", ONE, "column 'qty'.*0 or more"),
    "empty quantity": ("job,qty,cycle time,due\nA,,1,9", ONE, "column 'qty'.*empty"),
    "empty cycle time": (
        "job,qty,cycle time,due\nA,3,1,9\nB,3,,9",
        ONE,
        "row 3, column 'cycle time': the cell is empty, so no machine can run job 'B'",
    ),
    "empty times": ("job,machine,time,due\nA,X,1,9\nB,X,,9\nB,Y,,9", {}, "row 3, column 'time'"),
    "batch alone": ("job,Hours per 1000,due\nA,2,9", ONE, "quantity, which a time per 1,000 needs"),
    **{
        header: (f"job,qty,{header},due\nA,3,2,9", ONE, "for each .* of the quantity.*piece-time")
        for header in ("Hours per 1000 kg", "Hours per 100 m", "Minutes per 8 hours")
    },
    "unclear batch": ("job,qty,Hours per 10k,due\nA,3,2,9", ONE, "'per 10k' is unclear"),
    "negative setup": ("job,setup,time,due\nA,-1,3,9", ONE, "column 'setup'.*0 or more"),
    "rate": (
        "job,qty,time (m/min),due\nA,3,1,9",
        ONE | {"column": ["setup=time (m/min)", "time=qty"]},
        "a rate",
    ),
    "no pieces an hour": ("job,qty,pcs/h,due\nA,3,0,9", ONE, "row 2.*above 0"),
    "wear a day": ("job,time,wear/day,due (h)\nA,1,1%,2", ONE, "column 'wear/day'.*give --hours"),
    "rate alone": ("job,pcs/h,due\nA,30,9", ONE, "the quantity, which a rate needs"),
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

"""Which columns and rows of an order book are used, and the doubts about the others."""

import pytest

from tests.wearfiles.order_checks import ONE, WEEK, assert_reads, assert_refuses, assert_warns

# A table, its options, and what it must give: values, a warning or an error.
READINGS = {
    "penalty": ("job,Late penalty per hour,time,due\nA,40,3,2", ONE, {"weights": [40]}),
    "empty weight": ("job,importance,time,due\nA,,3,2\nB,6,1,1", ONE, {"weights": [1, 6]}),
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
    "labels": (
        "job,Article,time,due\nA,7/16 nut,1,2\nB,Rod,1,2\nC,Cap,1,2\nD,Tube,1,2",
        ONE,
        {"due": [2] * 4},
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
    **{
        f"misspelt {name}": (f"job,due,p_M1,{name}\nA,1,2,0.5", {}, f"'{name}' .numbers")
        for name in ("w_M1", "ee_M1", "loss M1", "pp_M2", "q_M2", "tme M2", "pp_Mill")
    },
    "kilos": ("Lot,time,Peso,due\nA,1,12,2\nB,1,3,2", ONE, "'Peso' was taken for the cost"),
    "near value": (
        "job,s,time,due\nA,firm,1,2\nB,Firm.,1,2",
        ONE | {"only": "s=firm"},
        "with 'Firm.'",
    ),
    "absent value": ("job,s,time,due\nA,x,1,2", ONE | {"only": "s=x,yy"}, "--only asks for 'yy'"),
    "unit column": ("job,time,UoM,due\nA,90,min,2", ONE, "'UoM' .few"),
    "subtotal": ("job,time,due\nA,1,2\nB,1,2\nNorth Total,2,4", ONE, "subtotals"),
    "json key": (
        '{"processing": [[1]], "due": [1], "status": ["done"]}',
        {},
        "ignored the key 'status'",
    ),
}
REFUSALS = {
    "predecessor": ("job,Predecessor,time,due\nA,,1,9\nB,A,1,9", ONE, "wait for others"),
    "matrix": (
        "job,time,due,A,B\nA,1,9,0,4\nB,1,9,2,0",
        ONE,
        "from-to matrix",
    ),
    "setup after": ("job,time,due,setup after red\nA,1,9,2", ONE, "from-to matrix"),
    "one endless cell": ("1 " * 200_000, ONE, "row 1: a cell is longer than 131,072"),
    "an endless quote": ('job,time,due\n"A,1,2\n' + "B,1,2\n" * 30_000, ONE, "row 2: a quote"),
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

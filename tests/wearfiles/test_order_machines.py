"""Which machines an order may run on, and routings, which are not a choice of machines."""

import pytest

from tests.wearfiles.order_checks import ONE, assert_reads, assert_refuses, assert_warns

INF = float("inf")

# A table, its options, and what it must give: values, a warning or an error.
READINGS = {
    "flags": (
        "job,due,duration,M1,M2,M3\nA,1,7,x,,yes\nB,1,2,0,1,0",
        {},
        {"processing": [[7, INF, 7], [INF, 2, INF]]},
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
    "unnamed steps": ("job,Phase,machine,time,due\nA,a,X,1,2\nA,b,Y,1,2", {}, "'Phase' .differs"),
    "doubtful machines": ("job,machine,time,due\nA,Kiln,1,2\nB,later,1,2", {}, "'later'.*confirm"),
    "steps": ("job,due,Cutting time,Welding time\nA,1,2,3", {}, "If they are steps"),
    "tied": ("job,resource,time,due\nA,X,4,1", ONE, "changes nothing.*ignore=resource"),
    "order lines": ("order,part,machine,time,due\n1,a,X,1,2\n1,b,Y,1,2", {}, "'part' .differs"),
    "capacity": ("job,time,due\nA,1,2\n\nmachine,ready,available\nX,0,40", {}, "'available'"),
}
REFUSALS = {
    "routing": (
        "order,step,resource,time,due\nA,cut,X,1,9\nA,weld,Y,1,9",
        {},
        "row 3.*routings.*not modelled",
    ),
    "routing on one machine": ("job,seq,time,due\nA,1,1,9\nA,2,1,9", ONE, "several operations"),
    "no machine yet": ("job,machine,time,due\nA,X,1,9\nB,n/a,1,9", {}, "row 3.*not one machine"),
    "no machine ticked": (
        "job,time,Machine 1,Machine 2,due\nA,2,x,,9\nB,2,no,,9",
        {},
        "row 3, column 'Machine 1': no yes stands under",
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

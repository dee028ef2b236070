"""Guards continuing from an earlier plan: the machines' state, running jobs, and what changed."""

import contextlib
import json
import re
import shutil
from pathlib import Path

import pytest

from tests.files import saved
from tests.wearsched.running import run
from wearsched import (
    InputError,
    Schedule,
    evaluate,
    read,
    solve,
    write_result,
)

SHOP = """hours = "Mon-Fri 08:00-16:00"
changeover = "1:00"
[columns]
job = "job"
Mould = "tool"
time = "time"
setup = "setup"
wear = "wear"
due = "due"
[machines]
P1 = { service = 2 }
P2 = { service = 2 }
P3 = { service = 2, performance = "70%" }
"""
ORDERS = {
    "A": "T-1,2,0,20%,2027-03-01",
    "B": "T-2,6,2,10%,2027-03-02",
    "C": "T-3,4,0,50%,2027-03-01",
    "D": "T-4,3,0,0,2027-03-02",
}
# P1 runs A, changes over at 10:00, and runs B from 11:00 until 13:00 on Tuesday. P2 runs C, is
# serviced from 12:00, changes over from 14:00, and runs D from 15:00 until 10:00. P3 is idle.
PLAN = Schedule([[0, 1], [2, 3], []], [3])
TUESDAY = "2027-03-02 08:00"


def export(jobs, **others):
    rows = {job: ORDERS[job] for job in jobs} | others
    lines = (f"{job},{row}" for job, row in rows.items())
    Path("orders.csv").write_text("\n".join(["job,Mould,time,setup,wear,due", *lines]))


def continued(start, jobs="BD", plan="monday.xlsx", table=None, **others):
    export(jobs, **others)
    if table:
        Path("today.csv").write_text(table)
    machines = table and "today.csv"
    return read("orders.csv", shop="shop.toml", start=start, continue_from=plan, machines=machines)


@pytest.fixture(scope="module")
def mondays_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("monday")
    with contextlib.chdir(folder):
        Path("shop.toml").write_text(SHOP)
        export("ABCD")
        plan = evaluate(read("orders.csv", shop="shop.toml", start="2027-03-01 08:00"), PLAN)
        for name in "monday.xlsx", "monday.csv":
            write_result(plan, name)
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy_of_mondays_files(mondays_files, tmp_path, monkeypatch):
    shutil.copytree(mondays_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize("plan", ["monday.xlsx", "monday.csv"])
@pytest.mark.parametrize(
    ("time", "jobs", "ready", "levels", "families", "running"),
    [
        ("09:00", "ABCD", [0, 0], [1, 1], ("T-1", "T-3"), {"P1": "A", "P2": "C"}),
        ("10:30", "BCD", [0.5, 0], [0.8, 1], ("T-2", "T-3"), {"P2": "C"}),
        ("12:00", "BD", [0, 0], [0.8, 0.5], ("T-2", "T-3"), {"P1": "B"}),
        ("13:00", "BD", [0, 1], [0.8, 1], ("T-2", "T-3"), {"P1": "B"}),
        ("15:30", "D", [0, 0], [0.8, 1], ("T-2", "T-4"), {"P2": "D"}),
    ],
)
def test_the_machines_stand_as_the_plan_leaves_them(
    plan, time, jobs, ready, levels, families, running
):
    instance = continued(f"2027-03-01 {time}", jobs, plan)
    assert (instance.ready[:2].tolist(), instance.set_up_for[:2]) == (ready, families)
    assert instance.performance[:2] == pytest.approx(levels)
    assert instance.notes.running == running


def test_a_running_order_stays_first_keeps_its_tool_and_pays_no_setup_again():
    urgent = "T-2,1,0,0,2027-03-01"
    instance = continued(TUESDAY, "D", B="T-2,4,2,1%,2027-03-09", E=urgent)
    assert "'P1' running 'B', set up for 'T-2', at 80.0%" in instance.notes.summary
    for method in "auto", "TR-p":
        plan = solve(instance, method, time_limit=1).evaluation
        assert (plan.schedule[0][0], plan.start[1], plan.finish[1]) == (1, 0, 5)
        assert plan.performance_after[1] == pytest.approx(0.72)
        assert plan.start[2] >= 5
    with pytest.raises(InputError, match="'B' is running on machine 'P1', so it must come first"):
        evaluate(instance, [[2, 1], [0], []])
    with pytest.raises(InputError, match="the fixed schedule is invalid: job 'B' is running"):
        solve(instance, fixed={"P3": ["B"]})


def test_a_workbook_remembers_idle_machines_and_what_was_running_at_its_own_start():
    first = continued(TUESDAY, table="machine,performance,set_up_for\nP3,60%,T-9")
    write_result(evaluate(first, [[0], [1], []]), "tuesday.xlsx")
    assert continued(TUESDAY, plan="tuesday.xlsx") == first
    assert "says nothing of 'P3'" in continued(TUESDAY, plan="monday.csv").notes.warnings[0]


def test_the_machines_table_goes_before_the_plan_and_need_not_list_every_machine():
    instance = continued(TUESDAY, table="machine,performance,set_up_for\nP1,90%,\nP2,,T-2")
    assert instance.performance.tolist() == [0.9, 1, 0.7]
    assert (instance.notes.running, instance.mounted) == ({"P1": "B"}, ("T-2", None, None))
    instance = continued(TUESDAY, table="machine,running\nP1,none\nP3,D")
    assert instance.notes.running == {"P3": "D"}
    assert instance.processing[0].tolist() == [8, 8, 8]


def test_a_machine_whose_tool_has_gone_to_another_needs_a_changeover_to_get_it_back():
    instance = continued(TUESDAY, table="machine,running\nP2,none\nP3,D", E="T-4,1,0,0,2027-03-09")
    assert evaluate(instance, [[0], [2], [1]]).changeover.tolist() == [0, 0, 1]


def test_a_breakdown_is_reported_without_the_healthy_machines():
    Path("down.csv").write_text("machine,downtime\nP2,2027-03-01 08:00..12:00")
    instance = read("orders.csv", shop="shop.toml", start="2027-03-01 08:00", machines="down.csv")
    assert (instance.downtime, instance.notes.warnings) == (((), ((0, 4),), ()), ())


def test_an_order_that_should_be_done_is_planned_again_with_a_warning():
    assert "it has 'A', 'C' done by now" in continued(TUESDAY, "ABCD").notes.warnings[0]


@pytest.mark.parametrize(
    ("plan", "start", "message"),
    [
        ("machine,job\nP1,A", TUESDAY, "old.csv, row 1: the plan has no dates"),
        ("machine,job,start,finish\nP1,A,0,2", TUESDAY, "row 2, column 'start': '0' is not a date"),
        ('{"schedule": {"P1": ["A"]}}', TUESDAY, "old.csv has no dates"),
        ("machine,job,start,finish\nX,A,2027-03-01,2027-03-03", TUESDAY, "the machines 'X', and"),
        (
            "machine,job,start,finish\nP1,A,2027-03-01,2027-03-03\nP1,B,2027-03-01,2027-03-04",
            TUESDAY,
            "row 3: 'B' and 'A' would both be running",
        ),
        ("machine,job\nP1,A", None, "--continue-from needs --start"),
    ],
)
def test_a_plan_that_cannot_be_continued_is_refused(plan, start, message):
    Path("old.csv").write_text(plan)
    dated = ("--start", start) if start else ()
    ran = run("solve", "orders.csv", "--shop", "shop.toml", "--continue-from", "old.csv", *dated)
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.stderr


def test_a_replan_says_who_pays_for_a_rush_order():
    Path("old.csv").write_text("machine,job\nM1,B\nM1,A\nM1,C")
    Path("jobs.csv").write_text("job,time,due,weight\nA,1,3,1\nB,5,6,1\nC,1,99,1\nRush,2,1,9")
    command = "solve", "jobs.csv", "--machines", 1, "--initial", "old.csv", "-o", "new.csv"
    text = " ".join(run(*command).stdout.split())
    assert "Became late 1 job: 'B' Saved 1 job: 'A' New and late 1 job: 'Rush'" in text
    assert "goes from 3 to 2 Late even if first 1 of 2 late jobs: 'Rush' Load M1 100%" in text
    # A written plan counts with the lateness that it states.
    Path("jobs.csv").write_text("job,time,due\nA,1,3\nB,5,6\nC,1,99")
    data = json.loads(run(*command[:4], "--initial", "new.csv", "--json").stdout)
    assert (data["became_late"], data["saved"]) == ([], ["B"])


def test_a_replan_says_what_moved(tmp_path):
    jobs = saved(tmp_path, "job,time,due\nA,4,4\nB,4,5")
    old = saved(tmp_path, "machine,job\nM1,A\nM1,B", "old.csv")
    command = "solve", jobs, "--machines", 2, "--initial", old
    assert re.search("Moved +1 job changed machine: '[AB]'", run(*command).stdout)
    assert "no job changed machine" in run(*command, "--stability", 3).stdout

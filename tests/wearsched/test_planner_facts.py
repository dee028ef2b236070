"""Guards what a plan tells its planner: unavoidable lateness, tools, nights and the gap."""

import csv
import json
import re
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.wearsched.running import run
from wearsched import (
    Instance,
    evaluate,
    plot_gantt,
    read,
    solve,
    write_result,
)
from wearsched.output.pauses import pauses
from wearsched.output.planner_facts import loads
from wearsched.output.terminal import terminal_text
from wearsched.output.unavoidable_lateness import late_even_if_first


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def test_running_first_counts_the_changeover_and_a_service_that_helps():
    shop = Instance(
        [[4], [4], [4], [4]],
        None,
        [4, 5, 5, 6],
        performance=0.5,
        service=1,
        family=list("aabb"),
        changeover=1,
        set_up_for=["a"],
    )
    assert late_even_if_first(evaluate(shop, [[0, 1, 2, 3]])).tolist() == [True, False, True, False]


def test_a_wait_for_a_tool_is_shown_and_is_no_load():
    shop = Instance([[6, 6]] * 2, None, [6, 6], tool=["<T$1$>"] * 2, downtime=[[], [[1, 3]]])
    plan = evaluate(shop, [[0], [1]])
    assert re.search(r"\(tool wait\) +0.00 +6.00", terminal_text(plan))
    assert [(load.share, load.tool_waits) for load in loads(plan)] == [(0.5, 0), (0.6, 4)]
    for suffix in ".csv", ".html":
        write_result(plan, f"plan{suffix}")
    rows = csv.DictReader(Path("plan.csv").read_text().splitlines())
    assert [row["tool_wait"] for row in rows] == ["", "4"]
    page = Path("plan.html").read_text("utf-8")
    assert page[: page.index("</svg>")].count(">&lt;T$1$&gt;</text>") == 2
    assert "<T$" not in page


def test_a_family_in_two_places_gets_a_notice_until_it_is_a_tool():
    Path("jobs.csv").write_text("job,mould,time (h),due (h)\nA,T-1,6,6\nB,T-1,6,6")
    Path("both.csv").write_text("machine,job\nM1,A\nM2,B")
    notice = "'T-1' runs on two machines at once.*give 'mould' the role 'tool'"
    for command in ("solve", "jobs.csv"), ("check", "jobs.csv", "both.csv"):
        for role, total in ("family", 0), ("tool", 6):
            ran = run(*command, "--machines", 2, "--column", f"{role}=mould", "--json")
            assert json.loads(ran.stdout)["total_tardiness"] == total
            assert bool(re.search(notice, ran.stderr)) == (role == "family")


def test_a_wide_gap_is_given_in_hours_too():
    Path("jobs.csv").write_text("job,time (h),due (h)\nA,4,4\nB,4,4\nC,5,4")
    result = solve(read("jobs.csv", machines=2), "TR-p")
    hours = result.total_tardiness - result.lower_bound
    assert re.search(rf"Gap +[\d.]+% \({hours:.2g}\S* hours\)", terminal_text(result))


def test_nights_are_not_breakdowns():
    Path("shop.toml").write_text(
        'hours = "08:00-16:00"\n[machines.Night]\nhours = "00:00-24:00"\n'
        '[machines.Day]\ndowntime = "2027-03-02 14:00..2027-03-03 10:00"'
    )
    Path("jobs.csv").write_text("job,time (h),due\nA,30,2027-03-09")
    plan = evaluate(read("jobs.csv", shop="shop.toml", start="2027-03-01 08:00"), [[], [0]])
    assert [(pause.kind, pause.start, pause.end) for pause in pauses(plan)] == [("down", 30, 50)]
    labels = plot_gantt(plan, Figure().add_subplot()).get_legend_handles_labels()[1]
    assert "Outside its hours" in labels

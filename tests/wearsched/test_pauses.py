"""Guards that tables, sheets and the chart show changeovers, services and downtime."""

import csv

import pytest
from matplotlib.figure import Figure

from wearsched import Instance, Schedule, evaluate, plot_gantt, read_schedule, write_result
from wearsched.output.pauses import pauses
from wearsched.output.terminal import terminal_text

SHOP = Instance(
    [[4], [2], [3]],
    0.5,
    [0, 0, 0],
    release=[0, 0, 30],
    service=2,
    family=["=a", "$b$<i>", "$b$<i>"],
    changeover=3,
    set_up_for=["$b$<i>"],
    downtime=[[[7, 10], [11, 12], [31, 40], [50, 60]]],
)
PLAN = evaluate(SHOP, Schedule([[0, 1, 2]], [1]))


def test_the_pauses_come_in_order():
    assert [(kind, place, start, end) for kind, _, place, start, end in pauses(PLAN)] == [
        ("changeover", 0, 0, 3),
        ("down", 1, 7, 10),
        ("service", 1, 10, 13),
        ("down", 1, 11, 12),
        ("changeover", 1, 13, 16),
        ("waiting", 2, 18, 30),
        ("down", 3, 31, 40),
    ]
    text = terminal_text(PLAN)
    assert "1 service, 2 changeovers" in text
    assert text.count("(down)") == 3


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_a_written_plan_reads_back_without_a_notice(tmp_path, suffix):
    write_result(PLAN, path := tmp_path / f"plan{suffix}")
    assert read_schedule(path, SHOP, notify=pytest.fail) == PLAN.schedule


def test_the_rows_have_the_times_and_keep_families_as_text(tmp_path):
    write_result(PLAN, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    shown = [(row["changeover"], row["downtime"], row["service_until"]) for row in rows]
    assert shown == [("3", "", ""), ("3", "4", "13"), ("", "9", "")]
    assert rows[0]["family"] == "'=a"
    write_result(PLAN, tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "<i>" not in page
    assert "Family $b$&lt;i&gt;" in page


def test_the_legend_names_them():
    labels = plot_gantt(PLAN, Figure().add_subplot()).get_legend_handles_labels()[1]
    assert {"Changeover", "Down", "Family =a"} <= set(labels)

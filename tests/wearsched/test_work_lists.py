"""Guards what operators get: labels, dates, days late, and a list for each machine."""

import csv
import io
import re

import openpyxl
import pytest
from matplotlib.figure import Figure

from tests.files import saved
from wearsched import (
    evaluate,
    plot_gantt,
    read,
    read_schedule,
    solve,
    verify,
    write,
    write_result,
)
from wearsched.output.terminal import terminal_text

WEEK = {"start": "2028-05-12 07:00", "hours": "Mon-Fri 07:00-15:00", "machines": 2}  # a Friday
ORDERS = """Order,Part,Qty,min/pc,Client,Release,Due
A,Rod,81,6,<b>Ito & Co,,2028-05-12
B,Cap,10,6,=1+1,,2028-05-14
C,Pin,20,6,Vega,2028-05-15,
D,Nut,10,6,Lund,,2028-05-31
"""
PLAN = [[0, 1], [2, 3]]


@pytest.fixture
def plan(tmp_path):
    return evaluate(read(saved(tmp_path, ORDERS), **WEEK), PLAN)


def written(plan, folder, suffix):
    write_result(plan, path := folder / f"plan{suffix}")
    return path


def test_the_terminal_has_labels_and_calendar_days(plan):
    text = terminal_text(plan)
    assert re.search(r"A +Rod +81 +<b>Ito & Co\s.*12 May 15:00 +0.10 \(3 days\)", text, re.DOTALL)
    assert re.search(r"14 May 24:00 +1.10 \(1 day\)", text)


def test_the_page_lists_the_late_jobs_first(plan, tmp_path):
    page = written(plan, tmp_path, ".html").read_text()
    rows = re.findall(r"<tr.*?</tr>", page[: page.index("</table>")])
    cells = [re.findall(r">([^<]+)</t[dh]>", row) for row in rows]
    assert cells[0][:4] == ["Job", "Part", "Qty", "Client"]
    assert [(row[0], row[5], row[7]) for row in cells[1:]] == [
        ("A", "Fri 12 May", "3"),
        ("B", "Sun 14 May", "1"),
    ]
    assert page.index("Late: A (3 days), B (1 day)") < page.index("<svg")
    assert "<b>" not in page


def test_the_workbook_prints_a_list_for_each_machine_and_is_read_back(plan, tmp_path):
    book = openpyxl.load_workbook(path := written(plan, tmp_path, ".xlsx"))
    sheet = book.active
    printed = sheet[sheet.print_area.split("!")[1].replace("$", "")]
    assert [cell.value for cell in printed[0]] == [
        *("machine", "position", "job", "Part", "Qty", "Client"),
        *("start", "finish", "due", "tardiness", "days_late"),
    ]
    assert [each.id for each in sheet.row_breaks.brk] == [3]
    assert [c.alignment.horizontal for c in printed[0]] == [
        c.alignment.horizontal for c in printed[1]
    ]
    assert (sheet["F3"].value, sheet["F3"].data_type) == ("=1+1", "s")
    assert read_schedule(path, plan.instance, notify=pytest.fail) == plan.schedule
    sheet["A3"], sheet["B3"] = "M2", 1.5
    book.save(path)
    assert read_schedule(path, plan.instance).sequences == ((0,), (2, 1, 3))


@pytest.mark.parametrize(
    "header", ["Sequence", "Machine", "start", "Service", "Order", "=cmd", "weight"]
)
def test_a_label_is_never_read_back_as_a_part_of_the_plan(tmp_path, header):
    orders = saved(tmp_path, f"job,time,due,{header}\nA,1,5,@9\nB,1,5,yes\nC,1,5,1")
    plan = evaluate(read(orders, machines=2, column={"label": header}), [[2, 0], [1]])
    for suffix in ".xlsx", ".csv":
        path = written(plan, tmp_path, suffix)
        assert read_schedule(path, plan.instance, notify=pytest.fail) == plan.schedule
    cells = [cell for row in csv.reader(io.StringIO(path.read_text())) for cell in row]
    assert "'@9" in cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_an_edited_start_gets_a_notice(plan, tmp_path):
    path, notices = written(plan, tmp_path, ".csv"), []
    path.write_text(path.read_text().replace("2028-05-12 07:00", "2028-05-12 09:00", 1))
    read_schedule(path, plan.instance, notify=notices.append)
    assert "row 2, column 'start': this start is not kept" in notices[0]


@pytest.mark.parametrize("method", ["columns", "compact", "search", "UR-z"])
def test_a_job_without_a_due_date_is_never_late(tmp_path, method):
    instance = read(saved(tmp_path, "job,time,wear,due\nA,9,5%,\nB,2,5%,1\nC,3,0,"), machines=1)
    proof = tmp_path / "c.json" if method == "columns" else None
    result = solve(instance, method, certificate=proof)
    assert (result.total_tardiness, result.evaluation.num_late) == (1, 1)
    assert proof is None or verify(proof, instance).gap < 1e-6
    assert "e+100" not in terminal_text(result) + written(result, tmp_path, ".csv").read_text()
    write(instance, tmp_path / "again.csv")
    assert read(tmp_path / "again.csv") == instance


@pytest.mark.parametrize("hours", [None, "Mon-Fri 07:00-15:00"])
def test_no_day_is_named_at_the_end_of_another(tmp_path, hours):
    orders = saved(tmp_path, "job,time,due\nA,30,2028-05-15\nB,40,2028-05-16")
    plan = evaluate(read(orders, **WEEK | {"hours": hours, "machines": 1}), [[0, 1]])
    ax = plot_gantt(plan, Figure((12, 3)).add_subplot())
    calendar = plan.instance.notes.calendar
    for tick, label in zip(ax.get_xticks(), ax.get_xticklabels(), strict=True):
        sides = calendar.moments_at([tick - 0.2, tick + 0.2], begins=True)
        assert {f"{at:%a} {at.day} May" for at in sides} == {label.get_text()}


@pytest.mark.parametrize("hours", [None, ["Mon-Fri 06:00-22:00", "Mon-Fri 22:00-06:00"]])
def test_a_file_shows_each_end_on_the_day_that_it_closes(tmp_path, hours):
    orders = saved(tmp_path, "job,time (h),due\nA,18,2027-03-05\nB,1,2027-03-07")
    plan = evaluate(read(orders, machines=1, start="2027-03-05 06:00", hours=hours), [[0, 1]])
    header, *rows = openpyxl.load_workbook(written(plan, tmp_path, ".xlsx")).active.values
    in_workbook = [dict(zip(header, map(str, row), strict=True)) for row in rows]
    in_csv = csv.DictReader(io.StringIO(written(plan, tmp_path, ".csv").read_text()))
    for first, second in in_workbook, in_csv:
        assert first["due"][:16] == first["finish"][:16] == "2027-03-05 23:59"
        assert (second["start"][:16], second["due"][:16]) == (
            "2027-03-06 00:00",
            "2027-03-07 23:59",
        )
    assert read_schedule(tmp_path / "plan.csv", plan.instance, notify=pytest.fail) == plan.schedule


def test_an_extra_shift_is_said_to_change_the_clock_but_not_the_calendar_time(tmp_path):
    orders = saved(tmp_path, "job,time (h),due\nA,44,2027-03-05\nB,2,2027-03-05")
    texts = []
    for hours in "Mon-Thu", "Mon-Sat":
        table = saved(tmp_path, f"machine,hours\nP1,\nP2,{hours}", "machines.csv")
        instance = read(
            orders, machines=table, start="2027-03-01 06:00", hours="Mon-Fri 06:00-14:00"
        )
        texts.append(" ".join(terminal_text(evaluate(instance, [[0], [1]])).split()))
    usual, extra = texts
    assert re.search("Total tardiness 4 .* 40 a week Calendar time 58 hours late in all", usual)
    assert re.search("Total tardiness 12 .* 48 a week Calendar time 58 hours late in all", extra)
    assert "Warning" not in usual
    assert "row 3, column 'hours': hours outside the shop's change the plan's clock" in extra

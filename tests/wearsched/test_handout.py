"""Guards the page, the workbook and the tables that a planner hands out."""

import json
import os
import re
import shutil
import subprocess
from datetime import datetime
from html import escape
from pathlib import Path

import openpyxl
import pytest

import wearsched
from tests.wearsched.running import run
from wearsched.output.terminal import terminal_text

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = "=<b>status</b>"
BOOK = f"job,{HOSTILE},hours,due\n=Late <i>,x,9,2028-05-11\nEarly,x,2,2028-05-16\n"
DATED = ("--machines", "1", "--start", "2028-05-11 09:00", "--hours", "Mon-Fri 07:00-15:00")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    Path("book.csv").write_text(BOOK)


def test_a_warning_travels_with_the_result_and_stays_text():
    ran = run("solve", "book.csv", *DATED, "--json", "-o", "p.html", "-o", "p.xlsx", "-o", "p.csv")
    (warning,) = json.loads(ran.stdout)["warnings"]
    assert HOSTILE in warning
    assert f"Warning: {warning}" in ran.stderr
    assert "2 jobs on 'M1', in working hours from 2028-05-11 09:00" in ran.stderr
    for command in ("check", "book.csv", "p.csv"), ("compare", "book.csv"):
        assert json.loads(run(*command, *DATED, "--json").stdout)["warnings"] == [warning]
    page = Path("p.html").read_text("utf-8")
    parts = (
        "1 of 2 jobs late",
        "Late by 3 working hours",
        escape(warning),
        "<svg",
        "<table",
        "Lower bound",
    )
    assert sorted(parts, key=page.index) == list(parts)
    assert not re.search("<[bi]>", page)
    cells = [cell for row in openpyxl.load_workbook("p.xlsx")["Summary"] for cell in row]
    assert warning in [cell.value for cell in cells]
    assert {cell.data_type for cell in cells} == {"s"}


def test_dates_are_shown_and_read_back():
    shown = run("solve", "book.csv", *DATED, "-o", "p.csv", "-o", "p.xlsx", "-o", "p.svg").stdout
    assert re.search(r"=Late <i> +11 May 09:00 +12 May 10:00 +11 May 15:00 +3.00", shown)
    assert "2028-05-12 10:00,2028-05-12 12:00" in Path("p.csv").read_text()
    chart = Path("p.svg").read_text("utf-8")
    assert ">Fri 12 May<" in chart
    assert ">Due<" in chart
    assert "Performance" not in chart
    Path("mine.csv").write_text(
        "machine,job,start\nM1,'=Late <i>,15/05/2028 07:00\nM1,Early,11/05/2028 09:00"
    )
    for plan, total in ("p.csv", 3), ("p.xlsx", 3), ("mine.csv", 5):
        assert (
            json.loads(run("check", "book.csv", plan, *DATED, "--json").stdout)["total_tardiness"]
            == total
        )


def test_the_workbook_is_formatted():
    run("solve", "book.csv", *DATED, "-o", "p.xlsx")
    sheet = openpyxl.load_workbook("p.xlsx").active
    header, late, early = (
        {name.value: cell for name, cell in zip(sheet[1], row, strict=True)} for row in sheet
    )
    assert (late["finish"].value, late["finish"].number_format) == (
        datetime(2028, 5, 12, 10),
        "ddd d mmm hh:mm",
    )
    assert (late["tardiness"].number_format, late["job"].data_type) == ("0.00", "s")
    assert (late["job"].fill.fill_type, early["job"].fill.fill_type) == ("solid", None)
    assert sheet.column_dimensions[header["finish"].column_letter].width > 16
    assert (sheet.freeze_panes, sheet.sheet_properties.pageSetUpPr.fitToPage) == ("A2", True)
    assert (sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight) == (1, 0)


def orders(jobs, machines):
    drawn = wearsched.generate(jobs, machines, weights=3, releases=0.3)
    names = [f"WO-{24100 + job} Bearing housing, left hand" for job in range(jobs)]
    wearsched.write(drawn.replace(jobs=names), "orders.csv")
    return wearsched.read("orders.csv", start="2028-12-28", hours="Mon-Fri 8-16")


def test_no_line_of_a_table_passes_80_columns():
    dated = orders(30, 3)
    for instance in dated, dated.replace(notes=None, processing=dated.processing * 1e6):
        text = terminal_text(wearsched.solve(instance, "TR-p"))
        assert max(map(len, text.split("\n"))) <= 80
        assert all(name in text for name in instance.jobs)


MEASURE = """<script>
const chart = document.querySelector("svg").getBoundingClientRect();
const sizes = [...document.querySelectorAll("svg text")]
  .map(text => parseFloat(getComputedStyle(text).fontSize));
document.title = JSON.stringify({
  right: innerWidth - chart.right, below: innerHeight - chart.bottom,
  width: chart.width / innerWidth, overflow: document.documentElement.scrollWidth - innerWidth,
  smallest: Math.min(...sizes) * document.querySelector("svg").getScreenCTM().a});
</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
@pytest.mark.parametrize(("jobs", "machines"), [(12, 2), (60, 6), (200, 20)])
def test_the_whole_chart_fits_a_laptops_window(tmp_path, jobs, machines):
    wearsched.write_result(wearsched.solve(orders(jobs, machines), "TR-p"), "p.html")
    Path("p.html").write_text(Path("p.html").read_text("utf-8") + MEASURE, "utf-8")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    )
    flags += "--disable-component-update --disable-sync --window-size=1366,768 --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        CHROMIUM,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "p.html").as_uri(),
    ]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(re.search("<title>(.*?)</title>", page)[1])
    assert min(seen["right"], seen["below"]) >= 0 >= seen["overflow"]
    assert seen["width"] > 0.9
    assert seen["smallest"] >= 7.5


def test_times_stay_in_view_beside_many_labels_and_an_operators_sheet_is_headed():
    notes = [f"note {number}" for number in range(6)]
    header = ",".join(["job", *notes, "Mould", "time (h)", "due"])
    rows = (f"{job},{'a rather long text,' * 6}T-{job},5,2027-03-01" for job in "AB")
    Path("jobs.csv").write_text("\n".join([header, *rows]))
    options = {"machines": 1, "start": "2027-03-01 20:00", "changeover": "1:00"}
    plan = wearsched.evaluate(wearsched.read("jobs.csv", column="tool=Mould", **options), [[0, 1]])
    text = terminal_text(plan)
    assert re.search(r"B +T-B +2 Mar 02:00 +2 Mar 07:00 +1 Mar 24:00 +7.00 \(1 day\)", text)
    assert max(map(len, text.split("\n"))) <= 80
    wearsched.write_result(plan, "plan.xlsx")
    sheet = openpyxl.load_workbook("plan.xlsx").active
    header, _, second = sheet[sheet.print_area.split("!")[1].replace("$", "")]
    printed = {name.value: cell.value for name, cell in zip(header, second, strict=True)}
    assert [*printed][3:8] == ["note 0", "note 1", "Mould", "changeover_start", "start"]
    assert f"{printed['changeover_start']:%d %H:%M}" == "02 01:00"
    assert sheet.oddHeader.left.text == "Work list from Mon 1 Mar 2027 20:00"

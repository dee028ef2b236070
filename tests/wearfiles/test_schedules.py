"""Schedule files: ours, ours after a person's edits, and anyone's."""

import csv
import json

import numpy as np
import openpyxl
import pytest

from tests.files import AWKWARD_NAMES, CLEAN, SMALL, saved, workbook
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearfiles import read, read_schedule
from wearsched import write_result

PLAN = ((2, 0), (1,))


def written(folder, suffix=".csv"):
    write_result(evaluate(SMALL, PLAN), folder / f"plan{suffix}")
    return folder / f"plan{suffix}"


def test_a_row_gives_a_jobs_timing(tmp_path):
    row = list(csv.DictReader(written(tmp_path).read_text().splitlines()))[1]
    assert [row.pop(name) for name in ("machine", "position", "job")] == ["M1", "2", "A"]
    assert {name: float(value) for name, value in row.items()} == pytest.approx(
        {
            **{"start": 3, "finish": 3 + 8 / 0.9032, "due": 18, "tardiness": 0, "weight": 1},
            **{"performance": 0.9032, "performance_after": 0.9032 * 0.9462},
        }
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_awkward_names_round_trip(tmp_path, suffix):
    count = len(AWKWARD_NAMES)
    names = {"jobs": AWKWARD_NAMES, "machines": AWKWARD_NAMES}
    instance = Instance(np.ones((count, count)), 0.1, np.zeros(count), **names)
    evaluation = evaluate(instance, [[job] for job in reversed(range(count))])
    write_result(evaluation, tmp_path / f"plan{suffix}")
    schedule = read_schedule(tmp_path / f"plan{suffix}", instance, notify=pytest.fail)
    assert schedule == evaluation.schedule


def test_sorting_rows_keeps_the_schedule(tmp_path):
    header, *rows = openpyxl.load_workbook(written(tmp_path, ".xlsx")).active.values
    path = saved(tmp_path, workbook([header, *sorted(rows, key=lambda row: row[2])]))
    notices = []
    assert read_schedule(path, SMALL, notify=notices.append).sequences == PLAN
    assert "order of 'position'" in notices[0]


def test_an_edit_counts_and_stale_times_do_not(tmp_path):
    text = written(tmp_path).read_text().replace("M2,1,B", "M1,1.5,B")
    resaved = text.replace(",", ";").replace(".", ",").encode("utf-16")
    assert read_schedule(saved(tmp_path, resaved), SMALL).sequences == ((2, 1, 0), ())


@pytest.mark.parametrize(
    "text",
    [
        "machine,job\nM1,C\nM2,B\nM1,A",
        "Week 3\n\nTrabajo;Máquina;Notas\nc;m1;\nb;M 2;x\na;M1;\n;M2;idle\nTotal;;3",
        "job,machine,order\nA,M1,20\nB,M2,10\nC,M1,10",
        "order,machine,start\nA,M1,3\nB,M2,0\nC,M1,0",
        "machine,position,job,start\nM1,,C,9\nM1,,A,0\nM2,,B,0",
        json.dumps({"format_version": 1, "gap": 0, "schedule": {"M1": ["C", "A"], "M2": ["B"]}}),
        json.dumps({"M2": ["B"], "M1": ["C", "A"]}),
        json.dumps([{"machine": m, "job": j} for m, j in [("M1", "C"), ("M1", "A"), ("M2", "B")]]),
    ],
)
def test_anyones_schedule(tmp_path, text):
    assert read_schedule(saved(tmp_path, text), SMALL).sequences == PLAN


def test_names_that_a_spreadsheet_changed_are_matched(tmp_path):
    instance = Instance([[1]] * 5, None, [0] * 5, jobs=["007", "1.10", "1e3", "čep", "12" * 10])
    text = "machine;job\nM1;čep\nM1;1,00E+03\nM1;1,1\nM1;7\nM1;1,21212121212121E+19".encode(
        "cp1250"
    )
    assert read_schedule(saved(tmp_path, text), instance).sequences == ((3, 2, 1, 0, 4),)


def test_a_changed_name_that_fits_two_jobs_is_refused(tmp_path):
    instance = Instance([[1]] * 2, None, [0] * 2, jobs=["07", "007"])
    with pytest.raises(InputError, match=r"row 2.*unknown job '7'"):
        read_schedule(saved(tmp_path, "machine,job\nM1,7\nM1,07"), instance)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("machine,job\nM1,A\nM1,D", "row 3, column 'job': unknown job 'D'"),
        ("machine,job\nM1,A\nM11,B", "row 3, column 'machine'.*did you mean 'M1'"),
        ("machine,job\nM1,A\nM1,B\nM2,A", "row 4.*twice.*row 2"),
        ("machine,job\nM1,A\nM2,C", "row 3.*cannot run"),
        ("machine,job\nM1,A\n,C", "row 3.*no machine"),
        ("machine,job\nM1,A\nM1,C", "leaves out job 'B'"),
        ("machine,job,position\nM1,A,1\nM1,B,2\nM1,C,1", "row 4.*position 1 in row 2"),
        ("machine,job,position\nM1,A,1\nM1,B,\nM1,C,2", "row 3, column 'position'.*empty"),
        ("machine,job,postion\nM1,A,3\nM1,B,2\nM1,C,1", "'postion'.*head it 'position'"),
        ("machine,job,format_version\nM1,A,5", "newer"),
        ('{"format_version": 5, "schedule": []}', "newer"),
        ('{"schedule": {"M1": "ABC"}}', "list of job names"),
        ('{"processing": [[1]], "due": [1]}', "no schedule"),
        (CLEAN, "no column gives the machine"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=r"plan\.csv.*" + message):
        read_schedule(saved(tmp_path, text, "plan.csv"), SMALL)


def test_a_schedule_is_not_taken_for_an_instance(tmp_path):
    with pytest.raises(InputError, match="no column gives processing times"):
        read(written(tmp_path))

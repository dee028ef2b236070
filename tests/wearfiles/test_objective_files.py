"""Where an objective is stated, and files that have no due dates."""

import json
from pathlib import Path

import pandas as pd
import pytest

from tests.files import CLEAN, SMALL, saved, workbook
from wearcore.errors import InputError
from wearcore.instance import NEVER, OBJECTIVES, Instance
from wearcore.schedule import Schedule
from wearfiles import read, read_schedule, write

PINNED = Path(__file__).parent / "pinned"
SUFFIXES = [".csv", ".json", ".xlsx"]
TIMES = [[4, 4], [3, 3]]
LONG = [["job", "machine", "time"], *([j, m, t] for j, t in ((1, 4), (2, 3)) for m in ("M1", "M2"))]
UNDATED = {
    "wide": "job,p_M1,p_M2\n1,4,4\n2,3,3\n",
    "empty column": "job,due,p_M1,p_M2\n1,,4,4\n2,,3,3\n",
    "with a total": "Title\n\njob;p_M1;p_M2\n1;4;4\n2;3;3\nTotal;7;7\n",
    "long workbook": workbook(LONG),
    "json": json.dumps({"processing": TIMES}),
    "json nulls": json.dumps({"processing": TIMES, "due": [None, None]}),
    "records": '{"machines": 2, "jobs": [{"job": 1, "time": 4}, {"job": 2, "time": 3}]}',
    "tanaka": "2 2\n1 4\n2 3\n",
}


@pytest.mark.parametrize("content", UNDATED.values(), ids=UNDATED)
def test_only_completion_and_makespan_do_without_due_dates(tmp_path, content):
    path = saved(tmp_path, content, "jobs")
    for objective in "completion", "makespan":
        instance = read(path, objective=objective)
        assert instance == Instance(TIMES, None, [NEVER, NEVER], objective=objective)
        assert not instance.notes.warnings
    for objective in None, "late-jobs":
        with pytest.raises(InputError, match="due"):
            read(path, objective=objective)


def test_python_needs_no_due_dates_either():
    frame = pd.DataFrame({"job": [1, 2], "time": [4, 3]})
    instance = Instance(TIMES, None, objective="makespan")
    assert read(frame, machines=2, objective="Makespan") == instance
    assert Instance(TIMES, None, [5, None], objective="makespan").due.tolist() == [5, NEVER]
    with pytest.raises(InputError, match="tardiness needs due dates"):
        Instance(TIMES, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("job,p_M1\nA,4\nB,3\nTotal,9\n", "row 4, column 'job': is 'Total' a job?"),
        ("2 2\n40 3\n17 1\n", "row 2: expected the job's number, 1, and its time"),
        ("2 2\n1 4 9\n2 3\n", "row 3: expected a job, its time and its due date"),
    ],
)
def test_without_due_dates_a_doubtful_row_is_still_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, content), objective="makespan")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_written_instance_keeps_its_objective(tmp_path, suffix):
    path = tmp_path / f"jobs{suffix}"
    undated = SMALL.replace(due=None, objective="makespan")
    partly = SMALL.replace(due=[3, None, 4], objective="completion")
    for instance in (*(SMALL.replace(objective=name) for name in OBJECTIVES), partly, undated):
        write(instance, path)
        assert read(path, notify=pytest.fail) == instance
    with pytest.raises(InputError, match="due"):
        read(path, objective="tardiness")


def test_the_option_goes_before_the_shop_file_and_that_before_the_jobs_file(tmp_path):
    write(SMALL.replace(objective="completion"), jobs := tmp_path / "jobs.csv")
    shop = saved(tmp_path, 'objective = "makespan"', "shop.toml")
    assert read(jobs, shop=shop).objective == "makespan"
    assert read(jobs, shop=shop, objective="tardiness") == SMALL
    with pytest.raises(InputError, match=r"shop\.toml, key 'objective': unknown objective 'cost'"):
        read(jobs, shop=saved(tmp_path, 'objective = "cost"', "shop.toml"))


def test_a_list_of_jobs_may_have_the_objective_beside_it(tmp_path):
    data = json.loads(UNDATED["records"]) | {"Objective": "makespan"}
    assert read(saved(tmp_path, json.dumps(data))).objective == "makespan"


def with_objectives(*cells):
    lines = zip(CLEAN.splitlines(), ("Objective", *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


def test_a_column_states_the_objective_only_if_it_names_one(tmp_path):
    assert read(saved(tmp_path, with_objectives("Makespan", "", ""))).objective == "makespan"
    export = read(saved(tmp_path, with_objectives("stock", "sample", "stock")))
    assert (export.objective, list(export.notes.labels)) == ("tardiness", ["Objective"])
    with pytest.raises(InputError, match=r"row 4, .* is completion here but makespan above"):
        read(saved(tmp_path, with_objectives("makespan", "", "completion")))
    with pytest.raises(InputError, match=r"row 3, .* unknown objective 'makspan'"):
        read(saved(tmp_path, with_objectives("", "makspan", "")))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_with_an_objective_of_format_version_4_still_open(suffix):
    """The pinned files are never rewritten: users keep files like them."""
    instance = read(PINNED / f"makespan-instance-v4{suffix}")
    assert instance == SMALL.replace(due=None, service=[0.25, None], objective="makespan")
    schedule = read_schedule(PINNED / f"makespan-schedule-v4{suffix}", instance, notify=pytest.fail)
    assert schedule == Schedule([[2, 0], [1]], services={0})

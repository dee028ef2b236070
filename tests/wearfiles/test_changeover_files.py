"""Families, changeovers, downtime and machines' own hours, in each kind of file."""

import random
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.files import AWKWARD_NAMES, saved
from tests.samples import FLOOR, STOPPAGES, awkward, on_the_floor
from wearsched import InputError, Instance, evaluate, read, read_schedule, solve, write

SUFFIXES = [".csv", ".json", ".xlsx"]
PINNED = Path(__file__).parent / "pinned"
JOBS = "job,due,p_A,p_B,Family\nx,5,2,3,Red\ny,5,2,3,Blue\nz,9,1,1,Red\n"
RULE = {"Red": {"Blue": 0.5}, "Blue": {"Red": 2.0}}
MONDAY = "2027-03-01 00:00"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_feature_round_trips_exactly(tmp_path, suffix):
    rng, path = random.Random(0), tmp_path / f"jobs{suffix}"
    for seed in range(24):
        features = [rng.choice(STOPPAGES), *rng.sample(STOPPAGES + FLOOR, seed % 4)]
        write(instance := on_the_floor(awkward("plain", seed, 5, 3), features, seed), path)
        assert read(path) == instance


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_families_round_trip_exactly(tmp_path, suffix):
    names = [*AWKWARD_NAMES, "machine", "from", "to", "due", "Notes", "D"]
    rule = {a: {b: i + j / 8 for j, b in enumerate(names)} for i, a in enumerate(names)}
    for changeover in rule, [rule, 2.5]:
        instance = Instance(
            [[1, 2]] * len(names), None, [9] * len(names), family=names, changeover=changeover
        ).replace(set_up_for=names[:2])
        write(instance, tmp_path / f"jobs{suffix}")
        assert read(tmp_path / f"jobs{suffix}") == instance


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_version_3_still_open(suffix):
    instance = read(PINNED / f"instance-v3{suffix}")
    assert instance == Instance(
        [[2, 3], [2, 3], [1, None]],
        0.25,
        [5, 5, 9],
        jobs="xyz",
        machines="AB",
        service=[1, None],
        min_performance=[0.8, 0],
        family=["Red", "Blue", "Red"],
        changeover=[RULE, 0.25],
        set_up_for=["Blue", None],
        downtime=[[[3, 4], [6, 6.5]], []],
    )
    schedule = read_schedule(PINNED / f"schedule-v3{suffix}", instance)
    assert (schedule.sequences, schedule.services) == (((0, 2), (1,)), {2})


MATRICES = [
    "from,Red,Blue\nRed,,0.5\nBlue,2,-\n",
    ",Blue,Red\nRed,0:30,\nBlue,,2h\n",
    "Colour;Red;Blue\nRed;x;0,5\nBlue;2;x\n",
    "To \\ From,Red,Blue\nRed,,2\nBlue,0.5,\n",
    "From/To (min),Red,Blue\nRed,,30\nBlue,120,\n",
    "Changeover times (minutes)\n,,To\n,,Red,Blue\nFrom,Red,,30\n,Blue,120,\n",
    "FROM\uff08M\uff09,RED,BLUE,Remarks\nRed,,30,checked\nBlue,120,,\n",
    "New colour / old colour,Red (min),Blue (min)\nRed,,120\nBlue,30,\n",
    "from (columns) / to (rows),Red,Blue\nRed,,2\nBlue,0.5,\n",
    "Minutes,Red,Blue\nRed,,30\nBlue,120,\n",
    "Previous paint,Next paint,Mins\nRed,Blue,30\nBlue,Red,120\n",
    "From family,To family,Minutes\nRed,Blue,30\nBlue,Red,120\n",
]


@pytest.mark.parametrize("matrix", MATRICES)
def test_a_matrix_as_planners_keep_it(tmp_path, matrix):
    jobs, path = saved(tmp_path, JOBS), saved(tmp_path, matrix, "matrix.csv")
    assert read(jobs, changeover=path, start=MONDAY).changeover == (RULE, RULE)


def book(path, **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, text in sheets.items():
        sheet = made.create_sheet(title.replace("_", " "))
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    made.save(path)
    return path


def test_changeovers_from_every_source(tmp_path):
    jobs, both = saved(tmp_path, JOBS), (RULE, RULE)
    frame = pd.DataFrame(RULE).T
    assert read(jobs, changeover=frame).changeover == read(jobs, changeover=RULE).changeover == both
    assert read(jobs, changeover="0:45").changeover == read(jobs, changeover=0.75).changeover
    assert read(saved(tmp_path, JOBS + "\n" + MATRICES[0], "all.csv")).changeover == both
    assert read(book(tmp_path / "a.xlsx", Jobs=JOBS, Changeovers=MATRICES[1])).changeover == both
    own = book(tmp_path / "b.xlsx", Jobs=JOBS, Changeovers_B=MATRICES[1])
    assert read(own).changeover == (0, RULE)
    assert read(own, changeover=0).changeover == (0, 0)
    rows = "machine,from,to,changeover\n,Red,Blue,0.5\n,Blue,Red,2\nB,Blue,Red,3\n"
    assert read(jobs, changeover=saved(tmp_path, rows, "pairs.csv")).changeover[1]["Blue"] == {
        "Red": 3
    }
    shop = """changeover = "pairs.csv"
    [machines.A]
    changeover = "15 min"
    set_up_for = "Blue"
    min_performance = "80%"
    service = 1
    downtime = [[1, 2.5], "4..5h"]
    [machines.B.changeover]
    Red = { Blue = "0:30" }
    Blue = { Red = 2 }
    """
    instance = read(jobs, shop=saved(tmp_path, shop, "shop.toml"))
    assert (instance.changeover, instance.set_up_for) == ((0.25, RULE), ("Blue", None))
    assert (instance.downtime, instance.min_performance[0]) == ((((1, 2.5), (4, 5)), ()), 0.8)


def test_a_matrix_may_go_by_the_jobs_own_names(tmp_path):
    instance = read(saved(tmp_path, "job,due,p_A\nRed,1,1\nBlue,1,1\n"), changeover=RULE)
    assert solve(instance).total_tardiness == 1.5


def test_files_that_were_read_before_keep_their_meaning_and_version(tmp_path):
    instance = read(saved(tmp_path, JOBS + "\nmachine,ready,hours,downtime\nA,,12000,31\n"))
    assert (instance.format_version, instance.notes.labels["Family"]["y"]) == (1, "Blue")
    assert all(word in " ".join(instance.notes.warnings) for word in ("--changeover", "'hours'"))
    sheets = {
        "Jobs": "job,due,p_A\nx,1,1",
        "Changeovers": MATRICES[0],
        "Load": "machine,hours\nA,8",
    }
    ignored = read(book(tmp_path / "a.xlsx", **sheets), sheet="Jobs")
    assert "ignored 'Changeovers'" in ignored.notes.warnings[0]


def test_what_may_be_a_slip_gets_a_warning(tmp_path):
    instance = read(saved(tmp_path, JOBS + "w,1,1,1,red\n"), changeover=30, start=MONDAY)
    assert "'Red', 'red' are planned as different" in instance.notes.warnings[1]
    assert "up to 30 were read as hours" in instance.notes.warnings[0]


def with_machines(tmp_path, table, **options):
    return read(saved(tmp_path, f"{JOBS}\n{table}"), start=MONDAY, **options)


def finish_on(instance, machine):
    """Of the three jobs, which take 5 hours on A and 7 on B."""
    end = evaluate(instance, {machine: ["x", "y", "z"]}).finish.max()
    return instance.notes.calendar.moments_at([end], begins=False)[0]


def test_the_plans_time_runs_whenever_the_shop_or_any_machine_works(tmp_path):
    table = "machine,hours,closed\nA,,2027-03-01 09:00..10:00\nB,Mon-Fri 20:00-22:00,2027-03-02\n"
    instance = with_machines(tmp_path, table, hours="Mon-Fri 08:00-12:00", closed="2027-03-04")
    assert finish_on(instance, "A") == datetime(2027, 3, 2, 10)
    assert finish_on(instance, "B") == datetime(2027, 3, 8, 21)
    # On Tuesday evening nothing works, so no time passes.
    assert instance.downtime[0][:3] == ((1, 2), (4, 6), (14, 16))
    assert instance.downtime[1][:2] == ((0, 4), (6, 14))


def test_without_hours_for_the_shop_a_machine_works_always_or_as_it_says(tmp_path):
    one = with_machines(tmp_path, "machine,hours\nB,Mon 8-12; Tue 8-16\n")
    assert (one.downtime[0], one.downtime[1][0], one.notes.calendar.pauses) == (
        (),
        (0, 8),
        False,
    )
    both = with_machines(tmp_path, "machine,hours\nA,Mon 10-14\nB,Mon 8-12\n")
    assert (both.downtime[0][0], both.downtime[1][0]) == ((0, 2), (4, 6))
    assert finish_on(both, "A") == datetime(2027, 3, 8, 11)


def test_downtime_by_dates(tmp_path):
    table = "machine,downtime\nA,2027-03-01 10:00..12:00; 2..3; 2027-03-03\n"
    instance = with_machines(tmp_path, table, hours="Mon-Fri 8-16")
    assert instance.downtime[0] == ((2, 4), (16, 24))


def test_a_plan_that_outlasts_the_listed_hours_says_so(tmp_path):
    text = "job,due,p_A,p_B\nx,1,9000,\ny,1,1,1\n\nmachine,hours\nA,Mon 8-12\n"
    result = solve(instance := read(saved(tmp_path, text), start=MONDAY), "TR-p")
    assert "own hours are not kept" in result.warnings[0]
    assert not instance.notes.warnings


BAD = {
    "row 3, column 'Family'.*unknown family 'Blue'": "from,Red,Green\nRed,,1\nGreen,1,\n",
    "jobs.csv.*from 'Blue' to 'Red' is missing": "from,Red,Blue\nRed,,1\nBlue,,\n",
    "row 7, column 'Blue'.*is -1": "from,Red,Blue\nRed,,-1\nBlue,1,\n",
    "row 8, column 'Red'.*'soon' is not a number": "from,Red,Blue\nRed,,1\nBlue,soon,\n",
    "row 8.*given twice": "from,to,changeover\nRed,Blue,1\nRed,Blue,2\n",
    "row 7.*needs a family": "from,to,changeover\nRed,,1\n",
    "row 7.*unknown machine 'C'": "machine,from \\ to,Red\nC,Blue,1\n",
    "same machines; keep one": MATRICES[0] + MATRICES[3],
    "row 7, column 'set_up_for'.*unknown family 'Pink'": "machine,set_up_for\nA,Pink\n"
    + MATRICES[0],
    "row 7, column 'changeover'.*is -2": "machine,changeover\nA,-2\n",
    "row 7, column 'downtime'.*ends before it begins": "machine,downtime\nA,5..2\n",
    "row 7, column 'downtime'.*from..to": "machine,downtime\nA,2-5\n",
    "row 7, column 'downtime'.*never works": "machine,downtime\nA,0..inf\n",
    "row 7, column 'downtime'.*forwards": "machine,downtime\nA,2027-03-09..2027-03-02\n",
    "row 7, column 'hours'.*never works": "machine,hours\nA,never\n",
    "row 7, column 'hours'.*days and times": "machine,hours\nA,mornings\n",
    "row 7, column 'closed'.*not a date": "machine,closed\nA,Easter\n",
    "row 7, column 'min_performance'.*without a service": "machine,min_performance\nA,80%\n",
}


@pytest.mark.parametrize("fault", BAD)
def test_a_fault_is_refused_with_its_place_and_cause(tmp_path, fault):
    with pytest.raises(InputError, match=fault):
        with_machines(tmp_path, BAD[fault])


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("hours = []", r"\[machines.'A'\], key 'hours'.*needs --start"),
        ("changeover = -1", r"\[machines.'A'\].*is -1"),
        ("changeover = { Red = 1 }", r"\[machines.'A'\].*from each family"),
        ("changeover = { Red = { Blue = 1 } }", "from 'Blue' to 'Red' is missing"),
        ("downtime = [1, 2]", r"key 'downtime'.*from..to"),
    ],
)
def test_a_fault_in_the_shop_file_names_its_key(tmp_path, keys, fault):
    shop = saved(tmp_path, f"[machines.B]\n[machines.A]\n{keys}", "shop.toml")
    with pytest.raises(InputError, match=f"shop.toml.*{fault}"):
        read(saved(tmp_path, JOBS), shop=shop)


def test_changeovers_need_families(tmp_path):
    with pytest.raises(InputError, match="no column gives the family"):
        read(saved(tmp_path, "job,due,p_A\nx,1,1\n"), changeover=1)


def test_todays_downtime_and_closed_days_add_to_the_shops(tmp_path):
    shop = (
        '[machines.A]\ndowntime = 2027-03-02\nclosed = 2027-03-04\n[machines.B]\nhours = "Mon-Tue"'
    )
    today = "machine,downtime,closed,set_up_for\nA,2027-03-02 22:00..09:00,2027-03-05,none\n"
    shop = saved(tmp_path, shop, "shop.toml")
    instance = with_machines(tmp_path, today, shop=shop, hours="Mon-Fri 8-16", changeover="1h")
    assert instance.downtime[0] == ((8, 17), (24, 40))
    assert (instance.downtime[1][0], instance.set_up_for) == ((16, 40), (None, None))


def test_a_sheet_for_one_machine_reaches_no_other(tmp_path):
    jobs = JOBS.replace("p_A,p_B", "p_Saw 1,p_Saw 2")
    own = {"Changeovers_Saw_1": "from,Red,Blue\nRed,,3", "Changeovers_Saw_3": MATRICES[3]}
    instance = read(book(tmp_path / "a.xlsx", Jobs=jobs, Changeovers=MATRICES[0], **own))
    assert instance.changeover == (RULE | {"Red": {"Blue": 3}}, RULE)
    assert "no machine 'Saw 3'" in instance.notes.warnings[0]
    shop = saved(tmp_path, 'changeover = 1\nmachines = ["Saw 1", "Saw 2"]', "shop.toml")
    path = book(tmp_path / "b.xlsx", Jobs=jobs, Changeovers="Saw 2\n" + MATRICES[0])
    assert read(path, shop=shop).changeover == (1, RULE)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Downtime": "machine,downtime\nA,2027-03-02"},
        {"Stops": "machine,from,to\nA,2027-03-02,2027-03-03"},
        {"Machines": "machine,ready\nA,1", "Machine_hours": "machine,hours\nA,1200\nA,3"},
        {"Distances": "From/To,Hall 1,Hall 2\nHall 1,0,40\nHall 2,40,0"},
        {"Machines": "machine,ready,Working hours,Downtime\nA,1,2 shifts,2:30\nB,1,n/a,"},
        {"Machines": "machine,ready,Changeover\nA,1,manual"},
        {"Machines": "machine,ready,Changeover\nA,1,2"},
    ],
)
def test_what_cannot_be_used_gets_a_warning_and_no_refusal(tmp_path, sheets):
    instance = read(book(tmp_path / "a.xlsx", Jobs="job,due,p_A,p_B\nx,1,1,1", **sheets))
    assert (instance.format_version < 3, len(instance.notes.warnings)) == (True, 1)


@pytest.mark.parametrize("suffix", [".csv", ".json"])
@pytest.mark.parametrize(
    ("family", "mounted", "is_doubted"),
    [
        ("T-101", "T101", True),
        ("T-101", "t.0101", True),
        ("Red/gloss", "Red gloss", True),
        ("T-101", "T-102", False),
        ("M1.25", "M12.5", False),
        ("1.05 mm", "1.5 mm", False),
        ("A+", "A-", False),
    ],
)
def test_a_machine_set_up_for_no_job_s_family_is_told_of(
    tmp_path, suffix, family, mounted, is_doubted
):
    write(Instance([[1]], None, [2], family=[family]), jobs := tmp_path / f"jobs{suffix}")
    table = saved(tmp_path, f"machine,set_up_for\nM1,{mounted}", "machines.csv")
    notices = []
    instance = read(jobs, machines=table, changeover=1, notify=notices.append)
    assert any("planned as different families" in w for w in instance.notes.warnings) == is_doubted
    assert any(f"no job is of the family {mounted!r} on 'M1'" in each for each in notices)


def test_a_stated_matrix_keeps_its_names_and_places_its_faults(tmp_path):
    names = ["Red", "red", "# 1", "Notes", "x (min)"]
    matrix = {a: {b: i + j / 8 for j, b in enumerate(names)} for i, a in enumerate(names[:2])}
    jobs = saved(tmp_path, "job,time,due,family\nA,1,2,Red\nB,1,2,red")
    assert read(jobs, machines=1, changeover=matrix).changeover == (matrix,)
    matrix["red"]["Notes"] = "soon"
    with pytest.raises(InputError, match="from 'red', key 'Notes': 'soon' is not a number"):
        read(jobs, machines=1, changeover=matrix)

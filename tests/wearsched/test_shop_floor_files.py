"""Guards release times, machines' data and services, in files and on the command line."""

import json
from pathlib import Path

import openpyxl
import pytest

import wearsched
from tests.wearsched.running import run
from wearsched import InputError, Instance, Schedule

PINNED = Path(__file__).parents[1] / "wearfiles" / "pinned"
SHOP = Instance(
    [[4, 6], [3, 2.5], [8, None]],
    [[0.5, 0.2], [0.1, 0.4], [0.3, 0]],
    [12, 9, 15],
    [1, 2, 1],
    ["Shaft", "=Gear", "Housing"],
    ["Lathe", "Mill, old"],
    release=[0, 5, 0],
    ready=[1, 0.5],
    performance=[0.8, 0.25],
    service=[1.5, None],
)
PLAN = Schedule([[0, 2], [1]], [2])
JOBS = "job,due,p_Saw,p_Drill,wear,release\nA,9,4,5,50%,\nB,9,4,,50%,2\n"
SUFFIXES = [".csv", ".json", ".xlsx"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text(JOBS)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_version_2_is_written_and_read_back(suffix):
    wearsched.write(SHOP, f"shop{suffix}")
    wearsched.write_result(wearsched.evaluate(SHOP, PLAN), f"plan{suffix}")
    notices = []
    assert wearsched.read(f"shop{suffix}", notify=notices.append) == SHOP
    assert wearsched.read_schedule(f"plan{suffix}", SHOP, notify=notices.append) == PLAN
    assert [text for text in notices if "ignored" in text] == []
    if suffix != ".xlsx":
        assert all("format_version" in Path(name + suffix).read_text() for name in ("shop", "plan"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_pinned_samples_of_version_2_open(suffix):
    assert wearsched.read(PINNED / f"instance-v2{suffix}") == SHOP
    assert wearsched.read_schedule(PINNED / f"schedule-v2{suffix}", SHOP) == PLAN


def test_only_an_instance_that_needs_version_2_gets_it():
    plain = wearsched.example()
    for instance, version in (plain, 1), (plain.replace(performance=0.9), 2):
        wearsched.write(instance, "jobs.json")
        outcomes = wearsched.solve(instance, "TR-p"), wearsched.compare(instance)
        files = json.loads(Path("jobs.json").read_text()), *(each.to_dict() for each in outcomes)
        assert [data["format_version"] for data in files] == [version] * 3
        assert ("services" in files[1]) == ("services" in files[2]["optimum"]) == (version == 2)


@pytest.mark.parametrize(
    "table",
    [
        "machine,ready,performance,service\nDrill,3,80%,\nSaw,,,1.5\n",
        "Máquina;Mantenimiento;Rendimiento (%);Disponible desde\nsaw;1,5;100;0\nDRILL;no;80;3\n",
    ],
)
def test_the_machines_table_is_read_wherever_it_stands(table):
    Path("machines.csv").write_text(table, "utf-8")
    jobs = JOBS.replace(",", ";") if ";" in table else JOBS
    Path("below.csv").write_text(f"{jobs}\n{table}", "utf-8")
    Path("above.csv").write_text(f"{table}\n{jobs}", "utf-8")
    for found in (
        wearsched.read("jobs.csv", machines="machines.csv"),
        *map(wearsched.read, ("below.csv", "above.csv")),
    ):
        assert (found.jobs, found.release.tolist()) == (("A", "B"), [0, 2])
        assert (found.ready.tolist(), found.performance.tolist()) == ([0, 3], [1, 0.8])
        assert found.service.tolist() == [1.5, float("inf")]


def test_the_machines_table_names_identical_machines():
    Path("jobs.csv").write_text("job,due,time\nA,1,2\n")
    Path("machines.csv").write_text("machine,ready\nLeft,4\nRight,1\n")
    result = json.loads(run("solve", "jobs.csv", "--machines", "machines.csv", "--json").stdout)
    assert (result["schedule"], result["total_tardiness"]) == ({"Left": [], "Right": ["A"]}, 2)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("performance\nSaw,0", "row 2, column 'performance'.*is 0; it must be above 0"),
        ("performance\nSaw,1\nDrill,120%", "row 3, column 'performance'.*is 1.2"),
        ("performance\nSaw,85", "row 2, column 'performance'.*add a % sign"),
        ("service\nSaw,-1", "row 2, column 'service'.*is -1; it must be 0 or more"),
        ("ready\nSaw,-1", "row 2, column 'ready'"),
        ("service\nSaww,1", "row 2, column 'machine': unknown machine 'Saww'; did you mean 'Saw'"),
        ("service\nSaw,1\nsaw,2", "row 3.*has a row already"),
        ("perfomance\nSaw,0.5", "is this 'performance'"),
        ("colour\nSaw,red", "found no header row"),
    ],
)
def test_a_fault_in_the_machines_table_is_named(table, cause):
    Path("machines.csv").write_text(f"machine,{table}\n")
    with pytest.raises(InputError, match=f"machines.csv.*{cause}"):
        wearsched.read("jobs.csv", machines="machines.csv")
    assert run("solve", "jobs.csv", "--machines", "machines.csv").returncode == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"performance": [1, 0]}, r"performance\[1\]"),
        ({"service": [-2, None]}, r"service\[0\]"),
        ({"release": [1]}, "release has 1 entries"),
        ({"ready": 1e300}, r"ready\[0\].*smaller"),
        ({"release": 1e300}, r"release\[0\].*nearer to zero"),
    ],
)
def test_a_fault_in_json_is_named(change, cause):
    Path("jobs.json").write_text(json.dumps({"processing": [[1, 2]] * 2, "due": [1, 1]} | change))
    with pytest.raises(InputError, match=cause):
        wearsched.read("jobs.json")


def test_a_planner_adds_and_removes_services_in_the_sheet():
    wearsched.write_result(wearsched.evaluate(SHOP, PLAN), "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    sheet = book["Schedule"]
    column = [cell.value for cell in sheet[1]].index("service") + 1
    sheet.cell(2, column).value, sheet.cell(3, column).value = "X", None
    book.save("plan.xlsx")
    assert wearsched.read_schedule("plan.xlsx", SHOP).services == {0}
    for value, cause in ("yes", "has no service time"), ("perhaps", "is unclear"):
        sheet.cell(4, column).value = value
        book.save("plan.xlsx")
        with pytest.raises(InputError, match=f"row 4, column 'service'.*{cause}"):
            wearsched.read_schedule("plan.xlsx", SHOP)
    Path("plan.csv").write_text(
        'machine,job\nLathe,Shaft\nLathe,Service\nLathe,Housing\n"Mill, old",=Gear'
    )
    assert wearsched.read_schedule("plan.csv", SHOP) == PLAN


@pytest.mark.parametrize(
    "plan", ["machine,job\nDrill,Old\nSaw,B", '{"Drill": ["Old"], "Saw": ["B"]}']
)
def test_yesterdays_plan_is_a_start_but_does_not_pass_the_check(plan):
    Path("old.txt").write_text(plan)
    ran = run("solve", "jobs.csv", "--initial", "old.txt", "--json")
    assert json.loads(ran.stdout)["start"]["name"] == "initial"
    assert "no longer among the jobs: 'Old'" in ran.stderr
    assert "added to the initial schedule: 'A'" in ran.stderr
    for command in ("check", "jobs.csv", "old.txt"), ("solve", "jobs.csv", "--fixed", "old.txt"):
        assert "unknown job 'Old'" in run(*command).stderr


def test_fixed_jobs_count_in_the_total():
    Path("fixed.csv").write_text("machine,job\nSaw,A\n")
    result = json.loads(run("solve", "jobs.csv", "--fixed", "fixed.csv", "--json").stdout)
    assert (result["schedule"]["Saw"], result["total_tardiness"]) == (["A", "B"], 3)
    Path("fixed.csv").write_text("machine,job\nDrill,B\n")
    refused = run("solve", "jobs.csv", "--fixed", "fixed.csv")
    assert refused.returncode == 2
    assert "fixed.csv, row 2, column 'machine': job 'B' cannot run on machine" in refused.stderr


def test_tables_and_the_chart_show_every_pause():
    wearsched.write(SHOP, "shop.csv")
    wearsched.write_result(wearsched.evaluate(SHOP, PLAN), "plan.csv")
    lines = [
        line.split()
        for line in run("check", "shop.csv", "plan.csv", "-o", "p.svg").stdout.split("\n")
    ]
    for row in (
        ["(busy)", "0.00", "1.00"],
        ["(service)", "6.00", "7.50"],
        ["(waiting)", "0.50", "5.00"],
    ):
        assert row in lines
    assert all(f">{kind}<" in Path("p.svg").read_text() for kind in ("Busy", "Service", "Waiting"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_template_shows_the_new_fields_and_uses_none(suffix):
    run("template", f"new{suffix}")
    assert wearsched.read(f"new{suffix}").is_plain
    if suffix == ".xlsx":
        text = str([list(sheet.values) for sheet in openpyxl.load_workbook("new.xlsx")][:2])
    else:
        text = Path(f"new{suffix}").read_text()
    assert all(field in text for field in ("release", "ready", "performance", "service"))


def test_generate_draws_releases_and_services_and_changes_nothing_else():
    Path("drawn.csv").write_text(
        run("generate", "-n", "60", "--releases", "0.5", "--service", "5-20").stdout
    )
    drawn, plain = wearsched.read("drawn.csv"), wearsched.generate(60, 5)
    assert drawn.replace(due=plain.due, release=None, service=None) == plain
    shortest = plain.processing.min(axis=1)
    assert 0.4 < drawn.release.max() / (shortest.sum() / 5) <= 0.5
    assert (drawn.due >= drawn.release + shortest).all()
    assert 5 <= drawn.service.min() < drawn.service.max() <= 20
    for flags in ("--service", "20-5"), ("--service", "soon"), ("--releases", "-1"):
        assert run("generate", *flags).returncode == 2

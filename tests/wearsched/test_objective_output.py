"""Guards that every command, and all that it shows, follows an objective other than tardiness."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import wearsched
from milp.result import Progress
from tests.wearsched.running import run
from wearsched.cli.progress import progress_text
from wearsched.output.summary import headline

CERTIFICATE = Path(__file__).parents[1] / "wearcheck" / "pinned" / "certificate-v3.json"
# On one machine, B before A ends at 1 and 5. A before B ends at 4 and 6, as A halves the speed.
DATED = "job,due,p_M,e_M,weight\nA,4,4,0.5,3\nB,1,1,0,2\n"
UNDATED = "job,p_M,e_M,weight\nA,4,0.5,3\nB,1,0,2\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dated.csv").write_text(DATED)
    Path("undated.csv").write_text(UNDATED)
    Path("old.csv").write_text("machine,job\nM,A\nM,B\n")


def lines_of(ran):
    assert ran.returncode == 0, ran.stderr
    return " ".join(ran.stdout.split())


@pytest.mark.parametrize(
    ("objective", "name", "before", "best"),
    [
        ("late-jobs", "weight of late jobs", 2, 2),
        ("completion", "total weighted completion time", 24, 17),
        ("makespan", "makespan", 6, 5),
    ],
)
def test_the_terminal_and_the_json_are_about_the_objective(objective, name, before, best):
    options = ["dated.csv", "--objective", objective]
    text = lines_of(run("solve", *options, "--initial", "old.csv", "-o", "plan.json"))
    assert f"Status optimal {name.capitalize()} {best} " in text
    assert f"your initial schedule, {before} " in text
    assert f"their {name} goes from {before} to {best}" in text
    for schedule, value in ("plan.json", best), ("old.csv", before):
        checked = json.loads(run("check", *options, schedule, "--json").stdout)
        assert (checked["objective"], checked["value"]) == (objective, value)
    assert (checked["format_version"], checked["total_tardiness"]) == (4, 10)
    assert f"add --objective {objective}" in run("check", "dated.csv", "plan.json").stderr


def test_without_due_dates_nothing_speaks_of_lateness():
    outputs = [word for suffix in ("html", "csv", "xlsx") for word in ("-o", f"plan.{suffix}")]
    dated = ["--start", "2027-03-01 08:00", "--initial", "old.csv"]
    text = lines_of(run("solve", "undated.csv", "--objective", "makespan", *dated, *outputs))
    assert "Makespan 5 (until 1 Mar 13:00)" in text
    page = Path("plan.html").read_text()
    assert "<h1>Makespan 5 hours</h1>" in page
    book = openpyxl.load_workbook("plan.xlsx")
    assert book["Summary"]["B1"].value == "Makespan 5 hours"
    cells = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    body = page.partition("<body>")[2].replace("translate", "")
    for shown in text, body, cells, Path("plan.csv").read_text():
        assert not [word for word in ("due", "late", "tardi", "on time") if word in shown.lower()]
    later = ["--start", "2027-03-01 08:30", "--continue-from", "plan.xlsx", "--json"]
    replan = json.loads(run("solve", "undated.csv", "--objective", "completion", *later).stdout)
    assert replan["schedule"] == {"M": ["B", "A"]}


def test_titles_and_progress_lead_with_the_objective():
    instance = wearsched.read("dated.csv").replace(weights=None)
    titles = {
        name: headline(wearsched.evaluate(instance, [[1, 0]], objective=name))
        for name in ("late-jobs", "completion")
    }
    assert titles == {
        "late-jobs": "1 of 2 jobs late",
        "completion": "Total completion time 6; 1 of 2 jobs late",
    }
    progress = Progress("pricing", 1.0, None, 4.0, 0.2, 5.0)
    assert "makespan 5  gap 20%" in progress_text(progress, 80, objective="makespan")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --example --objective profit", "unknown objective 'profit': choose from"),
        ("check dated.csv old.csv --objective profit", "unknown objective"),
        ("study --out study --objective profit", "unknown objective"),
        ("compare undated.csv --objective late-jobs", "the due date, which late-jobs needs"),
        ("solve undated.csv --objective makespan --variation 10%", "it needs due dates"),
        ("check undated.csv old.csv --objective completion --variation 10%", "it needs due dates"),
        ("export dated.csv --objective makespan -o model.lp", "and not makespan"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(arguments, message):
    ran = run(*arguments.split())
    assert (ran.returncode, ran.stdout) == (2, "")
    assert message in ran.stderr


def test_a_risk_is_called_tardiness_beside_another_objective():
    ran = run("check", "dated.csv", "old.csv", "--objective", "makespan", "--variation", "10%")
    assert "Expected tardiness" in ran.stdout


def test_a_certificate_must_be_about_the_objective_that_the_user_states():
    shutil.copy(CERTIFICATE, "proof.json")
    wearsched.write(wearsched.read("dated.csv", objective="completion"), "completion.json")
    for file in "dated.csv", "undated.csv":
        verdict = json.loads(run("verify", "proof.json", "--instance", file, "--json").stdout)
        assert (verdict["valid"], verdict["objective"], verdict["value"]) == (True, "makespan", 5)
    for options in (
        ["--objective", "tardiness"],
        ["--instance", "completion.json"],
        ["--instance", "undated.csv", "--objective", "completion"],
    ):
        ran = run("verify", "proof.json", *options)
        assert (ran.returncode, "about another objective: makespan" in ran.stdout) == (1, True)
    assert wearsched.verify("proof.json", "completion.json", objective="makespan").valid
    Path("other.csv").write_text(UNDATED.replace("A,4", "A,5"))
    assert "its processing differs" in wearsched.verify("proof.json", "other.csv").reason


def test_a_certificate_for_tardiness_still_needs_the_due_dates():
    wearsched.solve(wearsched.read("dated.csv"), certificate="proof.json")
    assert run("verify", "proof.json", "--instance", "undated.csv").returncode == 2
    assert not wearsched.verify(
        "proof.json", wearsched.read("dated.csv", objective="makespan")
    ).valid


def test_a_users_model_minimises_the_completion_time_of_the_users_own_instance():
    instance = wearsched.read("dated.csv", objective="completion")
    model = wearsched.build_model(instance)
    result = wearsched.solve_model(model)
    assert (result.instance, result.status) == (instance, "optimal")
    assert (result.value, result.total_tardiness, result.start.value) == (17, 3, 17)
    assert model.total_completion() == pytest.approx(17)
    assert not hasattr(model, "total_tardiness")
    model.x[0, 0, 0].fix(1)
    assert wearsched.solve_model(model).lower_bound == pytest.approx(24)


def test_an_exported_model_keeps_the_completion_time_when_its_clock_is_moved():
    import highspy

    instance = wearsched.read("undated.csv", objective="completion").replace(ready=10_000)
    wearsched.export_model(instance, "model.lp")
    assert "total_completion" in Path("model.lp").read_text()
    solver = highspy.Highs()
    solver.silent()
    solver.readModel("model.lp")
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(17 + 5 * 10_000)

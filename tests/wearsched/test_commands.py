"""Guards the commands' options, output files, error messages and exit codes."""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest

import wearsched
from tests.samples import EXAMPLE_OPTIMUM, EXAMPLE_PATH
from tests.wearsched.running import run
from wearsched import api

QUICK = ("solve", "jobs.csv", "--method", "TR-e")


@pytest.fixture(autouse=True)
def folder_with_jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE_PATH, "jobs.csv")


def test_the_example_is_solved_without_a_file():
    code, out, _ = run("solve", "--example", "--json")
    result = json.loads(out)
    assert (code, result["status"], result["format_version"]) == (0, "optimal", 1)
    assert result["total_tardiness"] == pytest.approx(EXAMPLE_OPTIMUM)


def test_each_flag_reaches_the_solver(monkeypatch):
    run(*QUICK, "--out", "plan.csv")
    result, seen = wearsched.solve(wearsched.example(), "TR-e"), []
    monkeypatch.setattr(api.pipeline, "solve", lambda *given, **_: seen.extend(given) or result)
    flags = (
        "--method levels --variant published --time-limit 7 --gap 0.25 --threads 3 --seed 5 "
        "--no-warm-start --plain-start --iterations 11 --memory-limit 99 --initial plan.csv"
    )
    assert run("solve", "jobs.csv", *flags.split()).returncode == 0
    assert seen[1] == api.Options("levels", 7, 5, "published", 0.25, 3, False, False, 11, 99)
    assert seen[2] == result.schedule.to_dict(result.instance)


@pytest.mark.parametrize("name", ["plan.csv", "plan.XLSX", "plan.json"])
def test_a_written_schedule_is_checked_to_the_same_value(name):
    solved = json.loads(run(*QUICK, "--json", "--out", name).stdout)
    checked = json.loads(run("check", "jobs.csv", name, "--json", "--out", "again.json").stdout)
    assert checked == {key: solved[key] for key in checked}
    assert checked == json.loads(Path("again.json").read_text())
    assert f"{solved['total_tardiness']:.6f}" in run("check", "jobs.csv", "again.json").stdout


def test_out_repeats_and_stdout_holds_only_the_result():
    code, out, err = run(*QUICK, "--json", "-o", "a.png", "-o", "a.svg", "-o", "a.html")
    assert (code, json.loads(out)["method"]) == (0, "TR-e")
    assert err.count("Wrote") == 3
    starts = [Path(f"a.{suffix}").read_bytes()[:4] for suffix in ("png", "svg", "html")]
    assert starts == [b"\x89PNG", b"<svg", b"<!DO"]


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("jobs.csv", "is an input"),
        ("link.csv", "is an input"),
        ("start.json", "is an input"),
        ("missing/plan.csv", "no folder"),
        ("plan.pdf", ".png, .svg, .html"),
    ],
)
def test_a_bad_destination_is_refused_before_solving(monkeypatch, out, cause):
    Path("link.csv").symlink_to("jobs.csv")
    run(*QUICK, "--out", "start.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(api, "solve", lambda *_, **__: pytest.fail("it solved"))
    code, printed, err = run(*QUICK, "--initial", "start.json", "--out", out)
    assert (code, printed) == (2, "")
    assert cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_write_that_fails_after_solving_loses_nothing_else(monkeypatch):
    Path("gone").mkdir()
    solve = api.solve
    monkeypatch.setattr(api, "solve", lambda *a, **k: Path("gone").rmdir() or solve(*a, **k))
    code, out, err = run(*QUICK, "--json", "--out", "gone/plan.csv", "--out", "plan.json")
    assert code == 2
    assert "cannot write gone/plan.csv" in err
    assert json.loads(out) == json.loads(Path("plan.json").read_text())


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve", "--example"),
        ("solve jobs.csv --example", "not both"),
        ("solve nothing.csv", "nothing.csv"),
        ("solve - --initial -", "only one file"),
        ("solve jobs.csv --method magic", "unknown method 'magic'"),
        ("solve jobs.csv --time-limit nan", "time limit"),
        ("solve jobs.csv --threads many", "--threads"),
        ("check jobs.csv short.csv", "leaves out"),
        ("check jobs.csv short.csv --out short.csv", "is an input"),
        ("generate --jobs 5001", "limit of 5,000"),
        ("generate --wear some", "none, low, high"),
        ("export jobs.csv --out model.txt", ".lp"),
        ("export jobs.csv --out model.lp --method TR-p", "compact"),
        ("template jobs.csv", "already exists"),
    ],
)
def test_bad_input_gets_its_cause_and_exit_2(command, cause):
    Path("short.csv").write_text("machine,job\nM1,1\n")
    code, out, err = run(*command.split())
    assert (code, out) == (2, "")
    assert cause in err


def test_an_error_message_cannot_drive_the_terminal():
    assert r"\x1b[2J" in run("solve", "\x1b[2J.csv").stderr


def test_reading_options_and_notices_serve_every_reading_command():
    Path("own.csv").write_text("job,due,time,wear,customer\na,1,2,50,x\nb,1,2,50,y\nc,9,2,50,z\n")
    reading = ("own.csv", "--machines", 2, "--wear-percent")
    solved = run("solve", *reading, "--json", "--out", "plan.csv")
    checked = run("check", *reading, "plan.csv", "--json")
    exported = run("export", *reading, "--out", "model.lp")
    assert [json.loads(ran.stdout)["total_tardiness"] for ran in (solved, checked)] == [2, 2]
    assert all("customer" in ran.stderr for ran in (solved, checked, exported))


def test_generate_draws_shops():
    run("generate", "-n", 9, "--kind", "types", "--spread", 0.2, "--weights", 3, "-o", "shop.csv")
    assert wearsched.read("shop.csv") == wearsched.generate(
        9, 5, kind="types", spread=0.2, weights=3
    )


def test_generate_gives_the_generators_instance():
    flags = "-n 7 -m 3 --wear high --tightness 3.5 --seed 4 --replication 2"
    Path("drawn.csv").write_text(run("generate", *flags.split()).stdout)
    assert run("generate", *flags.split(), "--out", "drawn.json").stdout == ""
    expected = wearsched.generate(7, 3, "high", 3.5, 4, 2)
    assert wearsched.read("drawn.csv") == wearsched.read("drawn.json") == expected


def test_export_writes_the_chosen_model():
    run("generate", "-n", 4, "-m", 2, "--out", "small.csv")
    run("export", "small.csv", "--method", "levels", "--out", "command.mps")
    wearsched.export_model(wearsched.read("small.csv"), "python.mps", "levels")
    assert Path("command.mps").read_text() == Path("python.mps").read_text()


@pytest.mark.parametrize("name", ["new.csv", "new.xlsx", "new.json"])
def test_the_template_is_solvable(name):
    assert run("template", name).returncode == 0
    assert json.loads(run("solve", name, "--json").stdout)["status"] == "optimal"


def test_version_names_the_solvers():
    code, out, _ = run("--version")
    assert code == 0
    assert f"wearsched {wearsched.__version__} (HiGHS {version('highspy')}" in out
    assert f"Pyomo {version('pyomo')}, numba {version('numba')}" in out


@pytest.mark.parametrize(
    "command",
    [
        ("solve", "--certificate", "c.json"),
        ("solve", "--method", "levels"),
        ("export", "--out", "m.lp"),
    ],
)
def test_certificates_and_the_position_models_refuse_tools(command):
    Path("jobs.json").write_text('{"processing": [[1]], "due": [0], "tool": ["a"]}')
    ran = run(command[0], "jobs.json", *command[1:])
    assert (ran.returncode, "tools" in ran.stderr) == (2, True)

"""Guards studies on a folder of files or on drawn shops, and heuristics with several runs."""

import json
import shutil
from pathlib import Path

import pytest

import wearsched
from benchmarks.cases import parse_schedule
from benchmarks.study.store import read_records
from tests.oracles import brute_force, schedule_cost
from tests.studies import PINNED_CELL, journal, read_results, without_workers
from tests.wearsched.running import run
from wearsched.report import files

# Never regenerate these: later versions must read them.
PINNED = Path(__file__).parents[1] / "benchmarks"
OWN = ("--heuristic", "input/rules.py:shuffled")
ON_FILES = ("--instances", "input/instances", *OWN, "--runs", 3, "--workers", 1)


@pytest.fixture(autouse=True)
def in_the_pinned_study(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(PINNED / "study-v3", tmp_path / "study"))
    monkeypatch.setattr(files, "write_report", lambda *_: None)
    without_workers(monkeypatch)


def study(*arguments, out="."):
    ran = run("study", "--out", out, *arguments)
    assert ran.returncode == 0, ran.stderr
    return ran


def test_a_study_on_files_resumes_after_a_new_comment_and_takes_a_new_file():
    before = journal(Path())
    rules = Path("input/rules.py")
    rules.write_text(f'"""New."""\n# Also new.\n{rules.read_text()}')
    new = wearsched.generate(4, 2, "high", 5, weights=3)
    wearsched.write(new, "input/instances/=new;=1.json")
    Path("input/instances/README.md").write_text("Not an instance.")
    ran = study(*ON_FILES)
    assert "2 of 3 instances already" in ran.stderr
    assert "Worst gap %" in ran.stdout
    assert "paper's Table" not in " ".join(ran.stdout.split())
    assert journal(Path())[:-1] == before
    rows = [row for row in read_results(Path()) if row["instance"] == "'=new;=1.json"]
    assert [row["run_seed"] for row in rows[8:]] == ["0", "1", "2", ""]
    for row in rows[8:]:
        total = schedule_cost(new, parse_schedule(row["schedule"]))
        assert float(row["total_tardiness"]) == pytest.approx(total)
        assert float(row["gap"]) == pytest.approx(total / brute_force(new) - 1, abs=1e-6)
    assert '"\'=new;=1.json"' in Path("results.csv").read_text()

    rules.write_text(rules.read_text().replace("Random(seed)", "Random(-seed)"))
    assert "code of rules:shuffled has changed" in run("study", "--out", ".", *ON_FILES).stderr


def test_a_changed_file_is_named_and_a_missing_one_keeps_its_results():
    stored = {name: Path(name).read_bytes() for name in ("study.json", "records.jsonl")}
    path = Path("input/instances/plain.csv")
    wearsched.write(wearsched.read(path).replace(weights=[2, 1, 1, 1, 1]), path)
    ran = run("study", "--out", ".", *ON_FILES)
    assert (ran.returncode, "'plain.csv' has changed" in ran.stderr) == (2, True)
    path.unlink()
    assert "gone or left out ('plain.csv')" in study(*ON_FILES).stderr
    assert stored == {name: Path(name).read_bytes() for name in stored}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--instances absent", "cannot read the folder absent"),
        ("--instances empty", "the folder empty has no instance files"),
        ("--instances input/instances --pattern *.xlsx", "that match '*.xlsx'"),
        ("--instances input", "rules.py"),
        ("--instances input/instances --method levels", "serviced.json: the levels model has no"),
        ("--instances input/instances --wear low", "--wear is for drawn instances"),
        ("--instances input/instances --kind alike", "--kind is for drawn instances"),
        ("--instances new", "choose another folder for --out"),
        ("--sheet Jobs", "--sheet needs --instances"),
        ("--kind odd", "kind must be one of"),
        ("--runs 0", "from 1 to"),
        ("--runs 2", "parameter named seed"),
    ],
)
def test_bad_input_is_named_before_the_folder_is_made(arguments, cause):
    Path("empty").mkdir()
    ran = run("study", "--out", "new", *arguments.split())
    assert (ran.returncode, cause in ran.stderr) == (2, True), ran.stderr
    assert not Path("new").exists()


def test_optima_of_files_are_written_checked_reused_and_certified():
    folder = ("--instances", "input/instances")
    assert "give --instances" in run("optima", "--from-study", ".").stdout
    assert run("optima", "--from-study", ".", *folder, "--out", "optima.csv").returncode == 0
    assert Path("optima.csv").read_text() == (PINNED / "optima-v2.csv").read_text()
    study(*folder, "--optima", "optima.csv", "--workers", 1, out="reused")
    for case, record in read_records(Path("reused")).items():
        instance = wearsched.read(f"input/instances/{case}")
        assert record.optimum.total_tardiness == pytest.approx(brute_force(instance))
        assert record.optimum.schedule == read_records(Path())[case].optimum.schedule
    assert record.optimum.schedule.services
    study(*folder, "--optima", ".", "--certify", "--workers", 1, out="certified")
    assert wearsched.verify("certified/certificates/serviced.json.json.gz", instance).valid


def test_a_study_of_shops_draws_what_generate_does_and_takes_no_other_optima():
    options = [*PINNED_CELL, "--kind", "alike", "--weights", 4, "--service", "1-2"]
    settings = [*options, "--replications", 1, "--workers", 1]
    study(*settings, out="shops")
    run("generate", *options, "--out", "drawn.json")
    exact = read_results(Path("shops"))[-1]
    assert float(exact["best_known"]) == pytest.approx(brute_force(wearsched.read("drawn.json")))
    assert (exact["kind"], exact["service"], exact["format_version"]) == ("alike", "1-2", "3")
    assert run("optima", "--from-study", "shops", "--out", "shops.csv").returncode == 0
    study(*settings, "--optima", "shops.csv", out="again")
    ran = run("study", "--out", "wrong", *settings, "--optima", PINNED / "optima-v1.csv")
    assert (ran.returncode, "lack 1 of" in ran.stderr) == (2, True)


def test_a_version_1_study_with_a_heuristic_resumes_and_is_brought_up_to_date():
    folder = Path(shutil.copytree(PINNED / "study-v1-heuristic", "old"))
    before = journal(folder)
    settings = [*PINNED_CELL, "--no-exact", "--workers", 1, "--heuristic", "old/rules.py:by_due"]
    assert "1 of 2 instances already" in study(*settings, "--replications", 2, out=folder).stderr
    header = json.loads((folder / "study.json").read_text())
    assert (header["format_version"], header["environments"][0]["wearsched"]) == (3, "0.3.0")
    assert journal(folder)[:-1] == before

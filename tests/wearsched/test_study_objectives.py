"""Guards comparisons and studies by objectives other than tardiness, which are never mixed."""

import json
import shutil
from pathlib import Path

import pytest

import wearsched
from benchmarks.study.store import read_records
from tests.studies import PINNED_CELL, pinned_study, read_results, without_workers
from tests.wearsched.running import run

# Written by these versions of the formats. Never regenerate them: later versions must read them.
PINNED = Path(__file__).parents[1] / "benchmarks"
LATE_JOBS = [*PINNED_CELL, "--objective", "late-jobs", "--workers", 1]


@pytest.fixture(autouse=True)
def in_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    without_workers(monkeypatch)


@pytest.mark.parametrize("objective", ["late-jobs", "completion", "makespan"])
def test_the_papers_heuristics_stay_as_they_are_and_are_only_scored(objective):
    instance = wearsched.generate(5, 2, "high", 3.5)
    usual = wearsched.compare(instance)
    other = wearsched.compare(instance, objective=objective)
    best = other.optimum.value
    assert best == wearsched.solve(instance, objective=objective).value
    for name, score in other.scores.items():
        assert score.schedule == usual.scores[name].schedule
        assert score.total_tardiness == usual.scores[name].value
        assert (
            score.value == wearsched.evaluate(instance, score.schedule, objective=objective).value
        )
        assert score.gap == pytest.approx(score.value / best - 1)
    assert other.to_dict()["objective"] == objective


def test_a_study_of_version_4_resumes_and_reports_without_the_papers_tables():
    folder = Path(shutil.copytree(PINNED / "study-v4", "study"))
    ran = run("study", "--out", folder, *LATE_JOBS, "--replications", 2)
    assert (ran.returncode, "Resuming: 1 of 2" in ran.stderr) == (0, True)
    assert "scored by their total weight of late jobs" in " ".join(ran.stdout.split())
    assert "paper's Table" not in ran.stdout + (folder / "tables.md").read_text()
    records = read_records(folder)
    for row in read_results(folder):
        assert (row["objective"], row["format_version"]) == ("late-jobs", "4")
        assert float(row["gap"]) == pytest.approx(
            float(row["value"]) / float(row["best_known"]) - 1
        )
    for case, record in records.items():
        scored = wearsched.evaluate(case.instance(), record.optimum.schedule)
        assert record.optimum.value == scored.num_late
        assert record.optimum.total_tardiness == pytest.approx(scored.total_tardiness)
    assert run("optima", "--from-study", folder, "--out", "optima.csv").returncode == 0
    for optima in "optima.csv", PINNED / "optima-v3.csv":
        assert run("optima", optima).returncode == 0


def test_objectives_are_never_mixed(tmp_path):
    study = ["study", *LATE_JOBS, "--replications", 2, "--out"]
    older = pinned_study(tmp_path)
    assert "its objective is tardiness, not late-jobs" in run(*study, older).stderr
    ran = run(*study, "new", "--optima", older, "--solve-rest")
    assert (ran.returncode, "the optima given are for tardiness" in ran.stderr) == (2, True)
    ran = run("study", *PINNED_CELL, "--out", "new", "--optima", PINNED / "optima-v3.csv")
    assert (ran.returncode, "the optima given are for late-jobs" in ran.stderr) == (2, True)


def test_a_study_of_files_takes_their_objective_if_they_agree(monkeypatch):
    monkeypatch.setattr("wearsched.report.files.write_report", lambda *_: None)
    Path("files").mkdir()
    Path("files/a.txt").write_text("1\n2\n4 1\n9\n2.0\n1.0\n")
    wearsched.write(wearsched.Instance([[2], [3]], None, [1, 1]), "files/b.csv")
    study = ["study", "--out", "study", "--instances", "files", "--workers", 1]
    for command in study, ["compare", "files/a.txt", "files/b.csv"]:
        assert "the objectives differ (makespan for " in run(*command).stderr
    assert run(*study, "--pattern", "*.txt").returncode == 0
    assert json.loads(Path("study/study.json").read_text())["settings"]["objective"] == "makespan"
    assert run(*study, "--objective", "makespan").returncode == 0
    assert {row["best_known"] for row in read_results(Path("study"))} == {"5.0"}
    assert run("optima", "--from-study", "study", "--instances", "files").returncode == 0

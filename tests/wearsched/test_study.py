"""Guards ``wearsched study`` on drawn instances: its gaps, its resuming, and its reuse of optima.

The report is switched off here, since test_report.py covers it.
"""

import dataclasses
import signal
import sys

import psutil
import pytest

from benchmarks.cases import Draw
from benchmarks.study import work
from benchmarks.study.design import Design
from benchmarks.study.store import read_records
from heuristics.names import HEURISTICS
from milp import pipeline
from milp.options import Options
from tests import studies
from tests.oracles import brute_force
from tests.studies import PINNED_CELL, PINNED_OPTIMA, journal, read_results, untimed_results
from tests.wearsched.running import run
from wearcore.generator import PAPER_GRID
from wearsched.cli.study_grid import choose_cells, find_preset
from wearsched.report import files

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(files, "write_report", lambda *_: None)


def study(folder, *arguments):
    ran = run("study", "--out", folder, *arguments)
    assert ran.returncode == 0, ran.stderr
    return ran


def test_the_presets():
    assert choose_cells(find_preset("paper"), None, None, None, None, None) == PAPER_GRID
    assert max(cell.n for cell in choose_cells(find_preset("small"), *[None] * 5)) == 12


def test_work_goes_replication_by_replication():
    draws = Design(PAPER_GRID, 2, Options()).cases()
    assert [draw.replication for draw in draws] == [0] * 54 + [1] * 54


def test_the_published_variant_reproduces_table_4(tmp_path):
    arguments = ["--variant", "published", "--no-exact", "--replications", 6, "--workers", 1]
    lines = study(tmp_path, *arguments).stdout.splitlines()[1:9]
    ratios = {line.split()[0]: float(line.split()[-2]) for line in lines}
    assert ratios == pytest.approx(dict.fromkeys(HEURISTICS, 1), abs=0.07)
    assert len(read_results(tmp_path)) == 54 * 6 * 8


@pytest.mark.slow
def test_the_small_preset_measures_true_gaps_with_the_level_model(tmp_path):
    study(tmp_path, "--preset", "small", "-m", 2, "-n", 6, "--est", 5, "--replications", 1)
    rows = read_results(tmp_path)
    assert [row["method"] for row in rows] == [*HEURISTICS, "exact"] * 2
    for row in rows:
        optimum = brute_force(Draw.from_dict(row).instance())
        gap = 6 * float(row["mean_tardiness"]) / optimum - 1
        assert float(row["gap"]) == pytest.approx(gap, abs=1e-6)
    assert {record.optimum.method for record in read_records(tmp_path).values()} == {"levels"}


def test_an_instance_does_not_depend_on_the_other_cells(tmp_path):
    shared = ["--no-exact", "--replications", 2, "--workers", 1, "--seed", 3, "-m", 2]
    study(tmp_path / "few", *shared, "--jobs-per-machine", 4, "--est", 5, "--det", "high")
    study(tmp_path / "many", *shared, "-n", "8,5", "--est", 5, "--est", 2)
    assert untimed_results(tmp_path / "few") == untimed_results(tmp_path / "many")[-16:]


def test_a_version_1_folder_is_extended_and_never_shrunk(tmp_path, monkeypatch):
    studies.without_workers(monkeypatch)
    folder = studies.pinned_study(tmp_path)
    before = journal(folder)
    settings = [*PINNED_CELL, "--method", "compact", "--workers", 1]
    assert "2 of 3 instances already" in study(folder, *settings, "--replications", 3).stderr
    assert journal(folder)[:-1] == before
    assert len(read_results(folder)) == 27
    assert "keeps 2 instances" in study(folder, *settings, "--replications", 1).stderr
    assert (len(journal(folder)), len(read_results(folder))) == (3, 9)
    refused = run("study", "--out", folder, *settings, "--no-exact")
    assert (refused.returncode, "other settings" in refused.stderr) == (2, True)


@pytest.mark.slow
def test_a_killed_study_leaves_no_process_and_resumes_to_the_same_results(tmp_path):
    settings = [*PINNED_CELL, "--replications", 7, "--method", "compact"]
    settings += studies.install_gate(tmp_path)
    folder = tmp_path / "killed"
    with studies.started_study("--out", folder, *settings, "--workers", 2) as process:
        studies.wait_until_held(tmp_path, process, workers=2)
        calls = len((tmp_path / "calls").read_text().splitlines())
        studies.wait_for(lambda: len(journal(folder)) == calls - 2)
        assert "another study is running" in run("study", "--out", folder, *settings).stderr
        descendants = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(descendants) >= 4
    studies.wait_for(lambda: all(map(studies.has_ended, descendants)))
    finished = journal(folder)
    assert 0 < len(finished) < 7

    for name in ("hold", "calls"):
        (tmp_path / name).unlink()
    study(folder, *settings, "--workers", 1)
    assert journal(folder)[: len(finished)] == finished
    assert len((tmp_path / "calls").read_text().splitlines()) == 7 - len(finished)
    study(tmp_path / "whole", *settings, "--workers", 1)
    assert untimed_results(folder) == untimed_results(tmp_path / "whole")

    (tmp_path / "rules.py").write_text(studies.GATE.replace("M1", "M2"))
    assert "code of rules:gate has changed" in run("study", "--out", folder, *settings).stderr


@posix_only
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_ctrl_c_keeps_what_is_finished_and_stores_nothing_else(tmp_path, workers):
    folder = tmp_path / "study"
    settings = [*PINNED_CELL, "--no-exact", "--workers", workers, *studies.install_gate(tmp_path)]
    # A shell's background job ignores the signal, and would pass that on.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with studies.started_study("--out", folder, *settings) as process:
        signal.signal(signal.SIGINT, usual)
        studies.wait_until_held(tmp_path, process, workers)
        assert any("remaining" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        messages = process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert "same command resumes" in messages
    assert "Traceback" not in messages
    assert 0 < len(journal(folder)) <= 3
    assert {row["failure"] for row in read_results(folder)} == {""}


def test_an_interrupted_solve_gives_no_record(monkeypatch):
    draw = Draw(0, PAPER_GRID[0], 0)
    result = pipeline.solve(draw.instance(), Options("TR-p"))
    cut_short = dataclasses.replace(result, stop_reason="interrupt")
    monkeypatch.setattr(pipeline, "solve", lambda *_: cut_short)
    with pytest.raises(KeyboardInterrupt):
        work.run_task(work.Task(draw, Options(), (), None, solve=True))


def test_a_fault_on_one_instance_costs_no_other_and_is_tried_again(tmp_path, monkeypatch):
    def faulty(task, host, original=work._make_record):
        return 1 / 0 if task.case.replication == 1 else original(task, host)

    settings = [*PINNED_CELL, "--no-exact", "--replications", 3, "--workers", 1]
    with monkeypatch.context() as patch:
        patch.setattr(work, "_make_record", faulty)
        ran = run("study", "--out", tmp_path, *settings)
    assert (ran.returncode, len(journal(tmp_path))) == (2, 2)
    assert "replication 1: ZeroDivisionError" in ran.stderr
    study(tmp_path, *settings)
    assert len(journal(tmp_path)) == 3


def test_optima_from_a_file_are_not_solved_again(tmp_path, monkeypatch):
    monkeypatch.delattr(pipeline, "solve")
    settings = [*PINNED_CELL, "--variant", "published", "--workers", 1, "--optima", PINNED_OPTIMA]
    study(tmp_path, *settings, "--replications", 2)
    exact = [row for row in read_results(tmp_path) if row["method"] == "exact"]
    assert [row["runtime"] for row in exact] == ["0.1215", "0.2797"]
    ran = run("study", "--out", tmp_path, *settings, "--replications", 3)
    assert (ran.returncode, "lack 1 of the study's 3" in ran.stderr) == (2, True)


def test_unproved_optima_give_intervals_until_the_rest_is_solved(tmp_path, monkeypatch):
    studies.without_workers(monkeypatch)
    text = PINNED_OPTIMA.read_text().replace("e,optimal,63.", "e,feasible,63.")
    (tmp_path / "open.csv").write_text(text.replace("63.850077513160265", "50"))
    settings = [*PINNED_CELL, "--workers", 1, "--optima", tmp_path / "open.csv"]
    assert "Gap % (interval)" in study(tmp_path / "a", *settings, "--replications", 2).stdout
    first = read_results(tmp_path / "a")[0]
    assert (first["gap"], first["optimum_status"]) == ("", "feasible")
    assert float(first["gap_high"]) == pytest.approx(float(first["total_tardiness"]) / 50 - 1)

    study(tmp_path / "b", *settings, "--replications", 3, "--solve-rest", "--method", "compact")
    exact = [row for row in read_results(tmp_path / "b") if row["method"] == "exact"]
    assert [row["optimum_status"] for row in exact] == ["optimal"] * 3
    assert exact[1]["runtime"] == "0.2797"


def test_false_optima_are_refused(tmp_path):
    (tmp_path / "false.csv").write_text(PINNED_OPTIMA.read_text().replace("0dbfd", "fffff"))
    settings = [*PINNED_CELL, "--replications", 2, "--optima", tmp_path / "false.csv"]
    ran = run("study", "--out", tmp_path / "study", *settings)
    assert (ran.returncode, "checksum" in ran.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--replications 0", "at least one replication"),
        ("--replications 1000000000", "more than the limit"),
        ("--workers 0", "1 or more"),
        ("--machines 5,x", "whole numbers"),
        ("--machines 0", "at least one job and one machine"),
        ("--wear medium", "wear must be one of"),
        ("--tightness nan", "positive number"),
        ("--jobs 8 --jobs-per-machine 4", "not both"),
        ("--preset huge", "unknown preset"),
        ("--method TR-p", "proves no optimum"),
        ("--method levels", "columns"),
        ("--solve-rest", "needs --optima"),
        ("--optima absent.csv", "cannot read"),
    ],
)
def test_bad_options_are_refused_before_the_folder_is_made(tmp_path, arguments, cause):
    ran = run("study", "--out", tmp_path / "study", *arguments.split())
    assert (ran.returncode, cause in ran.stderr) == (2, True), ran.stderr
    assert not (tmp_path / "study").exists()

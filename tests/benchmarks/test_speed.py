"""The speed benchmarks: their tables, their log, and that each fails on a contradiction."""

import json
import runpy
import sys
from importlib.util import find_spec

import pytest
import typer
from typer.testing import CliRunner

from benchmarks.speed import mechanisms, report, runner
from benchmarks.speed.__main__ import app
from benchmarks.speed.listing import read_listing
from benchmarks.speed.order_books import draw_book
from benchmarks.speed.peers import shifted_mean
from benchmarks.speed.runner import Finished, Measurement, Task
from milp.options import Options
from tests.oracles import brute_force
from tests.studies import PINNED_OPTIMA
from wearcore.children import Children
from wearcore.errors import InputError
from wearcore.generator import generate
from wearfiles import write

INSTANCE = generate(5, 2, "high", 5)
OPTIMUM = brute_force(INSTANCE)


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def table_rows(output):
    """The first table's rows, by heading."""
    lines = output.split("\n\n")[1].splitlines()
    headings, _, *rows = (line.strip("| ").split(" | ") for line in lines)
    return [dict(zip(headings, row, strict=True)) for row in rows]


@pytest.fixture
def solved_here(monkeypatch):
    """Spares each run the start of a process, and lists the tasks that ran."""
    tasks = []

    def call(self, function, task):
        tasks.append(task)
        return function(task)

    monkeypatch.setattr(Children, "call", call)
    return tasks


@pytest.mark.parametrize(
    ("listing", "shift", "complaint"),
    [
        ("optima.csv", 0, None),
        ("optima.csv", -1, "is above the known"),
        ("optima.csv", 1, "beats the optimum"),
        ("best-known.csv", 1, None),
        ("best-known.csv", -1, "is above the known"),
    ],
)
def test_known_fails_loudly_on_a_contradiction(listing, shift, complaint, tmp_path, solved_here):
    write(INSTANCE, tmp_path / "a.csv")
    (tmp_path / listing).write_text(f"file,total_tardiness\na.csv,{OPTIMUM + shift:.6f}\n")
    outcome = invoke("known", tmp_path, "--method", "compact")
    summary = table_rows(outcome.stdout)[-1]
    assert summary["Proved"] == "1 of 1"
    assert float(summary["Mean excess"][:-1]) == pytest.approx(
        -100 * shift / (OPTIMUM + shift), abs=1e-3
    )
    assert outcome.exit_code == (1 if complaint else 0)
    assert ("CONTRADICTION: a.csv" in outcome.stderr) == bool(complaint)
    assert (complaint or "") in outcome.stderr


def test_a_listing_with_a_total_tardiness_is_about_that_whatever_else_it_has(tmp_path):
    (tmp_path / "optima.csv").write_text("file,makespan,total_tardiness\na.csv,9,2\n")
    assert read_listing(tmp_path) == ({"a.csv": (2, 2)}, "tardiness", False)
    (tmp_path / "optima.csv").write_text("file,makespan,late_jobs\na.csv,9,2\n")
    with pytest.raises(InputError, match="just one of the columns"):
        read_listing(tmp_path)


def test_known_needs_a_listing(tmp_path):
    with pytest.raises(InputError, match=r"optima\.csv or best-known\.csv"):
        invoke("known", tmp_path)


def test_grid_compares_threads_and_resumes_from_a_torn_log(tmp_path, solved_here):
    log = tmp_path / "log.jsonl"
    command = ["grid", "--size", "4x2", "--wear", "low", "--tightness", 5, "--method", "compact"]
    command += ["--threads", 1, "--threads", 2, "--log", log]
    rows = table_rows(invoke(*command).stdout)
    assert [(row["Threads"], row["Proved"]) for row in rows] == [("1", "2 of 2"), ("2", "2 of 2")]
    assert rows[0]["Speed-up in total time"] == "1.00"
    log.write_bytes(log.read_bytes()[:-20])
    invoke(*command)
    assert solved_here[4:] == solved_here[3:4]
    assert json.loads(log.read_text().splitlines()[-1])["result"]["proved"]
    invoke(*command)
    assert len(solved_here) == 5
    invoke(*command, "--seed", 1)
    assert len(solved_here) == 9


def test_another_file_is_never_taken_for_a_log(tmp_path):
    (tmp_path / "notes.txt").write_text("keep me")
    with pytest.raises(InputError, match="not a benchmark log"):
        runner.run_tasks([], tmp_path / "notes.txt")


def test_warm_start_runs_each_start_for_both_models(solved_here):
    outcome = invoke("warm-start", "--jobs", 5)
    starts = [(task.options.warm_start, task.options.improve_start) for task in solved_here]
    assert starts == [(False, True), (True, False), (True, True)] * 2
    rows = table_rows(outcome.stdout)
    assert {row["Gap"] for row in rows} == {"proved"}
    assert len({row["Total"] for row in rows}) == 1


def test_the_position_models_are_checked_against_the_reference_set(solved_here, monkeypatch):
    monkeypatch.setattr("benchmarks.speed.positions.PACKAGED", PINNED_OPTIMA)
    outcome = invoke("positions", "--size", "5x2", "--method", "levels")
    assert (outcome.exit_code, table_rows(outcome.stdout)[0]["Proved"]) == (0, "2 of 2")


def test_a_refused_size_is_reported_and_is_no_fault(solved_here):
    outcome = invoke("peers", "--size", "200x5", "--wear", "low", "--solver", "levels")
    assert (outcome.exit_code, table_rows(outcome.stdout)[-1]["Proved"]) == (0, "too large")


def finished(result, method="compact"):
    return Finished(Task("a", INSTANCE, Options(method=method, time_limit=7)), result)


def test_the_mean_counts_an_unproved_run_at_its_limit():
    runs = [finished(Measurement(1.0, 5.0, 5.0, True)), finished(Measurement(0.1, 5.0))]
    assert shifted_mean(runs) == pytest.approx((2 * 8) ** 0.5 - 1)


@pytest.mark.parametrize("rival", [Measurement(1, total=4.0), Measurement(1, failure="killed")])
def test_a_bound_above_a_rivals_schedule_or_a_crash_is_a_fault(rival):
    with pytest.raises(typer.Exit):
        report.exit_on_faults([finished(Measurement(1, 5.0, 5.0, True)), finished(rival, "levels")])


@pytest.mark.parametrize(
    ("peer", "library", "wear", "families"),
    [
        ("scip", "pyscipopt", "high", 0),
        ("cpsat", "pyjobshop", "none", 0),
        ("cpsat", "pyjobshop", "none", 3),
    ],
)
@pytest.mark.slow
def test_a_peer_proves_the_true_optimum_without_highspy(peer, library, wear, families):
    if not find_spec(library):
        pytest.skip(f"needs {library}")
    instance, children = generate(7, 2, wear, 3.5, families=families), Children()
    try:
        task = Task("a", instance, Options(), peer)
        result = children.call(runner.measure, task)
        modules = children.call(eval, "set(__import__('sys').modules)")
    finally:
        children.close()
    assert result.proved
    assert result.total == pytest.approx(brute_force(instance))
    assert result.bound == pytest.approx(result.total, rel=1e-4)
    assert result.memory > 0 or sys.platform == "win32"
    assert library in modules
    assert "highspy" not in modules


@pytest.mark.slow
def test_startup_times_both_commands():
    rows = table_rows(invoke("startup", "--repeats", 1).stdout)
    assert [row["Command"] for row in rows] == ["`wearsched --help`", "`wearsched solve --example`"]
    assert all(float(row["Median s"]) > 0 for row in rows)


def test_shops_reports_each_load_and_size(solved_here):
    outcome = invoke("shops", "--size", "6x2", "--kind", "alike", "--kind", "products")
    assert (outcome.exit_code, len(solved_here)) == (0, 4)
    assert [task.instance.weights.max() > 1 for task in solved_here] == [False, False, True, True]
    (row,) = table_rows(outcome.stdout)
    assert (row["Size"], row["Max gap"]) == ("6x2", "0.00%")


def test_the_solver_is_still_exact_without_any_one_mechanism(solved_here, monkeypatch):
    """The command exits with 1 if the bound of one run is above the schedule of another."""
    small = generate(12, 3, "high", 2.5, kind="products")
    monkeypatch.setattr(mechanisms, "_instances", lambda _: [("any", small)])
    for name, switch in mechanisms.SWITCHES.items():
        monkeypatch.setitem(mechanisms.SWITCHES, name, switch._replace(sets=("any",)))
    ran = invoke("mechanisms")
    assert ran.exit_code == 0, ran.output
    assert ran.stdout.count("| 1: any | 1 / 1 |") == len(mechanisms.SWITCHES)


def test_without_the_resource_module_of_unix_only_the_memory_is_unknown(monkeypatch):
    monkeypatch.setitem(sys.modules, "resource", None)
    task = Task("small", INSTANCE, Options())
    result = runpy.run_path(runner.__file__)["measure"](task)
    assert result.total == pytest.approx(OPTIMUM)
    assert report.memory([Finished(task, result)]) == {"Peak MB": "-"}


def test_books_are_drawn_with_every_feature_and_run_beside_search(solved_here):
    book = draw_book(100, 8, "peak", has_moulds=True, seed=1)
    assert book == draw_book(100, 8, "peak", True, 1) != draw_book(100, 8, "peak", True, 2)
    assert book.changeovers
    assert (book.release.any(), book.has_services, book.eligible.all()) == (True, True, False)
    assert [bool(downtime) for downtime in book.downtime] == [True] * 7 + [False]
    outcome = invoke("books", "--size", "6x2", "--time-limit", 0.2, "--beside-search")
    assert (outcome.exit_code, len(solved_here)) == (0, 12)
    assert [row["Books"] for row in table_rows(outcome.stdout)] == [
        "6x2 plain",
        "6x2 moulds",
        "All",
    ]


@pytest.mark.parametrize(
    ("bounds", "tally", "complaint"),
    [
        ("4,6", "1 / 0", None),
        ("5.0004,5.0004", "1 / 0", None),
        ("4,4.9996", "0 / 1", None),
        ("5.001,6", "1 / 0", "beats the known bound"),
        ("4,4.999", "0 / 1", "is above the known"),
    ],
)
def test_published_bounds_are_trusted_to_four_digits(
    bounds, tally, complaint, tmp_path, solved_here
):
    (tmp_path / "a.txt").write_text("1\n2\n4 1\n9\n2.0\n1.0\n")
    (tmp_path / "bounds.csv").write_text(f"file,lower_bound,upper_bound\na.txt,{bounds}\n")
    outcome = invoke("known", tmp_path)
    summary = table_rows(outcome.stdout)[0]
    lower, upper = map(float, bounds.split(","))
    assert summary["Better / worse"] == tally
    assert summary["Worst excess"] == f"{(5 - upper) / upper:.3%}"
    assert float(summary["Least bound ratio"]) == pytest.approx(5 / lower, abs=1e-5)
    assert outcome.exit_code == (1 if complaint else 0)
    assert (complaint or "") in outcome.stderr


def test_each_benchmark_solves_for_the_objective_that_it_is_given(tmp_path, solved_here):
    write(INSTANCE, tmp_path / "a.csv")
    (tmp_path / "best-known.csv").write_text("file,makespan\na.csv,1000\n")
    assert invoke("known", tmp_path).exit_code == 0
    small = ["--size", "4x2", "--objective", "makespan"]
    drawn = ["--wear", "low", "--tightness", 5, "--replications", 1]
    assert invoke("grid", *small, *drawn).exit_code == 0
    assert invoke("shops", *small, "--kind", "alike", "--load", "busy").exit_code == 0
    assert invoke("peers", *small, *drawn, "--solver", "columns").exit_code == 0
    assert [task.instance.objective for task in solved_here] == ["makespan"] * 4
    with pytest.raises(InputError, match="scip cannot minimise makespan"):
        invoke("peers", *small, "--solver", "scip")


@pytest.mark.slow
def test_cp_sat_agrees_with_us_on_every_objective():
    if not find_spec("pyjobshop"):
        pytest.skip("needs pyjobshop")
    shop = generate(6, 2, "none", 3.5, weights=3, releases=0.3, families=2)
    children = Children()
    try:
        for objective in "late-jobs", "completion", "makespan":
            task = Task("a", shop.with_objective(objective), Options())
            ours = runner.measure(task)
            theirs = children.call(runner.measure, task._replace(peer="cpsat"))
            assert theirs.proved
            assert (theirs.total, theirs.bound) == pytest.approx((ours.total, ours.total))
    finally:
        children.close()

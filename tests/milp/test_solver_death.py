"""If HiGHS's process is killed, as when memory is short, the user is told and loses nothing."""

import json

import psutil
import pytest

import wearsched
from benchmarks.cases import Draw
from benchmarks.study.work import Task, Unfinished, run_task
from milp.options import Options
from milp.positions import pruning, stoppable
from milp.positions import solve as positions
from tests.samples import EXAMPLE_PATH
from tests.wearsched.running import run
from wearcore.generator import PAPER_GRID


@pytest.fixture(autouse=True)
def killed_at_its_first_bound(monkeypatch):
    def doomed(mip, control, on_incumbent, on_bound, **options):
        others = set(psutil.Process().children())

        def kill(bound):
            on_bound(bound)
            for child in set(psutil.Process().children()) - others:
                child.kill()

        return stoppable.solve_mip_stoppably(mip, control, on_incumbent, kill, **options)

    # Pruning would leave HiGHS so little that it ended before its first bound.
    monkeypatch.setattr(pruning, "_ARCS_BEFORE_LEVELS", 0)
    monkeypatch.setattr(stoppable, "MAX_ENTRIES_IN_PROCESS", 0)
    monkeypatch.setattr(positions, "solve_mip_stoppably", doomed)


def test_the_result_says_so_and_keeps_the_schedule_and_the_bound(tmp_path):
    ran = run("solve", "--example", "--method", "compact", "--out", tmp_path / "plan.json")
    assert ran.returncode == 0
    assert "the solver's process died" in ran.stdout
    result = json.loads((tmp_path / "plan.json").read_text())
    assert (result["status"], result["stop_reason"]) == ("feasible", "solver died")
    assert ["exit code" in warning for warning in result["warnings"]] == [True]
    value = wearsched.evaluate(wearsched.example(), result["schedule"]).total_tardiness
    assert 0 < result["lower_bound"] < 56.9858 < value == result["total_tardiness"]


def test_a_comparison_says_so():
    ran = run("compare", EXAMPLE_PATH, "--method", "compact")
    assert (ran.returncode, "HiGHS died" in ran.stderr) == (0, True)
    with pytest.warns(UserWarning, match="HiGHS died"):
        assert not wearsched.compare(wearsched.example(), method="compact").optimum.proved


def test_a_study_stores_nothing_and_so_tries_again():
    outcome = run_task(Task(Draw(0, PAPER_GRID[0], 0), Options("compact"), (), None, solve=True))
    assert isinstance(outcome, Unfinished)
    assert "HiGHS died" in outcome.cause

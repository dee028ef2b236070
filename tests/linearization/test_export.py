"""``export_model`` prints nothing, and deals with start times that would mislead a solver."""

import sys

import highspy
import pytest

import wearsched
from tests.oracles import brute_force
from tests.samples import FAULTS
from tests.wearsched.running import run, run_process


def test_a_model_with_nothing_to_minimise_is_written_in_silence(tmp_path):
    script = """
import wearsched
instance = wearsched.Instance([[1, 2], [2, 3]], 0.1, [1, 1], weights=[0, 0])
for method in ("compact", "levels"):
    for suffix in ("lp", "mps"):
        wearsched.export_model(instance, f"{method}.{suffix}", method)
"""
    assert run_process([sys.executable, "-c", script], cwd=tmp_path).stdout == ""
    assert ["total_tardiness" in path.read_text() for path in tmp_path.iterdir()] == [True] * 4


@pytest.mark.parametrize("change", [{}, {"ready": 0}, {"release": 0}])
def test_work_that_starts_far_from_0_is_solved_right_at_default_tolerances(tmp_path, change):
    instance, notices = wearsched.read(FAULTS / "far-release.csv").replace(**change), []
    wearsched.export_model(instance, tmp_path / "model.lp", notify=notices.append)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(brute_force(instance), rel=1e-4)
    assert ["count from 1000000," in notice for notice in notices] == [True]


def test_starts_that_lie_far_apart_get_a_warning(tmp_path):
    instance = wearsched.Instance([[2], [3]], 0.1, [4, 1e6], release=[0, 1e6])
    wearsched.write(instance, tmp_path / "jobs.json")
    ran = run("export", tmp_path / "jobs.json", "--out", tmp_path / "model.lp")
    assert "Warning: some work cannot start" in ran.stderr

"""Local search in a child process."""

import itertools
import sys
from contextlib import closing

import pytest

from milp import effort, pipeline
from milp.background import searching_in_child
from milp.improve import plain_schedule
from milp.options import Options
from milp.positions import stoppable
from milp.run import Run
from tests.samples import EXAMPLE_OPTIMUM, paper_example
from wearcore.children import Children
from wearcore.generator import generate


def test_its_schedules_reach_the_run_and_its_end_is_quiet():
    pipeline.prepare("search")
    run = Run(paper_example(), Options(time_limit=1e4))
    run.offer_schedule(plain_schedule(run.instance))
    with closing(Children()) as children:
        steps = searching_in_child(run, children)
        list(itertools.islice(steps, 8))
    assert run.upper_bound < 1.001 * EXAMPLE_OPTIMUM
    assert list(steps) == []


def test_a_proof_does_not_wait_for_the_child(monkeypatch):
    monkeypatch.setattr(effort, "_DELAYS", {})
    instance = generate(24, 4, "high", 2.5, 1, kind="alike")
    one, two = (pipeline.solve(instance, Options(threads=threads)) for threads in (1, 2))
    assert (one.status, two.status) == ("optimal", "optimal")
    assert abs(one.total_tardiness / two.total_tardiness - 1) < 1e-6


def test_a_solve_with_two_threads_carries_on_without_a_child(monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    run = Run(paper_example(), Options(time_limit=1e4))
    run.offer_schedule(plain_schedule(run.instance))
    assert list(searching_in_child(run, Children())) == []
    monkeypatch.setattr(effort, "_DELAYS", {})
    instance = generate(24, 4, "high", 2.5, 1, kind="alike")
    assert pipeline.solve(instance, Options(threads=2)).status == "optimal"


def test_without_a_child_a_large_model_is_solved_in_this_process(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(stoppable, "MAX_ENTRIES_IN_PROCESS", 0)
    instance = generate(5, 2, "high", 2.5, 1)
    result = pipeline.solve(instance, Options("compact"))
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.total_tardiness == pytest.approx(
        pipeline.solve(instance, Options()).total_tardiness
    )

"""Guards the dynamic program over job sets: alone and from poor starts, it proves the optimum."""

import pytest

from heuristics.construct import construct
from milp.columns import subsets
from milp.columns.goal import Goal
from milp.improve import plain_schedule
from milp.options import Options
from milp.run import Run
from milp.tuning import Routes
from tests.milp.less_work import small_coarse_tables
from tests.samples import KINDS_AND_SHOPS, awkward, paper_example
from tests.stored_optima import subset_dp
from wearcore.free_jobs import FreeJobs
from wearcore.generator import generate


def steps_from(instance, start, **options):
    run = Run(instance, Options(**options))
    run.offer_schedule(start)
    free = FreeJobs(instance)
    is_open = free.kept and run.upper_bound > 0 and instance.num_machines <= 2
    return run, subsets.solve_by_subsets(Goal(run, free)) if is_open else None


def assert_finds_and_proves(instance, optimum, start):
    run, steps = steps_from(instance, start)
    if steps:
        list(steps)
        assert run.upper_bound == pytest.approx(optimum, rel=1e-6, abs=1e-12)
        assert optimum * (1 - 1e-6) <= run.lower_bound <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_it_proves_the_optimum_on_every_kind(kind, monkeypatch):
    for seed in range(4):
        monkeypatch.setattr(Routes, "SUBSET_CELLS", (30, 3_000, 30_000)[seed % 3])
        instance = awkward(kind, seed, 7, 1 + seed % 2)
        start = plain_schedule(instance) if seed < 2 else construct(instance, "TR-d")
        with small_coarse_tables():
            assert_finds_and_proves(instance, subset_dp(instance), start)


@pytest.mark.parametrize("seed", range(12))
def test_tables_that_change_midway_keep_an_optimum_just_below_the_start(seed, monkeypatch):
    """A ceiling this close makes any bound that is too high lose the optimum."""
    monkeypatch.setattr(Routes, "SUBSET_CELLS", 20_000)
    monkeypatch.setattr(subsets, "_WORK_PER_STEP", 5_000)
    features = {"service": (5, 20) if seed % 3 else None, "releases": 0.4 * (seed % 4 == 3)}
    instance = generate(9, 1 + seed % 2, "high", 2.5, seed, kind="speeds", weights=3, **features)
    optimum = subset_dp(instance)
    _, steps = steps_from(instance, plain_schedule(instance), memory_limit=50)
    monkeypatch.setattr(Run, "upper_bound", optimum * (1 + 1e-4))
    bounds = []
    monkeypatch.setattr(Goal, "offer_bound", lambda _, bound: bounds.append(bound))
    list(steps)
    assert bounds == [pytest.approx(optimum, rel=1e-9)]


@pytest.mark.parametrize("cause", ["memory", "stop"])
def test_it_proves_nothing_if_it_cannot_finish(cause):
    instance = paper_example()
    limit = 1 if cause == "memory" else 2000
    instance = instance.replace(service=1)
    run, steps = steps_from(instance, plain_schedule(instance), memory_limit=limit)
    for _ in steps:
        if cause == "stop":
            run.control.stop("interrupt")
    assert run.lower_bound == 0

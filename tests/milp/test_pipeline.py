"""What every solve must do, whatever its method.

It starts from the right schedule, refuses bad options, discards a bound that a schedule beats,
can be stopped, compiles nothing on the clock, and proves the same way every time.
"""

import html
import itertools
import os
import subprocess
import sys

import numpy as np
import pytest

from heuristics.names import HEURISTICS
from milp import effort, pipeline
from milp.bounds.instant import load_bound, solo_bound
from milp.bounds.lateness import lateness_bounds
from milp.improve import plain_schedule
from milp.options import EXACT_METHODS, METHODS, Options
from milp.run import DISCARDED, Run
from tests.milp.less_work import (
    no_tidying,
    one_heuristic,
    short_first_search,
    short_lateness_ascent,
)
from tests.oracles import schedule_cost
from tests.samples import EXAMPLE_OPTIMUM, KINDS_AND_SHOPS, awkward, paper_example
from tests.stored_optima import subset_dp
from wearcore.control import Control
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearsched.output.page import page_html
from wearsched.output.terminal import terminal_text

POOR = [list(range(12)), []]


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_quick_bounds_never_exceed_the_optimum(kind):
    """The lateness bound starts from a poor schedule and from the best, on 1, 2 and 3 machines."""
    for seed in range(6):
        instance = awkward(kind, seed, 8, 1 + seed % 3)
        limit = subset_dp(instance) * (1 + 1e-12)
        assert solo_bound(instance) <= limit
        assert load_bound(instance) <= limit
        if seed < 3:
            start = plain_schedule(instance)
        else:
            # This solve only supplies the start.
            with short_lateness_ascent(), one_heuristic(), no_tidying():
                start = pipeline.solve(instance, Options()).schedule
        bounds = lateness_bounds(evaluate(instance, start), Control(), 1e9)
        assert max(bounds, default=0) <= limit


def test_the_lateness_bound_is_close_when_most_jobs_are_late():
    result = pipeline.solve(generate(100, 5, "high", 5), Options("search", iterations=2000))
    assert 0 < result.gap < 0.15


@pytest.mark.parametrize("method", METHODS)
def test_no_time_at_all_still_gives_a_schedule_and_a_bound(method):
    result = pipeline.solve(paper_example(), Options(method, time_limit=0))
    assert result.status == "feasible"
    assert result.total_tardiness == pytest.approx(schedule_cost(result.instance, result.schedule))
    assert 0 <= result.lower_bound < EXAMPLE_OPTIMUM


def test_the_start_is_the_best_heuristic_and_is_named():
    instance = paper_example()
    values = {name: pipeline.solve(instance, Options(name)).total_tardiness for name in HEURISTICS}
    start = pipeline.solve(instance, Options()).start
    assert start.total_tardiness == values[start.name] == min(values.values())
    assert start.gap == pytest.approx(1 - EXAMPLE_OPTIMUM / start.total_tardiness, abs=1e-5)
    assert start.improved_tardiness < start.total_tardiness
    assert pipeline.solve(instance, Options(improve_start=False)).start.improved_tardiness is None
    assert pipeline.solve(instance, Options(warm_start=False)).start is None


def test_an_initial_schedule_replaces_the_heuristics():
    result = pipeline.solve(paper_example(), Options(time_limit=0), POOR)
    assert result.start.name == "initial"
    assert result.schedule.sequences == (tuple(range(12)), ())


@pytest.mark.parametrize(
    ("options", "initial", "message"),
    [
        (Options(), [[0], [1]], "initial schedule is invalid: the schedule leaves out job '3'"),
        (Options("TR-p"), POOR, "takes no initial"),
        (Options(warm_start=False), POOR, "turned off"),
    ],
)
def test_an_unusable_initial_schedule_is_refused(options, initial, message):
    with pytest.raises(InputError, match=message):
        pipeline.solve(paper_example(), options, initial)


@pytest.mark.parametrize(
    "wrong",
    [
        {"method": "best"},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"gap": 2},
        {"threads": 0},
        {"seed": 0.5},
    ],
)
def test_bad_options_are_refused(wrong):
    with pytest.raises(InputError):
        Options(**wrong)


def test_a_bound_that_a_schedule_beats_is_void():
    run = Run(paper_example(), Options())
    run.offer_bound("sound", 10.0)
    run.offer_bound("faulty", 1e6)
    with pytest.warns(RuntimeWarning, match="'faulty' claimed"):
        run.offer_schedule(POOR)
    run.offer_bound("faulty", 20.0)
    assert run.lower_bound == 10.0
    assert not run.control.stopped


def test_a_discarded_bound_is_counted_and_travels_with_the_result(monkeypatch):
    monkeypatch.setattr(pipeline, "load_bound", lambda _: 1e6)
    with pytest.warns(RuntimeWarning, match=DISCARDED):
        result = pipeline.solve(paper_example(8), Options())
    assert result.statistics["discarded_bounds"] == 1
    (warning,) = result.to_dict()["warnings"]
    assert warning in " ".join(terminal_text(result).split())
    assert html.escape(warning) in page_html(result)


def test_a_discarded_bound_fails_any_test_even_in_a_child_process():
    script = """
from milp.options import Options
from milp.run import Run
from tests.samples import paper_example
run = Run(paper_example(), Options())
run.offer_bound("faulty", 1e6)
run.offer_schedule([range(12), []])
"""
    with pytest.raises(RuntimeWarning, match=DISCARDED):
        exec(script)
    with pytest.raises(subprocess.CalledProcessError) as failure:
        python(script)
    assert DISCARDED in failure.value.stderr


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize("weight", [1e13, 1e15, 1e17])
@pytest.mark.parametrize("elsewhere", [np.inf, 0.1])
def test_no_method_charges_lateness_that_the_evaluator_forgives(method, weight, elsewhere):
    """The first job is one ulp late on M1. Running it on M2 would delay the others."""
    times = [[0.1 + 0.2, elsewhere], [np.inf, 1], [np.inf, 1], [np.inf, 1]]
    instance = Instance(times, None, [0.3, 1.49, 1, 2.49], [weight, 1, 0.5, 1])
    orders = itertools.permutations([1, 2, 3])
    optimum = min(evaluate(instance, [[0], order]).total_tardiness for order in orders)
    for options in ({}, {"warm_start": False}, {"improve_start": False}):
        with short_first_search():
            result = pipeline.solve(instance, Options(method, **options))
        assert result.lower_bound <= optimum
        assert result.total_tardiness == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(3))
def test_a_plain_start_that_is_worse_by_orders_of_magnitude_is_left_behind(seed):
    rng = np.random.default_rng(seed)
    times = rng.uniform(1, 8, (15, 1)) * rng.uniform(1, 1 + 1e-7, (15, 4))
    instance = Instance(times, np.tile([0.55, 0.3, 0.15, 0.2], (15, 1)), rng.uniform(3, 10, 15))
    poor = [rng.permutation(15), [], [], []]
    result = pipeline.solve(instance, Options(improve_start=False, time_limit=20), poor)
    assert result.status == "optimal"
    assert result.start.total_tardiness > 1000 * result.total_tardiness


def test_ctrl_c_returns_the_best_schedule_so_far():
    def interrupt(progress):
        if progress.total_tardiness is not None:
            raise KeyboardInterrupt

    result = pipeline.solve(generate(200, 5), Options(time_limit=600), progress=interrupt)
    assert (result.status, result.stop_reason) == ("feasible", "interrupt")


def python(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=os.environ | environment, text=True, capture_output=True, check=True
    ).stdout


@pytest.mark.slow
def test_prepare_loads_every_kernel_so_that_no_solve_compiles():
    script = """
import gc, numba
from milp import pipeline
from milp.options import Options
from tests.samples import KINDS_AND_SHOPS, awkward, with_tools
pipeline.solve(awkward("no wear", 0), Options(time_limit=0, variation=0.1, hedge=True))
pipeline.solve(awkward("floor: changeover", 0), Options(time_limit=0))
pipeline.solve(awkward("plain", 0).replace(objective="makespan"), Options(time_limit=0))
pipeline.solve(with_tools(awkward("plain", 0), 0), Options(time_limit=0))
kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
kernels = [k for k in kernels if k.targetoptions.get("_nrt") is False]
kernels = [k for k in kernels if not k.targetoptions.get("no_cpython_wrapper")]
before = [len(kernel.signatures) for kernel in kernels]
for kind in KINDS_AND_SHOPS:
    for machines in (1, 3):
        pipeline.solve(awkward(kind, 0, 9, machines), Options())
    pipeline.solve(awkward(kind, 0, 5, 2), Options(variation=0.1, hedge=True, iterations=20))
    for objective in "late-jobs", "makespan":
        pipeline.solve(awkward(kind, 0, 7, 2).replace(objective=objective), Options())
    pipeline.solve(with_tools(awkward(kind, 0, 5, 2), 0), Options(iterations=20))
print(len(kernels) > 8, min(before), before == [len(kernel.signatures) for kernel in kernels])
"""
    assert python(script).split() == ["True", "1", "True"]


@pytest.mark.slow
def test_the_first_run_says_that_it_compiles_and_the_second_uses_the_cache(tmp_path):
    script = """
import wearsched
phases = set()
wearsched.solve(wearsched.example(), "TR-p", progress=lambda p: phases.add(p.phase))
print("compiling" in phases)
"""
    assert [python(script, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [
        "True\n",
        "False\n",
    ]


@pytest.mark.slow
def test_it_runs_where_no_cache_folder_is_writable():
    script = """
import pathlib
def refuse(*_, **__):
    raise PermissionError
pathlib.Path.touch = refuse
import wearsched
print(wearsched.solve(wearsched.example(), "TR-e").mean_tardiness)
"""
    assert float(python(script)) == pytest.approx(5.443, abs=1e-3)


@pytest.mark.parametrize(("jobs", "machines"), [(16, 1), (24, 4)])
def test_a_proof_does_not_depend_on_the_clock(jobs, machines, monkeypatch):
    """With side tasks from the start, and a clock that races in the second run."""
    monkeypatch.setattr(effort, "_DELAYS", {})
    instance = generate(jobs, machines, "high", 2.5, 1, kind="identical", weights=3)
    results = [pipeline.solve(instance, Options(time_limit=1e4))]
    ticks = itertools.count()
    monkeypatch.setattr(Control, "elapsed", property(lambda _: min(next(ticks) * 50.0, 9e3)))
    results.append(pipeline.solve(instance, Options(time_limit=1e4)))
    first, second = (result.to_dict() | {"runtime": 0} for result in results)
    assert first == second
    assert (first["status"], first["statistics"]["searches"] > 1) == ("optimal", True)

"""``levels`` and ``compact`` reach the true optimum, and never offer a bound above it."""

import math

import numpy as np
import pytest

from heuristics.construct import construct
from linearization import size
from milp import pipeline
from milp.highs import Outcome, solve_mip
from milp.options import Options
from milp.positions import pruning
from milp.positions import solve as positions
from milp.positions.scaling import MAX_SLOWDOWN, scale
from milp.positions.solve import solve_positions
from milp.run import Run
from tests.oracles import schedule_cost
from tests.samples import KINDS, awkward, paper_example
from tests.stored_optima import brute_force
from wearcore.control import Control
from wearcore.errors import SizeError
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.schedule import Schedule

both_models = pytest.mark.parametrize("method", ["levels", "compact"])


class RecordingRun(Run):
    """Keeps the highest bound offered, which ``Run`` would hide once a schedule beats it."""

    highest_bound = 0.0

    def offer_bound(self, source, bound):
        self.highest_bound = max(self.highest_bound, bound)
        super().offer_bound(source, bound)


def on_fastest_machines(instance):
    fastest = instance.processing.argmin(axis=1)
    return Schedule(np.flatnonzero(fastest == k) for k in range(instance.num_machines))


def solved(instance, method, start):
    run = RecordingRun(instance, Options(method=method))
    solve_positions(run, method, start)
    return run


def assert_proved(run, optimum):
    assert run.control.reason == "optimal"
    assert schedule_cost(run.instance, run.best.schedule) == pytest.approx(optimum, rel=1e-6, abs=0)
    assert run.highest_bound <= optimum * (1 + 1e-9)


@both_models
@pytest.mark.parametrize("kind", KINDS)
def test_both_models_match_brute_force_warm_and_cold(kind, method):
    for seed, machines in enumerate((2, 3)):
        instance = awkward(kind, seed, jobs=5, machines=machines)
        # Each model has one instance cold, and the other from a poor start.
        start = None if (method == "levels") == (machines == 2) else on_fastest_machines(instance)
        assert_proved(solved(instance, method, start), brute_force(instance))


@pytest.mark.parametrize(
    ("method", "jobs", "optimum"),
    [("levels", 8, 13.133386), ("compact", 8, 13.133386), ("compact", 10, 36.276974)],
)
def test_the_examples_first_jobs(method, jobs, optimum):
    result = pipeline.solve(paper_example(jobs), Options(method=method))
    assert result.status == "optimal"
    assert result.total_tardiness == pytest.approx(optimum, abs=1e-6)
    assert "nodes" in result.statistics


def test_levels_proves_the_papers_smallest_size_from_a_poor_start():
    instance = generate(20, 5, "high", 5.0)
    run = solved(instance, "levels", construct(instance, "TR-p"))
    assert_proved(run, pipeline.solve(instance, Options("columns")).total_tardiness)


def test_the_size_limits_apply_to_what_pruning_leaves(monkeypatch):
    instance = paper_example(8)
    monkeypatch.setattr(size, "MAX_LEVELS", 200)
    assert pipeline.solve(instance, Options("levels")).statistics["levels"] <= 200
    with pytest.raises(SizeError, match="q-levels, more than its limit of 200"):
        pipeline.solve(instance, Options("levels", warm_start=False))


@both_models
def test_a_model_that_is_too_large_for_an_lp_is_solved_without_one(method, monkeypatch):
    monkeypatch.setattr(pruning, "_ARCS_BEFORE_LEVELS", 0)
    instance = awkward("weights", 0, jobs=5)
    assert_proved(solved(instance, method, on_fastest_machines(instance)), brute_force(instance))


@both_models
def test_a_machine_may_take_every_job(method):
    assert_proved(solved(Instance([[1, 100]] * 3, None, [3] * 3), method, None), 0)


def distorted(kind, seed):
    """An instance whose numbers span more than a MILP solver's tolerances allow."""
    rng, base = np.random.default_rng(seed), awkward("plain", seed, jobs=5)
    data = {"processing": base.processing, "wear": base.wear, "due": base.due, "weights": None}
    some = np.arange(5) % 2 == 0
    changes = {
        "ruinous wear": {"wear": 1 - 10 ** -rng.uniform(0, 8, (5, 2))},
        "faint wear": {"wear": base.wear * 1e-9},
        "mixed times": {"processing": base.processing * 10 ** rng.choice([-7.0, 0, 7], (5, 2))},
        "vast times": {"processing": base.processing * 1e90, "due": base.due * 1e90},
        "distant due dates": {"due": np.where(some, base.due, 1e14)},
        "ancient due dates": {"due": np.where(some, base.due, -1e5)},
        "hard deadlines": {"due": base.due + 25 * ~some, "weights": np.where(some, 1, 1e9)},
        "wild weights": {"weights": 10 ** rng.uniform(-8, 8, 5)},
        "tiny optimum": {"due": evaluate(base, on_fastest_machines(base)).finish * (1 - 1e-8)},
    }
    return Instance(**{**data, **changes[kind]})


@both_models
@pytest.mark.parametrize(
    "kind",
    [
        "faint wear",
        "vast times",
        "distant due dates",
        "ancient due dates",
        "hard deadlines",
        "wild weights",
    ],
)
def test_extreme_numbers_are_scaled_and_proved(kind, method):
    instance = distorted(kind, 0)
    for start in (None, on_fastest_machines(instance)):
        assert_proved(solved(instance, method, start), brute_force(instance))


@both_models
@pytest.mark.parametrize("kind", ["ruinous wear", "mixed times", "tiny optimum"])
def test_numbers_beyond_scaling_never_give_an_invalid_bound(kind, method):
    for seed, is_warm in enumerate((method == "levels", method == "compact")):
        instance = distorted(kind, seed)
        start = on_fastest_machines(instance) if is_warm else None
        assert solved(instance, method, start).highest_bound <= brute_force(instance)


def test_an_optimum_that_presolve_cuts_off_is_found():
    base = awkward("loose due dates", 37, jobs=5, machines=3)
    instance = Instance(
        base.processing, base.wear, base.due, [5.24304, 4513.16, 3441.67, 0.000333108, 26139.1]
    )
    start = Schedule([(1, 4, 3), (2,), (0,)])
    assert solved(instance, "levels", start).highest_bound <= brute_force(instance)


@both_models
def test_matrix_entries_below_the_tolerance_do_not_cut_off_the_optimum(method, monkeypatch):
    monkeypatch.setattr(positions, "_MAX_TRUSTED_RANGE", math.inf)
    wear = [[0.098], [0.001], [0.007], [0.018]]
    instance = Instance([[2], [5e-8], [10], [1.4e-6]], wear, [14, 12, 3, 4])
    assert_proved(solved(instance, method, None), brute_force(instance))


@pytest.mark.parametrize("liar", [0, 1])
def test_a_badly_scaled_model_needs_two_solves_to_agree(liar, monkeypatch):
    calls = []

    def once_wrong(mip, control, on_incumbent, on_bound, **options):
        calls.append(options)
        if len(calls) - 1 != liar:
            return Outcome(bound=0.0)
        on_bound(mip.cost @ options["start"])
        return Outcome(options["start"], mip.cost @ options["start"], finished=True)

    monkeypatch.setattr(positions, "solve_mip_stoppably", once_wrong)
    instance = awkward("plain", 0)
    monkeypatch.setattr(positions, "_MAX_TRUSTED_RANGE", 1)
    monkeypatch.setattr(pruning, "_ARCS_BEFORE_LEVELS", 0)
    assert solved(instance, "compact", on_fastest_machines(instance)).highest_bound == 0
    assert len(calls) == 2


def test_ruinous_wear_is_capped_and_never_raised():
    instance = distorted("ruinous wear", 0)
    layout = scale(instance, math.inf, lambda: None).layout
    assert 0 < layout.max_slowdown <= MAX_SLOWDOWN
    assert (layout.instance.wear <= instance.wear).all()


@both_models
@pytest.mark.parametrize("kind", KINDS)
def test_highs_accepts_the_start(kind, method, monkeypatch):
    """With no time, HiGHS can only return a start that it found complete and feasible."""
    instance = awkward(kind, 3, jobs=7)
    monkeypatch.setattr(pruning, "_rounded_schedule", lambda *_: None)
    monkeypatch.setattr(pruning, "_FEW_PLACEMENTS_PER_JOB", math.inf)
    seen = []

    def no_time(mip, control, on_incumbent, on_bound, **options):
        seen.append((options["start"], solve_mip(mip, Control(0), **options)))
        return seen[-1][1]

    monkeypatch.setattr(positions, "solve_mip_stoppably", no_time)
    solved(instance, method, on_fastest_machines(instance))
    start, outcome = seen[0]
    assert outcome.values == pytest.approx(start)


@both_models
@pytest.mark.parametrize("phase", ["building the model", "branch and bound"])
def test_a_stop_keeps_the_start_and_a_valid_bound(method, phase):
    instance = paper_example(10)

    class Interrupted(Control):
        @property
        def stopped(self):
            if run.phase == phase and (phase != "branch and bound" or run.lower_bound > 0):
                self.stop("interrupt")
            return super().stopped

    run = RecordingRun(instance, Options(method=method))
    run.control = Interrupted()
    start = construct(instance, "TR-d")
    solve_positions(run, method, start)
    assert (run.control.reason, run.phase) == ("interrupt", phase)
    assert run.highest_bound < 36.276974 < run.upper_bound + 1e-6
    assert run.upper_bound <= schedule_cost(instance, start) + 1e-9


def test_a_cold_solve_without_time_still_gives_a_schedule():
    options = Options(method="compact", time_limit=0, warm_start=False)
    result = pipeline.solve(generate(60, 4), options)
    assert (result.status, result.stop_reason) == ("feasible", "time limit")

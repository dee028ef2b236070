"""``columns`` against brute force and a subset DP, by every route that can close a gap."""

import itertools

import numpy as np
import pytest

from milp import pipeline
from milp.columns.master import generation
from milp.columns.node import root_deadlines
from milp.columns.pricing.completion import completion_bound
from milp.columns.pricing.descent import Explorer
from milp.columns.pricing.exact import Pricer
from milp.columns.pricing.labels import Ending, Labelling
from milp.columns.tree import branching, closing
from milp.columns.tree import search as tree
from milp.columns.tree.dispatch import dispatch
from milp.options import Options
from tests.oracles import brute_force, schedule_cost, subset_dp
from tests.samples import EXAMPLE_OPTIMUM, KINDS, awkward, paper_example
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.kernels.plan import make_shop


def solve(instance, **options):
    return pipeline.solve(instance, Options(method="columns", **options))


def assert_proves(instance, optimum, **options):
    result = solve(instance, **options)
    assert result.status == "optimal"
    assert schedule_cost(instance, result.schedule) == pytest.approx(optimum, rel=1e-6, abs=1e-12)
    assert result.lower_bound <= optimum * (1 + 1e-12)
    return result


def identical(seed, jobs=9, machines=3, wear=0.0, scale=1.0):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 30, (jobs, 1)).repeat(machines, axis=1)
    due = rng.integers(5, 50, jobs)
    losses = rng.uniform(0, wear, (jobs, 1)).repeat(machines, axis=1)
    return Instance(times * scale, losses, due * scale, rng.integers(1, 4, jobs))


@pytest.mark.parametrize(
    ("jobs", "optimum"), [(8, 13.133386), (10, 36.276974), (12, EXAMPLE_OPTIMUM)]
)
def test_the_example(jobs, optimum):
    result = pipeline.solve(paper_example(jobs), Options())
    assert (result.status, result.method, result.stop_reason) == ("optimal", "columns", "optimal")
    assert result.total_tardiness == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_equals_brute_force(kind):
    for seed, machines in itertools.product(range(3), (1, 2, 3)):
        instance = awkward(kind, seed, 6, machines)
        optimum = brute_force(instance)
        assert_proves(instance, optimum)
        assert_proves(instance, optimum, warm_start=False)


@pytest.mark.parametrize("kind", KINDS)
def test_equals_subset_dp(kind):
    for seed, (jobs, machines) in enumerate([(12, 2), (11, 3), (10, 4)]):
        instance = awkward(kind, seed, jobs, machines)
        assert_proves(instance, subset_dp(instance), improve_start=False, threads=1 + seed % 2)


@pytest.mark.parametrize("kind", KINDS)
def test_exact_pricing_needs_no_help_from_local_search(kind, monkeypatch):
    pipeline.prepare("columns")
    monkeypatch.setattr(Explorer, "explore", lambda *_: [])
    for seed in range(3):
        instance = awkward(kind, seed, 8, 3)
        assert_proves(instance, subset_dp(instance), warm_start=False)


@pytest.fixture(scope="module")
def fractional():
    """Instances whose root LP falls short of the optimum, with their optima."""
    candidates = []
    for seed in range(80):
        candidates += [identical(seed), identical(seed, wear=0.1), identical(seed, scale=0.37)]
        near = identical(seed, wear=0.05)
        noise = np.random.default_rng(seed).uniform(1, 1.1, near.processing.shape)
        candidates.append(Instance(near.processing * noise, near.wear, near.due, near.weights))
    chosen = [case for case in candidates if "listed_columns" in solve(case).statistics]
    assert len(chosen) >= 15
    return [(instance, subset_dp(instance)) for instance in chosen]


@pytest.fixture
def no_dispatch(monkeypatch):
    monkeypatch.setattr(closing, "_MOST_STATES", 1)


@pytest.mark.parametrize("seed", range(100))
def test_dispatching_finds_the_optimum_under_any_prizes(seed):
    rng = np.random.default_rng(seed)
    drawn = identical(seed, jobs=8, machines=1 + seed % 4, scale=rng.choice([1, 0.37]))
    times = drawn.processing * (rng.random((8, 1)) > 0.1)
    instance = Instance(times, None, drawn.due - seed % 3 * 10, drawn.weights)
    shop, flag = make_shop(instance), np.zeros(1, np.int64)
    shop = shop._replace(deadline=root_deadlines(shop))
    prizes = rng.uniform(0, rng.choice([0, 20, 200]), 8)
    bound, optimum = (
        Pricer(shop, 0, 1e8, flag).relax(prizes, np.array([-1]), 0.0),
        subset_dp(instance),
    )
    found = dispatch(shop, bound, optimum + 1e-6, 100_000, flag)
    assert found.complete
    assert found.cost == pytest.approx(schedule_cost(instance, found.sequences))
    assert found.cost == pytest.approx(optimum)
    assert not dispatch(shop, bound, optimum + 1e-6, 4, flag).complete
    assert not dispatch(shop, bound, optimum + 1e-6, 100_000, flag + 1).complete


def test_a_fractional_root_is_closed_by_dispatching(fractional, monkeypatch):
    monkeypatch.setattr(closing, "_MOST_COLUMNS", 0)
    monkeypatch.setattr(tree, "branch", lambda *_: [])
    cases = [case for case in fractional if not case[0].wear.any()]
    assert len(cases) > 2
    for case in cases:
        assert_proves(*case, warm_start=False)


def test_a_fractional_root_is_closed_by_listing_columns(fractional, monkeypatch, no_dispatch):
    monkeypatch.setattr(tree, "branch", lambda *_: [])
    for case in fractional:
        assert_proves(*case, warm_start=False)


@pytest.mark.parametrize("cut_short", ["_MOST_COLUMNS", "_COVER_WORK"])
def test_a_fractional_root_is_closed_by_branching(fractional, monkeypatch, no_dispatch, cut_short):
    monkeypatch.setattr(closing, cut_short, 0)
    results = [assert_proves(*case, improve_start=False) for case in fractional]
    assert sum(result.statistics["nodes"] > 2 for result in results) > 9


def test_branching_on_machines_alone_is_complete(fractional, monkeypatch, no_dispatch):
    monkeypatch.setattr(closing, "_MOST_COLUMNS", 0)
    monkeypatch.setattr(branching, "_on_time", lambda *_: [])
    for case in fractional:
        assert_proves(*case, warm_start=False)


def test_bounds_are_valid_even_if_the_optimum_is_never_found(fractional, monkeypatch):
    """The incumbent caps the reported bound, and could hide one that is too high."""
    monkeypatch.setattr(tree.Goal, "offer", lambda *_: None)
    for most, (instance, optimum) in itertools.product((1, 5000), fractional):
        monkeypatch.setattr(closing, "_MOST_COLUMNS", most)
        monkeypatch.setattr(closing, "_MOST_STATES", most)
        result = solve(instance, warm_start=False, time_limit=0.1)
        assert result.lower_bound <= optimum * (1 + 1e-12) < result.total_tardiness


def test_root_deadlines_keep_an_optimum():
    for seed in range(8):
        instance = identical(seed, jobs=6, machines=2)
        deadline = root_deadlines(make_shop(instance))
        assert (deadline < instance.processing[:, 0].sum()).all()
        times, best = instance.processing[:, 0], np.inf
        for order, cut in itertools.product(itertools.permutations(range(6)), range(4)):
            parts = list(order[:cut]), list(order[cut:])
            if all((times[part].cumsum() <= deadline[part]).all() for part in parts):
                best = min(best, schedule_cost(instance, parts))
        assert best == brute_force(instance)
    assert np.isinf(root_deadlines(make_shop(identical(0, wear=0.1)))).all()


@pytest.mark.parametrize("reason", ["time limit", "interrupt"])
@pytest.mark.parametrize("step", ["_explore", "_price_exactly", "_move_towards"])
def test_a_stop_at_any_step_leaves_a_valid_bound(fractional, monkeypatch, reason, step):
    original = getattr(generation.Generation, step)
    monkeypatch.setattr(closing, "_MOST_COLUMNS", 0)
    stopped = 0
    for calls, (instance, optimum) in itertools.product((1, 2, 5, 12), fractional[:6]):
        countdown = itertools.count(calls - 1, -1)

        def stopping(self, *arguments, countdown=countdown, **keywords):
            if next(countdown) == 0:
                self.goal.control.stop(reason)
            return original(self, *arguments, **keywords)

        monkeypatch.setattr(generation.Generation, step, stopping)
        result = solve(instance, warm_start=False)
        assert result.lower_bound <= optimum * (1 + 1e-12)
        stopped += result.stop_reason == reason and result.status == "feasible"
    assert stopped >= 6


def test_truncated_pricing_proves_nothing(monkeypatch):
    pipeline.prepare("columns")
    monkeypatch.setattr(
        "milp.columns.pricing.exact.label", lambda *_: Labelling(Ending.FULL, [], [])
    )
    result = solve(paper_example(), memory_limit=1)
    assert (result.status, result.stop_reason) == ("feasible", "memory limit")
    assert 0 < result.lower_bound < EXAMPLE_OPTIMUM * (1 - 1e-6)


def test_a_small_memory_budget_stops_the_proof():
    instance = generate(30, 2, "high", 5)
    result = solve(instance, memory_limit=1, iterations=500)
    assert (result.status, result.stop_reason) == ("feasible", "memory limit")
    assert 0.5 * result.total_tardiness < result.lower_bound < result.total_tardiness


def test_a_gap_stops_the_proof_early():
    instance = generate(50, 5, "high", 2)
    optimum, result = solve(instance).total_tardiness, solve(instance, gap=0.05)
    assert (result.status, result.stop_reason) == ("feasible", "gap")
    assert result.gap <= 0.05
    assert result.lower_bound <= optimum <= result.total_tardiness


def test_bounds_proved_before_convergence_are_valid_and_useful(monkeypatch):
    instance = generate(35, 5, "high", 3.5)
    optimum, bounds = solve(instance).total_tardiness, []

    def probe_every_round(_, current):
        current.probe(0)
        bounds.append(current.node.bound)

    monkeypatch.setattr(tree.Anytime, "attend", probe_every_round)
    solve(instance)
    assert max(bounds) <= optimum * (1 + 1e-12)
    assert bounds[len(bounds) // 2] > 0.9 * optimum


def test_a_start_that_is_worse_by_orders_of_magnitude():
    instance = Instance(np.tile([1.0, 1.01, 1.02], (11, 1)), 0.97, np.arange(11.0))
    assert_proves(instance, subset_dp(instance), warm_start=False)


@pytest.mark.parametrize("weight", [1e9, 1e12, 1e15])
def test_a_heavy_job_that_only_rounding_makes_late(weight):
    instance = Instance([[0.1], [5e-6]], None, [0, 0.100005], [1, weight])
    assert evaluate(instance, [[0, 1]]).total_tardiness == 0.1
    assert solve(instance).lower_bound <= 0.1


def test_dispatching_with_times_beyond_any_index():
    shop, flag = make_shop(identical(0, jobs=6, scale=1e19)), np.zeros(1, np.int64)
    bound = Pricer(shop, 0, 1e8, flag).relax(np.zeros(6), np.array([-1]), 0.0)
    assert completion_bound.py_func(bound.table, 1e300, 0.0) == 0
    optimum = brute_force(identical(0, jobs=6, scale=1e19))
    assert dispatch(shop, bound, 1e30, 100_000, flag).cost == pytest.approx(optimum)


def test_a_tree_that_outgrows_its_memory_stops_with_a_valid_bound(
    fractional, monkeypatch, no_dispatch
):
    monkeypatch.setattr(closing, "_MOST_COLUMNS", 0)
    monkeypatch.setattr(tree, "_BYTES_A_NODE", 2e8)
    results = [(solve(instance, iterations=50), optimum) for instance, optimum in fractional[:6]]
    assert all(result.lower_bound <= optimum * (1 + 1e-12) for result, optimum in results)
    assert any(result.stop_reason == "memory limit" for result, _ in results)


def test_more_than_64_jobs_on_one_machine():
    """Nothing is late but the last job, whichever that is."""
    instance = Instance(np.ones((70, 1)), None, np.minimum(np.arange(1, 71), 69))
    assert_proves(instance, 1.0)


def test_threads_do_not_change_the_optimum():
    instance = generate(70, 10, "low", 2)
    assert_proves(instance, solve(instance).total_tardiness, threads=2)

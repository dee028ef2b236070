"""Guards whole solves by the method ``columns``: the optimum is right, and no bound is too high.

They are compared with brute force and a subset DP, by every route that can close a gap, and under
each way of stopping early.
"""

import itertools

import numpy as np
import pytest

from milp import improve, pipeline
from milp.columns.goal import Goal
from milp.columns.master import generation
from milp.columns.node import Columns, root_deadlines
from milp.columns.pricing import exact, labelling
from milp.columns.pricing.local_search import HeuristicPricer
from milp.columns.pricing.time_indexed import TimeIndexed
from milp.columns.tree import branching, closing, side_work
from milp.columns.tree import search as tree
from milp.options import Options
from milp.tuning import Enumerating, ExactPricing, Routes
from tests.certificates import assert_certifies
from tests.milp.less_work import (
    no_tidying,
    one_heuristic,
    short_lateness_ascent,
    small_coarse_tables,
)
from tests.oracles import schedule_cost
from tests.samples import (
    EXAMPLE_OPTIMUM,
    FAULTS,
    FLOOR,
    KINDS_AND_SHOPS,
    awkward,
    identical,
    known_first,
    on_the_floor,
    paper_example,
)
from tests.stored_optima import brute_force, subset_dp
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop
from wearfiles import read


@pytest.fixture(autouse=True)
def only_the_proof():
    with one_heuristic(), no_tidying():
        yield


def solve(instance, **options):
    return pipeline.solve(instance, Options(method="columns", **options))


def assert_proves(instance, optimum, certified=True, **options):
    """Assert that the usual route proves the optimum, and so does the one the checker follows."""
    if certified:
        assert_certifies(instance, optimum, **options)
    result = solve(instance, **options)
    assert result.status == "optimal"
    assert schedule_cost(instance, result.schedule) == pytest.approx(optimum, rel=1e-6, abs=1e-12)
    assert result.lower_bound <= optimum * (1 + 1e-12)
    return result


@pytest.mark.parametrize(
    ("jobs", "optimum"), [(8, 13.133386), (10, 36.276974), (12, EXAMPLE_OPTIMUM)]
)
def test_the_example(jobs, optimum):
    result = pipeline.solve(paper_example(jobs), Options())
    assert (result.status, result.method, result.stop_reason) == ("optimal", "columns", "optimal")
    assert result.total_tardiness == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_equals_brute_force(kind):
    for seed, machines in itertools.product(range(3), (1, 2, 3)):
        instance = awkward(kind, seed, 6, machines)
        optimum = brute_force(instance)
        # Each seed, and each number of machines, has a certified run, a warm start and a cold one.
        turn = (seed - machines + 1) % 3
        if turn < 2:
            assert_proves(instance, optimum, certified=turn == 0)
        if turn > 0:
            assert_proves(instance, optimum, certified=False, warm_start=False)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_equals_subset_dp(kind):
    for seed, (jobs, machines) in enumerate([(12, 2), (11, 3), (10, 4)]):
        instance = awkward(kind, seed, jobs, machines)
        assert_proves(instance, subset_dp(instance), improve_start=False, threads=1 + seed % 2)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_exact_pricing_needs_no_help_from_local_search(kind, monkeypatch):
    pipeline.prepare("columns")
    monkeypatch.setattr(HeuristicPricer, "find_columns", lambda *_: Columns.empty())
    for seed in range(3):
        instance = awkward(kind, seed, 8, 3)
        assert_proves(instance, subset_dp(instance), certified=seed == 0, warm_start=False)


def likely_fractional(shape, seed):
    """Return an instance with machines so alike that its root LP is often fractional."""
    match shape:
        case "identical":
            return identical(seed, wear=0.1)
        case "no wear":
            return identical(seed, scale=0.37)
        case "nearly identical":
            near = identical(seed, wear=0.05)
            noise = np.random.default_rng(seed).uniform(1, 1.1, near.processing.shape)
            return Instance(near.processing * noise, near.wear, near.due, near.weights)
        case "shop":
            return awkward(KINDS_AND_SHOPS[-1 - seed % 6], seed, 9, 3)
        case "floor":
            return on_the_floor(identical(seed, 7, wear=0.2), FLOOR[seed % 4 :], 3 * seed)


FRACTIONAL_SEEDS = {
    "identical": (15, 18, 61),
    "no wear": (9, 14, 18, 48),
    "nearly identical": (15, 21, 29),
    "shop": (1, 5, 28, 43, 58),
    "floor": (54,),
}
FRACTIONAL_NETWORK_SEEDS = (2, 7, 32, 39, 62, 67, 84, 94, 112)


@pytest.fixture(scope="module")
def fractional():
    """Instances whose root LP falls short of the optimum, with their optima."""
    every = [(shape, seed) for seed in range(80) for shape in FRACTIONAL_SEEDS]
    known = [(shape, seed) for shape, seed in every if seed in FRACTIONAL_SEEDS[shape]]
    candidates = itertools.starmap(likely_fractional, known_first(known, every))
    found = (case for case in candidates if "enumerated_columns" in solve(case).statistics)
    chosen = list(itertools.islice(found, 16))
    assert len(chosen) >= 15
    return [(instance, subset_dp(instance)) for instance in chosen]


@pytest.fixture(scope="module")
def fractional_on_a_network():
    """Instances of whole numbers whose proof needs to branch, with their optima."""
    seeds = known_first(FRACTIONAL_NETWORK_SEEDS, range(120))
    candidates = (identical(seed, 10, 2 + seed % 2) for seed in seeds)
    found = (case for case in candidates if solve(case).statistics.get("nodes", 0) > 1)
    chosen = list(itertools.islice(found, len(FRACTIONAL_NETWORK_SEEDS)))
    assert len(chosen) >= 5
    return [(instance, subset_dp(instance)) for instance in chosen]


def close_by(route, monkeypatch):
    """Switch off the other ways to close a gap."""
    monkeypatch.setattr(Routes, "SUBSET_JOBS", 0)
    if route != "partitioning":
        monkeypatch.setattr(Enumerating, "MOST_COLUMNS", -1)
    if route in ("branching", "machines"):
        monkeypatch.setattr(closing.Enumerator, "enumerate_whole_gap", lambda *_: None)
    if route in ("machines", "enumerated machines"):
        monkeypatch.setattr(branching, "_branch_on_time", lambda *_: [])
    if route == "short enumerations":
        monkeypatch.setattr(labelling, "_BYTES_PER_ENUMERATED_COLUMN", 2e7)


ROUTES = ("partitioning", "enumeration", "short enumerations", "branching", "machines")


def test_a_fractional_root_is_closed_by_set_partitioning(fractional, monkeypatch):
    monkeypatch.setattr(tree, "branch", lambda *_: [])
    for case in fractional:
        assert_proves(*case, warm_start=False)


@pytest.mark.parametrize("route", [*ROUTES[1:], "enumerated machines"])
def test_a_fractional_root_is_closed_by_branching(fractional, monkeypatch, route):
    close_by(route, monkeypatch)
    results = [
        assert_proves(*case, certified=number % 3 == 0, warm_start=False)
        for number, case in enumerate(fractional)
    ]
    assert sum(result.statistics["nodes"] > 2 for result in results) > 9


def test_partitioning_that_runs_out_of_work_proves_nothing(fractional, monkeypatch):
    monkeypatch.setattr(Enumerating, "PARTITION_WORK", 0)
    results = [assert_proves(*case, improve_start=False) for case in fractional]
    assert sum(result.statistics["nodes"] > 2 for result in results) > 9


def test_a_network_is_closed_by_branching(fractional_on_a_network):
    for case in fractional_on_a_network:
        assert "exact_rounds" not in assert_proves(*case, warm_start=False).statistics


def test_whole_numbers_are_proved_without_a_network_too(fractional_on_a_network, monkeypatch):
    monkeypatch.setattr(TimeIndexed, "for_root", lambda *_: None)
    close_by("enumeration", monkeypatch)
    for case in fractional_on_a_network:
        assert_proves(*case, warm_start=False)


def bound_of_the_tree(instance, monkeypatch, reports=120):
    """Return the best of the tree's first bounds, which no incumbent caps, and the result."""
    offer_bound = Goal.offer_bound
    bounds = []

    def record(goal, bound):
        bounds.append(goal.safe_bound(bound))
        offer_bound(goal, bound)
        if len(bounds) >= reports:
            goal.control.stop("interrupt")

    with monkeypatch.context() as patch:
        patch.setattr(Goal, "offer_bound", record)
        result = solve(instance, warm_start=False)
    return max(bounds), result


def test_pricing_bounds_are_never_used_with_duals_that_a_side_task_has_moved_to(monkeypatch):
    price_exactly = generation.ColumnGeneration._price_exactly
    moves = []

    def price_and_move_once(self, lp_value, give_turn):
        def move(_):
            if not moves:
                moves.append(self.centre)
                self.centre = 3 * self.centre

        return price_exactly(self, lp_value, move)

    monkeypatch.setattr(generation.ColumnGeneration, "_price_exactly", price_and_move_once)
    monkeypatch.setattr(Goal, "offer_schedule", lambda *_: None)
    for seed in range(3):
        moves.clear()
        instance = awkward("plain", seed, 8, 3)
        bound, _ = bound_of_the_tree(instance, monkeypatch)
        assert moves
        assert bound <= subset_dp(instance) * (1 + 1e-12)


@pytest.mark.parametrize("route", ROUTES)
def test_bounds_are_valid_even_if_the_optimum_is_never_found(
    fractional, fractional_on_a_network, monkeypatch, route
):
    """The incumbent caps the reported bound, and could hide one that is too high."""
    monkeypatch.setattr(Goal, "offer_schedule", lambda *_: None)
    monkeypatch.setattr(improve, "replace_hopeless_start", lambda _: None)
    close_by(route, monkeypatch)
    useful = 0
    for instance, optimum in fractional + fractional_on_a_network * (route == "partitioning"):
        bound, result = bound_of_the_tree(instance, monkeypatch)
        assert bound <= optimum * (1 + 1e-12) < result.total_tardiness
        useful += bound > 0
    assert useful > len(fractional) / 2


@pytest.mark.parametrize("route", ROUTES[:3])
def test_bounds_are_valid_even_if_only_the_optimum_is_withheld(fractional, monkeypatch, route):
    """Near the optimum the search is at its finest, and a bound slightly too high would show."""
    offer = Goal.offer_schedule
    above = [0.0]
    tight = 0

    def unless_optimal(goal, sequences):
        # The LP can go straight to the optimum. A reordered machine then stands in for it.
        for machine in range(-1, len(sequences)):
            near = [jobs[::-1] if k == machine else jobs for k, jobs in enumerate(sequences)]
            if schedule_cost(goal.run.instance, goal.full_schedule(near)) > above[0]:
                offer(goal, near)
                break

    monkeypatch.setattr(Goal, "offer_schedule", unless_optimal)
    monkeypatch.setattr(improve, "replace_hopeless_start", lambda _: None)
    close_by(route, monkeypatch)
    twins = [awkward("shop: products", seed, 9, 3) for seed in range(6)]
    for instance, optimum in fractional[:12] + [(case, subset_dp(case)) for case in twins]:
        above[0] = optimum * (1 + 1e-5)
        bound, _ = bound_of_the_tree(instance, monkeypatch)
        assert 0.5 * optimum < bound <= optimum * (1 + 1e-12)
        tight += bound > optimum * (1 - 1e-6)
    assert tight or route != "partitioning"


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_the_route_for_long_sequences_proves_small_instances_too(kind, monkeypatch):
    """Duals from the repeat bound, tuned tables, and so few labels that some are dropped."""
    pipeline.prepare("columns")
    monkeypatch.setattr(Routes, "LONG_SEQUENCE", 0)
    monkeypatch.setattr(Routes, "SUBSET_JOBS", 0)
    tiny = classmethod(lambda cls, level: cls(3 * 2 ** int(level), 300 * int(level), level + 3))
    monkeypatch.setattr(exact.Effort, "of_level", tiny)
    # The tables on which multipliers are tuned are sized for far more jobs than these.
    monkeypatch.setattr(ExactPricing, "COARSE_CELLS", 300)
    for seed in range(2):
        instance = awkward(kind, seed, 9, 1 + seed)
        with short_lateness_ascent(), small_coarse_tables():
            assert_proves(instance, subset_dp(instance), certified=seed == 1, warm_start=False)


def test_root_deadlines_keep_an_optimum():
    for seed in range(8):
        instance = identical(seed, jobs=6, machines=2)
        deadline = root_deadlines(make_shop(instance))
        assert (deadline < instance.processing[:, 0].sum()).all()
        times = instance.processing[:, 0]
        best = np.inf
        for order, cut in itertools.product(itertools.permutations(range(6)), range(4)):
            parts = list(order[:cut]), list(order[cut:])
            if all((times[part].cumsum() <= deadline[part]).all() for part in parts):
                best = min(best, schedule_cost(instance, parts))
        assert best == brute_force(instance)
    assert np.isinf(root_deadlines(make_shop(identical(0, wear=0.1)))).all()


@pytest.mark.parametrize("reason", ["time limit", "interrupt"])
@pytest.mark.parametrize("step", ["_price_quickly", "_accept", "try_duals"])
def test_a_stop_at_any_step_leaves_a_valid_bound(fractional, monkeypatch, reason, step):
    original = getattr(generation.ColumnGeneration, step)
    close_by("enumeration", monkeypatch)
    stopped = 0
    for calls, (instance, optimum) in itertools.product((1, 2, 5, 12), fractional[:6]):
        countdown = itertools.count(calls - 1, -1)

        def stopping(self, *arguments, countdown=countdown, **keywords):
            if next(countdown) == 0:
                self.goal.control.stop(reason)
            return original(self, *arguments, **keywords)

        monkeypatch.setattr(generation.ColumnGeneration, step, stopping)
        result = solve(instance, warm_start=False)
        assert result.lower_bound <= optimum * (1 + 1e-12)
        stopped += result.stop_reason == reason and result.status == "feasible"
    assert stopped >= 6


def test_truncated_pricing_proves_nothing(monkeypatch):
    pipeline.prepare("columns")
    monkeypatch.setattr(exact, "bytes_per_label", lambda _: 1e5)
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
    optimum = solve(instance).total_tardiness
    result = solve(instance, gap=0.05)
    assert (result.status, result.stop_reason) == ("feasible", "gap")
    assert result.gap <= 0.05
    assert result.lower_bound <= optimum <= result.total_tardiness


def test_bounds_proved_before_convergence_are_valid_and_useful(monkeypatch):
    instance = generate(35, 5, "high", 3.5)
    optimum = solve(instance).total_tardiness
    bounds = []

    def probe_every_round(_, current):
        current.try_early_bound(1)
        bounds.append(current.node.bound)

    monkeypatch.setattr(side_work.SideWork, "give_turn", probe_every_round)
    solve(instance)
    assert max(bounds) <= optimum * (1 + 1e-12)
    assert bounds[len(bounds) // 2] > 0.9 * optimum


def test_a_start_that_is_worse_by_orders_of_magnitude():
    instance = Instance(np.tile([1.0, 1.01, 1.02], (11, 1)), 0.97, np.arange(11.0))
    assert_proves(instance, subset_dp(instance), warm_start=False)


@pytest.mark.parametrize("name", ["stale-enumeration", "stale-duals"])
def test_nothing_from_a_far_worse_incumbent_stays_in_the_proof(name):
    instance = read(FAULTS / f"{name}.csv")
    optimum = solve(instance).total_tardiness  # Each run's certificate confirms it.
    for options in {"warm_start": False}, {"improve_start": False}, {}:
        assert_proves(instance, optimum, **options)


@pytest.mark.parametrize("weight", [1e9, 1e12, 1e15])
def test_a_heavy_job_that_only_rounding_makes_late(weight):
    instance = Instance([[0.1], [5e-6]], None, [0, 0.100005], [1, weight])
    assert evaluate(instance, [[0, 1]]).total_tardiness == 0.1
    assert solve(instance).lower_bound <= 0.1


def test_times_beyond_any_index():
    instance = identical(0, jobs=6, scale=1e19)
    assert_proves(instance, brute_force(instance), warm_start=False)


def test_a_tree_that_outgrows_its_memory_stops_with_a_valid_bound(fractional, monkeypatch):
    close_by("branching", monkeypatch)
    monkeypatch.setattr(tree, "_BYTES_PER_NODE", 2e8)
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

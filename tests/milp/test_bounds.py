"""No completion table, and no bound that lets jobs repeat, exceeds what brute force finds.

The ascent that chooses their duals is tested here too.
"""

import functools
import itertools
import math

import numpy as np
import pytest

from milp.bounds import batches, tables
from milp.bounds.ascent import Ascent
from milp.bounds.cells import completion_bound
from milp.bounds.completion import fill
from milp.bounds.envelope import Envelope
from milp.bounds.items import make_items, make_machine
from milp.bounds.lateness import lateness_bounds
from milp.bounds.ordered import OrderedPricing
from milp.bounds.repeats import alike_machines, repeat_bounds
from milp.bounds.tables import interpolated_table, rounded_table
from milp.improve import plain_schedule
from tests.oracles import subset_costs
from tests.pricing_cases import GO, cases_of, without_last_job
from tests.samples import FAULTS, FLOOR_KINDS, KINDS_AND_SHOPS, awkward
from tests.stored_optima import subset_dp
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.kernels.jit import kernel
from wearcore.kernels.shop import make_shop
from wearfiles import read

every_kind = pytest.mark.parametrize("kind", KINDS_AND_SHOPS)


STATE = np.dtype([("time", float), ("slowness", float), ("log_slowness", float), ("job", int)])


@kernel
def look_up_each(table, states, bounds):
    for index in range(len(states)):
        bounds[index] = completion_bound(table, states[index])


def look_up(table, states):
    """Return the table's bound at each state. A state is a tuple of the fields of ``STATE``."""
    bounds = np.empty(len(states))
    look_up_each(table, np.asarray(states, STATE), bounds)
    return bounds


@functools.cache
def prefixes_of(case, deadlines):
    """Describe the prefixes that pricing makes, given the pairs of an item's job and its deadline.

    Returns three arrays with a row for each prefix, the empty one first: its state, which jobs it
    lacks, and the least that further jobs add to its value.
    """
    deadline_of = dict(deadlines)
    states = {(): (*case.states[()], 0)}
    for order, state in case.states.items():
        is_made = order and order in case.reached and without_last_job(order) in states
        if is_made and state[0] <= deadline_of.get(order[-1], -1):
            states[order] = (*state, order[-1])
    lacks = [[job not in prefix for job in range(len(case.duals))] for prefix in states]
    completions = [case.least_by_prefix[prefix] - case.values[prefix] for prefix in states]
    return np.array(list(states.values()), STATE), np.array(lacks), np.array(completions)


def worst_excess(case, make_table, cells, seed):
    """Return the most that the bound exceeds any prefix's best completion by, and the table."""
    items = make_items(case.shop, 0, case.duals)
    if len(items) == 0:
        return 0.0, None
    if seed % 3:
        shares = np.random.default_rng(seed).choice([0, 0.3, 1], len(items))
        items["multiplier"] = items["dual"] * shares
    table = make_table(make_machine(case.shop, 0), items, cells)
    pricing_bound = fill(table, items, GO)
    states, lacks, completions = prefixes_of(case, tuple(items[["job", "deadline"]].tolist()))
    # A table with layers is looked up only after an item. Its own bound covers the start.
    rows = slice(int(table.layers > 1), None)
    multipliers = lacks[rows, items["job"]] @ items["multiplier"]
    excesses = look_up(table, states[rows]) - multipliers - completions[rows]
    return excesses.max(initial=pricing_bound - case.least), table


@every_kind
@pytest.mark.parametrize("cells", [1, 50, 20_000])
def test_a_rounded_table_holds_after_every_prefix(kind, cells):
    for seed, case in enumerate(cases_of(kind)):
        assert worst_excess(case, rounded_table, cells, seed)[0] <= case.error


@every_kind
def test_an_interpolated_table_holds_after_every_prefix(kind):
    interpolated = 0
    for (seed, case), cells in itertools.product(enumerate(cases_of(kind)), (60, 900, 200_000)):
        excess, table = worst_excess(case, interpolated_table, cells, seed)
        assert excess <= case.error
        interpolated += table is not None and table.interpolated
    assert interpolated >= 5 or "release" in kind or "downtime" in kind


def test_interpolating_without_the_correction_would_be_invalid():
    def uncorrected(machine, items, cells):
        table = interpolated_table(machine, items, cells)
        items["flat_correction"] = items["correction_width"] = 0
        return table

    cases = [case for kind in KINDS_AND_SHOPS[-6:] for case in cases_of(kind)]
    assert any(worst_excess(case, uncorrected, 900, 0)[0] > 1e3 * case.error for case in cases)


def test_the_correction_covers_what_noise_can_add():
    spread = np.linspace(1, 50, 100_000)
    correction = tables._FLAT_CORRECTION + tables.CORRECTION_SLOPE * np.maximum(
        0, tables._CORRECTION_WIDTH - spread
    )
    assert (correction >= (spread - np.sqrt(spread**2 - 1)) / 2).all()
    assert 1 / (4 * tables._CORRECTION_WIDTH) <= tables._FLAT_CORRECTION


@pytest.mark.parametrize("seed", range(12))
def test_an_interpolated_table_holds_along_a_long_sequence_that_meets_each_due_date(seed):
    """Noise gathers along a sequence, and does the most harm where a job ends on its due date."""
    rng = np.random.default_rng(seed)
    times, wear = rng.uniform(5, 99, (40, 1)), rng.uniform(0, 0.03, (40, 1))
    finish = evaluate(Instance(times, wear, np.zeros(40)), [range(40)]).finish
    shop = make_shop(Instance(times, wear, finish, rng.uniform(1, 50, 40)))
    duals = np.diff(finish, prepend=0) * np.linspace(1, 0.9, 40)
    slowness = np.cumprod(np.r_[1, shop.wear_factor[0]])
    states = list(zip(np.r_[0, finish], slowness, np.log(slowness), itertools.repeat(0)))
    items = make_items(shop, 0, duals)
    table = interpolated_table(make_machine(shop, 0), items, 30_000 * (1 + seed))
    fill(table, items, GO)
    assert table.interpolated
    assert (look_up(table, states) <= np.r_[-duals[::-1].cumsum()[::-1], 0] + 1e-9).all()


@every_kind
def test_every_sequence_ends_within_the_envelope(kind):
    for case in cases_of(kind):
        endless = np.full(len(case.duals), math.inf)
        items = make_items(case.shop._replace(deadline=endless), 0, endless)
        envelope = Envelope(items)
        states = sorted(
            {state for order, state in case.states.items() if order}, key=lambda state: state[2]
        )
        if states and items["log_wear_factor"].any():
            times, _, levels = np.array(states).T.copy()
            assert (envelope.soonest(levels) <= times).all()
            assert levels.max() <= envelope.greatest_log_slowness(times.max()) * (1 + 1e-9)


@every_kind
def test_ordered_pricing_never_exceeds_the_best_sequence(kind):
    for seed in range(8):
        shop, rng = make_shop(awkward(kind, seed)), np.random.default_rng(seed)
        time, wear_factor, count = shop.time[0], shop.wear_factor[0], len(shop.due)
        duals = rng.uniform(0, 8, count) * np.where(time < math.inf, time + time.min() / 2, 1)
        duals[~np.isfinite(duals)] = 1
        least = 0.0
        for length in range(1, count + 1):
            orders = np.array(list(itertools.permutations(range(count), length)))
            slowness = np.cumprod(np.c_[np.ones(len(orders)), wear_factor[orders[:, :-1]]], axis=1)
            finish = np.cumsum(time[orders] * slowness, axis=1)
            least = min(least, (finish.sum(axis=1) - duals[orders].sum(axis=1)).min())
        grid = np.geomspace(1, rng.choice([1.01, 2, 300]), 16)
        pricing = OrderedPricing.of(shop.time, shop.wear_factor, grid, duals)
        pricing_bound = pricing.price(0, duals, np.zeros(count), GO)
        assert -math.inf < pricing_bound <= least * (1 - 1e-12)
        # Without wear the order is fixed, so no job can come again.
        assert (wear_factor > 1).any() or pricing_bound == pytest.approx(least)


@every_kind
def test_the_repeat_bound_never_exceeds_the_optimum(kind):
    for seed in range(2):
        given = awkward(kind, seed, 8, 1 + seed)
        instance = given.replace(weights=given.weights + 0.25)
        poor = evaluate(instance, plain_schedule(instance))
        bounds = [bound for bound, _ in repeat_bounds(poor, Control(), 1e9, 2e6)]
        assert max(bounds) <= subset_dp(instance) * (1 + 1e-12)


def test_a_time_of_minus_zero_is_a_time_of_zero():
    instance = Instance([[-0.0, 5], [5, 3], [8, 3], [6, 3], [4, 8]], 0, [0, -1, -1, -2, -2])
    poor = evaluate(instance, plain_schedule(instance))
    assert 27 < max(lateness_bounds(poor, Control(), 1e9)) <= subset_dp(instance)


def test_the_repeat_bound_is_close_on_a_long_sequence():
    instance = generate(12, 1, "low", 2.5, kind="speeds")
    poor = evaluate(instance, plain_schedule(instance))
    best = max(bound for bound, _ in repeat_bounds(poor, Control(), 1e9, 3e7))
    assert 0.9 < best / subset_dp(instance) <= 1


def test_ascent_climbs_a_narrow_ridge():
    def ridge(point):
        across, along = point[0] - point[1], point.sum() - 10
        slope = -1000 * np.sign(across) * np.array([1, -1]) - np.sign(along)
        return -1000 * abs(across) - abs(along), slope

    *_, (value, point) = itertools.islice(Ascent(np.array([1.0, 2.0]), 0.0).climb(ridge), 200)
    assert value > -1e-3
    assert point == pytest.approx([5, 5], abs=1e-3)


@pytest.mark.parametrize("make_table", [rounded_table, interpolated_table])
@pytest.mark.parametrize("wear", [0, 1e-9, 1e-6, 1e-4, 1e-3, 0.02])
@pytest.mark.parametrize("service", [None, 7])
def test_a_table_is_about_as_large_as_was_asked(make_table, wear, service):
    instance = read(FAULTS / "tiny-wear.csv").replace(wear=wear, service=service)
    items = make_items(make_shop(instance), 0, np.full(instance.num_jobs, 1e5))
    for cells in 10_000, 250_000:
        table = make_table(make_machine(make_shop(instance), 0), items, cells)
        # The last row is only ever read, and so takes no memory.
        assert table.value[:-1].size < 2.5 * cells


@pytest.mark.parametrize("neighbours", [-1, 0, 1, 2])
@pytest.mark.parametrize(
    "kind", [kind for kind in FLOOR_KINDS if "change" in kind or "short" in kind]
)
def test_a_table_holds_with_any_length_of_memory(kind, neighbours, monkeypatch):
    monkeypatch.setattr(batches, "_MOST_NEIGHBOURS", neighbours)
    for seed, case in enumerate(cases_of(kind)):
        assert worst_excess(case, rounded_table, 3000, seed)[0] <= case.error


@pytest.mark.parametrize("seed", range(16))
def test_a_table_holds_where_families_share_a_class_or_are_large(seed):
    """One time for any change, or one for each family that is changed to, and perhaps within it."""
    rng = np.random.default_rng(seed)
    names = "abcd"[: 2 + seed % 3]
    mounting = dict(zip(names, rng.choice([2, 2, 9], 4).tolist(), strict=False))
    within = 3 * (seed % 4 == 0)
    instance = Instance(
        rng.integers(2, 9, (7, 1)),
        rng.uniform(0, 0.15, (7, 1)),
        rng.uniform(5, 45, 7),
        family=rng.choice(
            list(names), 7, p=np.array([6, 1, 1, 1])[: len(names)] / (5 + len(names))
        ),
        changeover={a: {b: mounting[b] if a != b else within for b in names} for a in names},
        set_up_for=[[None, *names][seed % 3]],
        service=[None, 2][seed % 2],
    )
    shop, duals = make_shop(instance), rng.uniform(0, 12, 7)
    costs = subset_costs(instance, 0)
    least = min(cost - duals @ (jobs >> np.arange(7) & 1) for jobs, cost in enumerate(costs))
    items = make_items(shop, 0, duals)
    for make_table in rounded_table, interpolated_table:
        table = make_table(make_machine(shop, 0), items, 5e4)
        assert -math.inf < fill(table, items, GO) <= least + 1e-9


def test_a_job_cannot_repeat_to_spare_a_changeover():
    """A and B take 1 and earn 1 each, if they end by 10. Each further batch would take 9 more."""
    instance = Instance([[1]] * 3, None, [10] * 3, [99] * 3, family=list("aab"), changeover=9)
    shop = make_shop(instance)
    items = make_items(shop, 0, np.ones(3))
    assert fill(rounded_table(make_machine(shop, 0), items, 1000), items, GO) == -2


def test_machines_are_alike_if_they_have_the_same_jobs_and_calendar_and_similar_times():
    times = [[10, 11, 20, 10, 10], [30, 32, 60, 30, None]]
    instance = Instance(times, 0.1, [0, 0], downtime=[[], [], [], [[5, 6]], []])
    assert alike_machines(make_shop(instance)) == [[0, 1], [2], [3], [4]]


def test_a_second_climb_goes_on_from_the_first_but_judges_by_its_own_function():
    def peak_at(top, height):
        return lambda point: (height - np.abs(point - top).sum(), np.sign(top - point))

    ascent = Ascent(np.array([1.0, 2.0]), 100.0)
    *_, (_, reached) = itertools.islice(ascent.climb(peak_at(np.array([5, 7]), 100)), 40)
    second = list(itertools.islice(ascent.climb(peak_at(np.array([5.2, 7]), 50)), 300))
    assert second[0][1] is reached
    assert second[-1][0] == pytest.approx(50, abs=0.01)

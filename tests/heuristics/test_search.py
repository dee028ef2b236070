"""Every move is priced as the oracle prices it, and local search finds optima repeatably."""

import collections
import itertools
import math

import numpy as np
import pytest

from heuristics.budget import Budget
from heuristics.construct import construct
from heuristics.moves import Segment, exchange, price
from heuristics.search import Search
from heuristics.space import Space
from heuristics.walker import Walker
from tests.milp.less_work import search_ends_at
from tests.oracles import finishes, schedule_cost, sequence_cost
from tests.samples import KINDS_AND_SHOPS, awkward
from tests.stored_optima import brute_force
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.kernels.jit import kernel
from wearcore.kernels.plan import insertion_cost, make_plan, refresh
from wearcore.kernels.shop import SERVICE, decode, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_forced_services
from wearsched import solve


@kernel
def insertion(shop, plan, machine, position, job, limit):
    return insertion_cost(shop, plan, machine, position, job, limit)


@kernel
def price_each(shop, plan, pairs, limits, prices):
    for index, (a, b, c, d, e, f) in enumerate(pairs):
        move = exchange(plan, Segment(a, b, c), Segment(d, e, f))
        prices[index] = price(shop, plan, move, limits[index])


def exchange_prices(shop, plan, pairs, limits):
    """Return the price of trading each pair of segments, which is a row of their six fields."""
    prices = np.empty(len(pairs))
    price_each(shop, plan, pairs, limits, prices)
    return prices


def cost_of(instance, machine, row, makespan_weight=0.0):
    """Return the oracle's cost of a plan's row, which does not show the forced services."""
    rows = [row if k == machine else [] for k in range(instance.num_machines)]
    schedule = with_forced_services(instance, decode(rows))
    jobs = machine, schedule[machine], schedule.services
    end = max(finishes(instance, *jobs), default=0.0)
    return sequence_cost(instance, *jobs) + makespan_weight * end


def searched(instance, steps, seed=0):
    start = evaluate(instance, construct(instance, "UR-e", "published"))
    search = Search(start, str(seed), Control())
    collections.deque(search.run(Budget(steps)), maxlen=0)
    return search.best.schedule


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_an_insertion_costs_what_the_oracle_says(kind):
    for seed in range(4):
        instance = awkward(kind, seed, 8, 1)
        job, *sequence = range(instance.num_jobs)
        shop = make_shop(instance)
        services = sequence[1::3] * shop.has_services
        plan = make_plan(shop, Schedule([sequence] + [[]] * (instance.num_machines - 1), services))
        row = plan.jobs[0, : plan.length[0]].tolist()
        before = cost_of(instance, 0, row)
        for position, new in itertools.product(
            range(len(row)), [job, SERVICE][: 1 + shop.has_services]
        ):
            if new == SERVICE and SERVICE in row[max(0, position - 1) : position + 1]:
                continue
            added = cost_of(instance, 0, [*row[:position], new, *row[position:]]) - before
            place, error = (shop, plan, 0, position, new), 1e-9 * (1 + before)
            assert insertion(*place, math.inf) == pytest.approx(added, abs=error)
            assert insertion(*place, -math.inf) <= added + error


def every_exchange(rows):
    """Yield each pair of blocks of the first two rows and the spare one, with the rows after it."""
    spare = len(rows)
    blocks = [
        (machine, begin, end)
        for machine, row in enumerate(rows[:2])
        for begin, end in itertools.combinations_with_replacement(range(len(row) + 1), 2)
    ]
    for (home, a, b), (other, c, d) in itertools.combinations([*blocks, (spare, 0, 1)], 2):
        changed = [*rows, [SERVICE]]
        ours, theirs = changed[home], changed[other]
        if home != other:
            changed[home] = ours[:a] + theirs[c:d] + ours[b:]
            changed[other] = theirs[:c] + ours[a:b] + theirs[d:]
        elif b <= c and a < c:
            changed[home] = ours[:a] + ours[c:d] + ours[b:c] + ours[a:b] + ours[d:]
        else:
            continue
        if other != spare or not any(job != SERVICE for job in ours[a:b]):
            yield (home, a, b, other, c, d), changed[:spare]
    for machine, row in enumerate(rows):
        for at in (position for position, job in enumerate(row) if job == SERVICE):
            changed = [*rows[:machine], row[:at] + row[at + 1 :], *rows[machine + 1 :]]
            yield (machine, at, at + 1, spare, 0, 0), changed


def is_a_schedule(instance, shop, rows):
    """Whether each machine has jobs, can take all that it has, and has a job after each service."""
    return all(
        row
        and all(instance.eligible[job, machine] for job in row if job != SERVICE)
        and (SERVICE not in row or shop.machine["service"][machine] < math.inf)
        and all(pair != (SERVICE, SERVICE) for pair in itertools.pairwise([*row, SERVICE]))
        for machine, row in enumerate(rows)
    )


@pytest.mark.parametrize("kind", [kind for kind in KINDS_AND_SHOPS if kind != "few jobs"])
def test_every_move_costs_what_the_oracle_says_and_no_early_answer_is_too_high(kind):
    """Shifts, swaps, blocks, tails and services, also with a cost on the machines' ends."""
    compared = 0
    for seed, makespan_weight in enumerate([0.0, 0.7, 0.0, 3.0, 0.0, 0.7]):
        instance = awkward(kind, seed, 8, 2)
        # The cost of a late job is not convex, and has a filter of its own.
        instance = instance.replace(objective="late-jobs" if seed > 3 else "tardiness")
        shop = Space(instance).shop
        sequences = [[], []]
        for job in range(instance.num_jobs):
            sequences[job % 2 if instance.eligible[job, job % 2] else 1 - job % 2].append(job)
        plan = make_plan(shop, Schedule(sequences, services=[2, 3]))
        plan = plan._replace(makespan_weight=makespan_weight)
        rows = [plan.jobs[k, : plan.length[k]].tolist() for k in (0, 1)]
        if not is_a_schedule(instance, shop, rows):
            continue

        def total(rows, instance=instance, weight=makespan_weight):
            return sum(cost_of(instance, k, row, weight) for k, row in enumerate(rows))

        for machine in 0, 1:
            refresh(shop, plan, machine, 0)
        moves = [each for each in every_exchange(rows) if is_a_schedule(instance, shop, each[1])]
        moves = moves[seed % 3 :: 3]
        before = total(rows)
        pairs = np.array([pair for pair, _ in moves]).reshape(-1, 6)
        changes = np.array([total(changed) - before for _, changed in moves])
        error = 1e-9 * (before + np.abs(changes))
        for limits in changes + np.inf, changes + error:
            assert (np.abs(exchange_prices(shop, plan, pairs, limits) - changes) <= error).all()
        for limits in changes - np.inf, changes - 0.3 * np.abs(changes) - 2 * error - 1e-12:
            early = exchange_prices(shop, plan, pairs, limits)
            assert ((limits < early) & (early <= changes + error)).all()
        compared += len(moves)
    assert compared > 10


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_finds_the_optimum_of_small_instances(kind):
    for seed in range(3):
        instance = awkward(kind, seed, 6, 1 + seed)
        optimum = brute_force(instance)
        with search_ends_at(optimum):
            value = schedule_cost(instance, searched(instance, 20_000))
        assert value == pytest.approx(optimum)


FEATURES = {
    "unrelated": {"jobs": 25, "machines": 5, "wear": "high"},
    "weights": {"jobs": 24, "machines": 4, "kind": "alike", "weights": 5},
    "few late": {"jobs": 18, "machines": 3, "kind": "speeds", "tightness": 1.6},
    "releases": {"jobs": 21, "machines": 3, "kind": "types", "releases": 0.4},
    "services": {"jobs": 18, "machines": 3, "kind": "alike", "wear": "high", "service": (5, 20)},
    "changeovers": {"jobs": 20, "machines": 4, "kind": "speeds", "families": 5},
    "one machine": {"jobs": 15, "machines": 1, "kind": "alike", "families": 15},
    "downtime": {"jobs": 20, "machines": 4, "kind": "identical", "downtime": 0.2},
    "least performance": {"jobs": 16, "machines": 3, "kind": "types", "service": 30},
}


def test_a_short_search_comes_near_the_proved_optimum_with_each_feature_and_mostly_reaches_it():
    excess = {}
    for feature, options in FEATURES.items():
        instance = generate(**{"tightness": 2.5} | options)
        if feature == "least performance":
            instance = instance.replace(min_performance=0.85)
        proved = solve(instance)
        assert (proved.status, proved.total_tardiness > 0) == ("optimal", True)
        with search_ends_at(proved.total_tardiness):
            found = solve(instance, "search", iterations=30_000)
        excess[feature] = found.total_tardiness / proved.total_tardiness - 1
    assert max(excess.values()) < 0.02, excess
    assert sum(value < 1e-6 for value in excess.values()) >= 7, excess


def test_a_budget_and_a_seed_decide_the_outcome():
    instance = generate(100, 10)
    assert searched(instance, 3000, seed=1) == searched(instance, 3000, seed=1)
    assert searched(instance, 3000, seed=1) != searched(instance, 3000, seed=2)
    small = generate(10, 3, kind="types")
    assert searched(small, 100_000) == searched(small, 100_000)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_steps_keep_a_valid_schedule_and_when_frozen_never_worsen_it(kind):
    instance = awkward(kind, 1, 14, 3)
    walker = Walker(Space(instance), construct(instance, "UR-e"), kind, Control())

    def cost(schedule):
        return schedule_cost(instance, with_forced_services(instance, schedule))

    for _ in range(8):
        walker.take_steps(30, temperature=1e9, makespan_weight=1.0)
        after = cost(walker.schedule)
        for _ in range(10):
            walker.take_steps(5)
            before, after = after, cost(walker.schedule)
            assert after <= before * (1 + 1e-9) + 1e-9 < math.inf
    assert cost(walker.best_schedule) == pytest.approx(walker.best_value)

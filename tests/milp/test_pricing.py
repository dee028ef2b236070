"""Pricing, its completion bound and the cover search, each alone against enumeration."""

import itertools
import math

import numpy as np
import pytest

from milp.columns.pricing.completion import completion_bound, fill, make_table
from milp.columns.pricing.credits import tune_credits
from milp.columns.pricing.exact import Effort, Pricer
from milp.columns.pricing.offers import make_offers
from milp.columns.tree.cover import Listing, cheapest_cover
from tests.oracles import sequence_cost, subsets
from tests.samples import KINDS, awkward
from wearcore.instance import Instance
from wearcore.kernels.plan import NO_JOB, make_shop

GO, STOP = np.zeros(1, np.int64), np.ones(1, np.int64)
NOTHING = np.array([NO_JOB])


class Case:
    """One machine under random prizes and some deadlines, with every sequence's value."""

    def __init__(self, kind, seed):
        self.rng = rng = np.random.default_rng(seed)
        given = awkward(kind, seed)
        instance = Instance(given.processing, given.wear, given.due, given.weights + 0.25)
        jobs, self.unit = instance.num_jobs, np.abs(instance.due).max() + 1e-3
        self.prizes = rng.uniform(0, rng.choice([0.2, 1, 4]), jobs) * self.unit
        self.prizes[rng.random(jobs) < 0.15] = 0
        held = rng.random(jobs) < 0.3 * (seed % 2)
        deadline = np.where(held, rng.uniform(0, 3, jobs) * self.unit, np.inf)
        self.shop = make_shop(instance)._replace(deadline=deadline)
        self.values, self.states = {}, {}
        for order in itertools.chain.from_iterable(
            map(itertools.permutations, subsets(range(jobs)))
        ):
            time, level, allowed = 0.0, 1.0, True
            for job in order:
                time += instance.processing[job, 0] / level
                level *= 1 - instance.wear[job, 0]
                allowed &= time <= deadline[job] and time < math.inf
            if allowed:
                cost = sequence_cost(instance, 0, order)
                self.values[order] = cost - self.prizes[list(order)].sum()
                self.states[order] = time, max(0.0, -math.log(level))
        self.least, self.error = min(self.values.values()), 1e-10 * self.unit

    def pricer(self, flag=GO):
        return Pricer(self.shop, 0, 1e8, flag)


@pytest.fixture(scope="module", params=KINDS)
def cases(request):
    return [Case(request.param, seed) for seed in range(8)]


@pytest.mark.parametrize(
    "effort", [Effort(10_000, 1, 0), Effort(10_000, 10**5, 0), Effort(10_000, 10**4, 8)]
)
def test_pricing_finds_the_least_value(cases, effort):
    for case in cases:
        pricer = case.pricer()
        for best in (NOTHING, np.array([*min(case.values, key=case.values.get), NO_JOB])):
            proof = pricer.prove(case.prizes, best, 0.0, effort)
            assert proof.complete
            assert proof.floor == pytest.approx(case.least, abs=case.error)
            if case.least < -case.error:
                assert case.values[proof.sequences[0]] == pytest.approx(case.least, abs=case.error)


def test_a_threshold_just_above_the_least_value_still_finds_it(cases):
    for case in cases:
        threshold = min(0.0, case.least + 100 * case.error)
        proof = case.pricer().prove(case.prizes, NOTHING, threshold, Effort.of_level(4))
        assert proof.floor <= case.least + case.error


def test_truncated_or_stopped_pricing_has_a_valid_floor(cases):
    for case, labels in itertools.product(cases, (1, 2, 5)):
        for pricer in (case.pricer(), case.pricer(STOP)):
            proof = pricer.prove(case.prizes, NOTHING, 0.0, Effort(labels, 100, 0), retreats=3)
            assert proof.floor <= case.least + case.error


def test_listing_misses_no_job_set(cases):
    for case in cases:
        allowance = case.rng.uniform(0, 0.5) * case.unit
        best = {}
        for order, value in case.values.items():
            best[frozenset(order)] = min(value, best.get(frozenset(order), math.inf))
        listed = case.pricer().list_all(case.prizes, NOTHING, case.least, allowance, 1000)
        found = {frozenset(order): case.values[order] for order in listed if order}
        wanted = {s: value for s, value in best.items() if s and value < case.least + allowance}
        assert found == pytest.approx(wanted, abs=case.error)


@pytest.mark.parametrize("cells", [1, 50, 20_000])
def test_the_completion_bound_holds_after_every_prefix(cases, cells):
    for case in cases:
        offers = make_offers(case.shop, 0, case.prizes)
        if len(offers) == 0:
            continue
        offers["credit"] = offers["prize"] * case.rng.choice([0, 0.3, 1], len(offers))
        table = make_table(offers, cells)
        assert fill(table, offers, GO) <= case.least + case.error
        credits = dict(offers[["job", "credit"]].tolist())
        deadlines = dict(offers[["job", "deadline"]].tolist())
        for order, value in case.values.items():
            for length in range(len(order) + 1):
                prefix = order[:length]
                if prefix and case.states[prefix][0] > deadlines.get(prefix[-1], -1):
                    break
                bound = completion_bound.py_func(table, *case.states[prefix])
                bound -= sum(credit for job, credit in credits.items() if job not in prefix)
                assert case.values[prefix] + bound <= value + case.error
        assert tune_credits(table, offers, case.least, 10, GO) <= case.least + case.error


@pytest.mark.parametrize("seed", range(30))
def test_the_cheapest_cover_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    jobs, sizes, idle = 6, np.array([2, 1]), rng.uniform(0, 1, 2)
    sets = [rng.choice(jobs, rng.integers(1, 5), replace=False) for _ in range(30)]
    group, cost = rng.integers(2, size=30), np.sort(rng.uniform(0, 1, 30))
    padded = np.array([[*chosen, *[NO_JOB] * (4 - len(chosen))] for chosen in sets])
    least = budget = 2.0
    for count in (1, 2, 3):
        for columns in map(list, itertools.combinations(range(30), count)):
            spare = sizes - np.bincount(group[columns], minlength=2)
            if min(spare) >= 0 and sorted(j for c in columns for j in sets[c]) == list(range(jobs)):
                least = min(least, cost[columns].sum() + spare @ idle)
    listing = Listing(padded, group, cost, idle, sizes)
    cover = cheapest_cover(listing, jobs, budget, 10**9, GO)
    assert cover.complete
    assert cover.cost == pytest.approx(least)
    assert (cover.columns is None) == (least == budget)
    assert not cheapest_cover(listing, jobs, budget, 0, GO).complete
    assert not cheapest_cover(listing, jobs, budget, 10**9, STOP).complete

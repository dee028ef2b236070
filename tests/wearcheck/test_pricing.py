"""The checker's labelling, tables and rounding, against every sequence in fractions."""

import json
import math
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from tests.exact import least_costs
from tests.samples import KINDS_AND_SHOPS, awkward
from wearcheck import labels, pricing
from wearcheck.completion import CompletionTable, TableSpan
from wearcheck.limits import Budget
from wearcheck.reading import parse_instance
from wearcheck.relaxation import Relaxation
from wearcheck.rounding import MAX_COST, MAX_TICKS, Scale, product_below
from wearcore.instance import Instance
from wearfiles.writing.instance_json import instance_json


def as_the_checker_reads(instance):
    return parse_instance(json.loads(instance_json(instance, 3), parse_float=Decimal), 1, Budget())


def first_machine(problem):
    no_deadlines = np.full(problem.num_jobs, MAX_TICKS)
    return problem.group([0], problem.costs, no_deadlines, limit=MAX_COST)


def least_values_found(search, threshold, net_duals, span):
    found = {}
    for sets, values in search.sets_below(threshold, net_duals, span):
        for holds, value in zip(sets, values.tolist(), strict=True):
            jobs = frozenset(search.group.jobs[holds].tolist())
            found[jobs] = min(value, found.get(jobs, value))
    return found


def assert_finds_every_set(instance, exact_costs, bits, rng):
    """Price the first machine at random duals, in ticks of 2**-bits of the latest due date."""
    jobs = list(range(instance.num_jobs))
    tick = Fraction(np.abs(instance.due).max() + 1e-3) / 2**bits
    shortcuts = instance.changeovers.has_shortcuts
    problem = Relaxation(
        as_the_checker_reads(instance), jobs, [], Scale(tick, tick), Budget(), shortcuts=shortcuts
    )
    duals = rng.integers(0, 4 * 2**bits, len(jobs))
    net_duals = (duals * rng.choice([0, 0.7, 1], len(jobs))).astype(np.int64)
    gap = int(rng.choice([0.01, 1]) * 2**bits) + 2
    span = TableSpan(int(rng.uniform(0, 3) * 2**bits), rng.uniform(1, 3))
    exact_values = {
        job_set: cost / tick - int(duals[list(job_set)].sum())
        for job_set, cost in exact_costs.items()
    }
    threshold = math.floor(min(exact_values.values())) + gap

    group = first_machine(problem).take(problem.allowed[0])
    max_loss = 2**62 if shortcuts else gap
    search = pricing.Pricing(group, duals, max_loss, Budget())
    found = least_values_found(search, threshold, net_duals, span)
    for job_set, value in exact_values.items():
        if value < threshold:
            assert found[job_set] <= value
            assert bits < 40 or found[job_set] > value - 2**15


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_labelling_finds_every_set_below_the_threshold_at_no_more_than_its_value(kind, monkeypatch):
    monkeypatch.setattr(pricing, "_PAIRS_A_CHUNK", 8)
    monkeypatch.setattr(pricing, "_MANY_LABELS", 3)
    for seed in range(4):
        instance = awkward(kind, seed, 5)
        exact_costs = least_costs(json.loads(instance_json(instance, 3)), 0)
        rng = np.random.default_rng(seed)
        for bits, cells in (40, 3), (40, 300), (5, 30):
            monkeypatch.setattr(pricing, "_FIRST_CELLS", cells)
            assert_finds_every_set(instance, exact_costs, bits, rng)


def gains_by_memory(seed):
    """Check a table against every completion, and return how much knowing each last job adds.

    The changeovers may break the triangle inequality.
    """
    rng = np.random.default_rng(seed)
    times, due, duals = rng.integers([1, 0, 3], [4, 12, 15], (6, 3)).T.tolist()
    family = rng.choice(["a", "b", "c"], 6, p=[0.7, 0.2, 0.1]).tolist()
    changeover = {a: {b: int(rng.integers(1, 9)) * (a != b) for b in "abc"} for a in "abc"}
    changeover["a"]["a"] = int(seed % 4 == 0)
    instance = Instance([[time] for time in times], None, due, family=family, changeover=changeover)
    exact = as_the_checker_reads(instance)
    scale = Scale(Fraction(1), Fraction(1, 2**20))
    problem = Relaxation(exact, list(range(6)), [], scale, Budget(), shortcuts=False)
    group = first_machine(problem)
    table = CompletionTable(group, np.array(duals) << 20, TableSpan(40, 1.0), 1000, Budget())

    def least_after(last, time, free):
        least = 0
        for job in free:
            finish = time + changeover[family[last]][family[job]] + times[job]
            value = max(0, finish - due[job]) - duals[job]
            least = min(least, value + least_after(job, finish, free - {job}))
        return least

    gains = []
    for last in range(6):
        state = np.array([times[last]]), np.ones(1)
        bound = table.bound_after(*state, np.array([last]))[0]
        assert bound <= least_after(last, times[last], set(range(6)) - {last}) << 20
        gains.append(bound - table.bound(*state, group.family[[last]])[0])
    return gains


def test_memory_of_a_batch_raises_the_table_but_loses_no_completion():
    gains = np.array([gains_by_memory(seed) for seed in range(12)])
    assert gains.min() >= 0
    assert gains.any(axis=1).sum() > 6


def test_a_product_is_never_rounded_up():
    rng = random.Random(0)
    wholes = [rng.randrange(2 ** rng.randrange(1, 62)) for _ in range(5000)]
    doubles = [rng.random() * 2 ** rng.randrange(-60, 60) for _ in wholes]
    rounded = product_below(np.array(wholes), np.array(doubles)).tolist()
    triples = list(zip(wholes, map(Fraction, doubles), rounded, strict=True))
    assert all(Fraction(result) <= a * b for a, b, result in triples)
    assert any(Fraction(a * float(b)) > a * b for a, b, _ in triples)


def test_sets_are_told_apart_even_if_all_hashes_clash(monkeypatch):
    monkeypatch.setattr(labels, "_HASH_MULTIPLIER", np.uint64(0))
    sets = np.array([[1, 0], [1, 1], [2, 0]], np.uint64)
    three = labels.Labels(sets, np.arange(3), np.ones(3), np.arange(3), np.zeros(3, int))
    assert len(labels.undominated([three], 1.0, Budget()).time) == 3
    same = three._replace(sets=sets[[0, 0, 0]])
    assert labels.undominated([same], 1.0, Budget()).time.tolist() == [0]

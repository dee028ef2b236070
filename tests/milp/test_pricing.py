"""Guards exact pricing, enumeration and set partitioning, each alone, against brute force."""

import itertools

import numpy as np
import pytest

from milp.columns.node import Columns
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.pricing.exact import Effort
from milp.columns.tree.partitioning import cheapest_partition
from tests.pricing_cases import GO, NOTHING, STOP, cases_of, job_set
from tests.samples import KINDS_AND_SHOPS
from wearcore.kernels.shop import NO_JOB

every_kind = pytest.mark.parametrize("kind", KINDS_AND_SHOPS)


def sequences(found):
    return [tuple(job for job in row if job != NO_JOB) for row in found.jobs.tolist()]


@every_kind
@pytest.mark.parametrize(("cells", "tunes"), [(1, False), (10**6, False), (10**4, True)])
def test_pricing_finds_the_least_value(kind, cells, tunes):
    for case in cases_of(kind):
        for best in (NOTHING, case.best):
            found = case.pricer(tunes=tunes).find_best(
                case.duals, best, 0, 0, Effort(10**4, cells, 0)
            )
            assert found.complete
            assert found.limit == pytest.approx(case.least, abs=case.error)
            if case.least < -case.error:
                assert case.values[sequences(found)[0]] == pytest.approx(case.least, abs=case.error)


@every_kind
@pytest.mark.parametrize("tunes", [False, True])
def test_a_threshold_just_above_the_least_value_still_finds_it(kind, tunes):
    for case in cases_of(kind):
        least = min(0.0, case.least + 100 * case.error)
        found = case.pricer(tunes=tunes).find_best(
            case.duals, case.best, least, 0, Effort.of_level(3)
        )
        assert found.limit <= case.least + case.error


@every_kind
def test_a_tuned_table_serves_for_other_duals(kind):
    for case in cases_of(kind):
        pricer = case.pricer(tunes=True)
        rng = np.random.default_rng(0)
        for _ in range(3):
            jobs = len(case.duals)
            other = case.duals * rng.uniform(0.8, 1.2, jobs) * (rng.random(jobs) > 0.1)
            pricer.find_best(other, case.best, 0.0, 0.0, Effort.of_level(0))
            found = pricer.find_best(case.duals, case.best, 0.0, 0.0, Effort.of_level(0))
            assert found.limit == pytest.approx(case.least, abs=case.error)


@every_kind
def test_pricing_that_drops_labels_or_is_stopped_has_a_valid_pricing_bound(kind):
    incomplete = 0
    for case, labels in itertools.product(cases_of(kind), (1, 3, 5, 9, 17, 40)):
        for flag in (GO, STOP):
            found = case.pricer(flag).find_best(case.duals, NOTHING, 0, 0, Effort(labels, 10, 0))
            assert found.limit <= case.least + case.error
            assert not found.complete or found.limit >= case.least - case.error
            incomplete += flag is GO and not found.complete
    assert incomplete


@every_kind
@pytest.mark.parametrize("labels", [12, 50, 10_000])
def test_enumeration_misses_no_job_set_below_its_limit(kind, labels):
    for seed, case in enumerate(cases_of(kind)):
        gap = np.random.default_rng(seed).uniform(0, 0.5) * case.unit
        best = case.least_by_job_set
        pricer = case.pricer(tunes=seed > 3)
        effort = Effort(labels, 10**4, 0)
        listed = pricer.enumerate_columns(case.duals, case.best, case.least, gap, effort)
        assert labels < 10_000 or listed.limit == case.least + gap
        found = {job_set(order): case.values[order] for order in sequences(listed)}
        assert len(found) == len(listed.values)
        assert found == pytest.approx({jobs: best[jobs] for jobs in found}, abs=case.error)
        below = {jobs for jobs, value in best.items() if jobs and value < listed.limit - case.error}
        assert below <= set(found)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("members", [[[0, 1], [2]], [[0], [1]], [[0, 1]]])
def test_the_cheapest_partition_equals_brute_force(seed, members):
    rng = np.random.default_rng(seed)
    jobs = 6
    sizes = np.array(list(map(len, members)))
    idle = rng.uniform(0, 1, len(members))
    sets = [
        rng.choice(jobs, rng.integers(1, 5 + 2 * (seed % 4 == 0)), replace=False) for _ in range(30)
    ]
    group = rng.integers(len(sizes), size=30)
    cost = rng.uniform(0, 1, 30)
    least = budget = 2.0
    jobs_of = [each.tolist() for each in sets]
    for count in (1, 2, 3):
        for columns in map(list, itertools.combinations(range(30), count)):
            if sorted(job for c in columns for job in jobs_of[c]) != list(range(jobs)):
                continue
            spare = sizes - np.bincount(group[columns], minlength=len(sizes))
            if min(spare) >= 0:
                least = min(least, cost[columns].sum() + spare @ idle)
    problem = (
        Enumeration(members, Columns.of(sets, group), cost - idle[group], GO),
        np.zeros(6),
        -idle,
    )
    cover = cheapest_partition(*problem, budget, 10**9, GO)
    assert cover.complete
    assert cover.cost == pytest.approx(least)
    assert (cover.columns is None) == (least == budget)
    if least < budget:
        assert not cheapest_partition(*problem, budget, 0, GO).complete
        assert not cheapest_partition(*problem, budget, 10**9, STOP).complete


def test_an_enumeration_gives_each_groups_best_column_however_many_tie():
    groups = np.array([0] * 250 + [1] + [0] * 250)
    columns = Columns.of([[0]] * len(groups), groups)
    priced = Enumeration([[0], [1]], columns, np.zeros(len(groups)), GO).price_quickly(np.ones(1))
    assert set(priced.columns.group.tolist()) == {0, 1}

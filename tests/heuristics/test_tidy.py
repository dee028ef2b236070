"""Choosing among equal plans never costs tardiness."""

import itertools

import numpy as np
import pytest

from heuristics.space import Space
from heuristics.tidy import tidy
from milp.improve import plain_schedule
from tests.samples import KINDS_AND_SHOPS, awkward
from wearcore.control import Control
from wearsched import Instance, evaluate, solve

SLACK = Instance([[time] * 4 for time in (7, 2, 5, 5, 8, 3, 9, 1)], None, [99] * 8)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_nothing_gets_worse_and_the_outcome_repeats(kind):
    for seed in range(6):
        given = awkward(kind, seed, 12, 3)
        instance = given.replace(due=given.due * (1 + seed % 3 * 2))
        before = evaluate(instance, plain_schedule(instance))
        after = tidy(Space(before.instance), before, Control())
        assert after.total_tardiness <= before.total_tardiness * (1 + 1e-14)
        assert np.count_nonzero(after.changeover) <= np.count_nonzero(before.changeover)
        # Fewer changeovers, and the order within a family, go before an earlier end.
        assert instance.family or after.finish.max() <= before.finish.max() * (1 + 1e-8)
        assert tidy(Space(before.instance), before, Control()).schedule == after.schedule


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize("method", ["columns", "search"])
def test_families_run_together_and_by_due_date_where_that_costs_nothing(method, machines):
    times, due = [9, 1, 8, 2, 7, 3, 6, 4, 5], [91, 99, 92, 98, 93, 97, 94, 96, 95]
    instance = Instance(
        [[time] * machines for time in times], 0.01, due, family=list("aaabbbccc"), changeover=2
    )
    plan = solve(instance, method).evaluation
    assert (plan.total_tardiness, np.count_nonzero(plan.changeover)) == (0, 3 - machines)
    for jobs in plan.schedule:
        for first, second in itertools.pairwise(jobs):
            assert instance.family[first] != instance.family[second] or due[first] < due[second]


@pytest.mark.parametrize("method", ["columns", "compact", "search"])
def test_slack_work_is_spread_and_short_jobs_go_first(method):
    result = solve(SLACK, method).evaluation
    assert (result.finish.max(), result.finish.sum()) == (10, 51)


def test_the_heuristics_and_an_optimal_initial_plan_are_left_alone():
    queue = [list(range(8)), [], [], []]
    assert solve(SLACK, initial=queue, improve_start=False).schedule[0] == tuple(range(8))
    assert solve(SLACK, initial=queue).evaluation.finish.max() == 40
    assert solve(SLACK, "UR-d").evaluation.finish.max() == 40

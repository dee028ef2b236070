"""Finishing earlier never costs tardiness."""

import pytest

from heuristics.tidy import tidy
from milp.improve import plain_schedule
from tests.samples import KINDS_AND_SHOPS, awkward
from wearsched import Instance, evaluate, solve

SLACK = Instance([[time] * 4 for time in (7, 2, 5, 5, 8, 3, 9, 1)], None, [99] * 8)


@pytest.mark.parametrize("kind", KINDS_AND_SHOPS)
def test_nothing_gets_worse_and_the_outcome_repeats(kind):
    for seed in range(6):
        given = awkward(kind, seed, 12, 3)
        instance = given.replace(due=given.due * (1 + seed % 3 * 2))
        before = evaluate(instance, plain_schedule(instance))
        after = tidy(before)
        assert after.total_tardiness <= before.total_tardiness * (1 + 1e-14)
        assert after.finish.max() <= before.finish.max() * (1 + 1e-8)
        assert tidy(before).schedule == after.schedule


@pytest.mark.parametrize("method", ["columns", "compact", "search"])
def test_slack_work_is_spread_and_short_jobs_go_first(method):
    result = solve(SLACK, method).evaluation
    assert (result.finish.max(), result.finish.sum()) == (10, 51)


def test_the_heuristics_and_an_optimal_initial_plan_are_left_alone():
    queue = [list(range(8)), [], [], []]
    assert solve(SLACK, initial=queue, improve_start=False).schedule[0] == tuple(range(8))
    assert solve(SLACK, initial=queue).evaluation.finish.max() == 40
    assert solve(SLACK, "UR-d").evaluation.finish.max() == 40

"""A replan holds still: it moves jobs only for a gain, and says which."""

import itertools

import numpy as np
import pytest

from heuristics.replanning import stay_close
from heuristics.space import Space
from tests.oracles import best_order_costs
from wearcore.control import Control
from wearsched import InputError, Instance, generate, solve, verify


def changed(result, given):
    before = {job: machine for machine, jobs in given.items() for job in jobs}
    after = result.schedule.to_names(result.instance)
    return {
        job
        for machine, jobs in after.items()
        for job in jobs
        if before.get(job, machine) != machine
    }


@pytest.mark.parametrize(("tightness", "service"), [(1.0, None), (2.5, None), (2.5, 5)])
def test_an_optimal_plan_is_kept_as_it_is(tightness, service):
    instance = generate(14, 3, "low", tightness, kind="identical", service=service)
    first = solve(instance).schedule
    given = type(first)(first[::-1], first.services)
    result = solve(instance, initial=given, seed=3)
    assert (result.schedule, result.moved, result.to_dict()["moved"]) == (given, (), [])
    assert "moved" not in solve(instance).to_dict()


def fewest_moves(instance, home, most):
    """Return the fewest jobs off their home machine in any schedule that costs up to ``most``."""
    jobs = range(instance.num_jobs)
    costs = [best_order_costs(instance, machine, jobs) for machine in (0, 1)]

    def cost_of(places):
        return sum(costs[k][sum(1 << job for job in jobs if places[job] == k)] for k in (0, 1))

    return min(
        int((np.array(places) != home).sum())
        for places in itertools.product((0, 1), repeat=instance.num_jobs)
        if cost_of(places) <= most + 1e-9
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("stability", [0, 40])
def test_it_moves_the_fewest_jobs_within_the_stability(seed, stability):
    instance = generate(6, 2, "low", 1.6, seed, kind="identical", weights=3)
    home = np.random.default_rng(seed).integers(2, size=6)
    given = {f"M{k + 1}": [instance.jobs[j] for j in np.flatnonzero(home == k)] for k in (0, 1)}
    optimum = solve(instance).total_tardiness
    result = solve(instance, initial=given, stability=stability)
    assert result.lower_bound <= optimum + 1e-9
    assert result.total_tardiness <= optimum + stability + 1e-9
    assert set(result.moved) == changed(result, given)
    assert len(result.moved) == fewest_moves(instance, home, optimum + stability)


def test_the_status_is_that_of_the_plan_returned(tmp_path):
    instance = Instance([[4, 4], [4, 4], [1, 1]], None, [4, 7, -1])
    given = {"M1": ["1", "2"], "M2": ["3"]}
    assert solve(instance, initial=given, stability=0.5).moved == ("2",)
    for stability in 1, "50%":
        result = solve(
            instance, initial=given, stability=stability, certificate=tmp_path / "c.json"
        )
        assert (result.moved, result.status, result.total_tardiness) == ((), "feasible", 3)
        assert result.gap == pytest.approx(1 / 3, abs=1e-6)
        assert verify(tmp_path / "c.json").total_tardiness == 3


def test_new_jobs_have_not_moved_and_fixed_ones_have():
    instance = Instance([[1, 1]] * 3, None, [9, 9, 9])
    result = solve(instance, initial={"M1": ["1", "2", "gone"]}, fixed={"M2": ["1"]})
    assert result.moved == ("1",)


@pytest.mark.parametrize(
    "options",
    [
        {"stability": 1},
        {"stability": -1, "initial": [[0]]},
        {"stability": "much", "initial": [[0]]},
    ],
)
def test_a_stability_that_means_nothing_is_refused(options):
    with pytest.raises(InputError, match="stability"):
        solve(Instance([[1]], None, [1]), **options)


def test_staying_close_to_a_plan_obeys_the_stop_flag():
    instance = generate(30, 3, "low", 2.5, kind="speeds")
    given = solve(instance, "UR-e").evaluation
    best = solve(instance, "search", iterations=2000).evaluation
    # An array that is read-only would make numba compile the whole search a second time.
    home = given.machine.copy()
    most = (best.total_tardiness + given.total_tardiness) / 2
    space = Space(best.instance)
    assert (
        stay_close(space, best, given, home, most, Control(time_limit=0)).schedule == best.schedule
    )
    assert stay_close(space, best, given, home, most, Control()).schedule != best.schedule

"""Gaps on one instance are to the true optimum, and a heuristic that misbehaves harms no other."""

import dataclasses
import json
import math
import sys

import pytest

from benchmarks.comparison import Comparison, compare
from benchmarks.gaps import Optimum
from benchmarks.trials import Trial
from heuristics.names import HEURISTICS
from milp import pipeline
from milp.options import Options
from tests.oracles import brute_force, schedule_cost
from tests.samples import EXAMPLE_OPTIMUM, awkward, paper_example
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.schedule import Schedule


def all_on_first(instance):
    return [range(instance.num_jobs)] + [[]] * (instance.num_machines - 1)


@pytest.mark.parametrize("kind", ["plain", "weights", "negative due dates"])
def test_gaps_are_to_the_true_optimum(kind):
    instance = awkward(kind, 1)
    optimum = brute_force(instance)
    scores = compare(instance, all_on_first, method="compact").scores
    assert list(scores) == [*HEURISTICS, "all_on_first"]
    for score in scores.values():
        gap = schedule_cost(instance, score.schedule) / optimum - 1
        assert score.gap == score.gap_low == score.gap_high == pytest.approx(gap, abs=1e-6)


def test_an_unproved_optimum_gives_labelled_intervals_around_the_true_gap():
    comparison = compare(paper_example(), method="compact", time_limit=0)
    assert not comparison.optimum.proved
    for score in comparison.scores.values():
        assert score.gap is None
        assert score.gap_low - 1e-6 <= score.total_tardiness / EXAMPLE_OPTIMUM - 1 <= score.gap_high
    assert "unproved" in str(comparison)
    assert "Gap interval" in str(comparison)


def test_a_zero_optimum_has_a_gap_of_zero_or_infinity():
    comparison = compare(Instance([[2, 2], [2, 2]], None, [2, 2]), all_on_first)
    assert comparison.scores["TR-d"].gap == 0
    assert comparison.scores["all_on_first"].gap == math.inf
    printed = json.loads(json.dumps(comparison.to_dict(), allow_nan=False))
    assert float(printed["scores"]["all_on_first"]["gap"]) == math.inf


def test_each_failure_is_that_heuristics_alone():
    def vandal(instance):
        instance.due.flags.writeable = True
        instance.due[:] = 1e9
        return all_on_first(instance)

    failing = {
        "ZeroDivisionError": lambda instance: 1 / 0,
        "SystemExit: 3": lambda instance: sys.exit(3),
        "returned None": lambda instance: None,
        "leaves out job": lambda instance: [[0], [1]],
        "scheduled twice": lambda instance: [range(5), range(5)],
        "list of job indices": lambda instance: "nonsense",
    }
    instance = paper_example(5)
    sound = {"vandal": vandal, "result": lambda i: pipeline.solve(i, Options("TR-p"))}
    scores = compare(instance, failing | sound, method="compact").scores
    for cause in failing:
        assert cause in scores[cause].failure
        assert scores[cause].gap_low is None
    expected = schedule_cost(paper_example(5), all_on_first(instance))
    assert scores["vandal"].total_tardiness == pytest.approx(expected)
    assert scores["result"].total_tardiness == scores["TR-p"].total_tardiness


def test_unnamed_functions_get_distinct_names():
    scores = compare(paper_example(2), [lambda i: all_on_first(i), lambda i: None]).scores
    assert list(scores)[8:] == ["<lambda>", "<lambda> 2"]


def test_a_better_schedule_tightens_the_interval_and_one_below_the_bound_is_an_error():
    instance, schedule = paper_example(2), Schedule([[0], [1]])
    optimum = Optimum(Schedule([[1], [0]]), 12.0, 5.0, "columns", 1.0, 12.0)
    comparison = Comparison.of(
        instance, optimum, {"mine": Trial(0, 10.0, schedule, total_tardiness=10.0)}
    )
    assert comparison.optimum.schedule == schedule
    assert (comparison.scores["mine"].gap_low, comparison.scores["mine"].gap_high) == (0, 1)
    with pytest.raises(InputError, match="disproves"):
        Comparison.of(instance, optimum, {"mine": Trial(0, 4.0, schedule)})


def test_an_interrupted_solve_interrupts_the_comparison(monkeypatch):
    result = pipeline.solve(paper_example(3), Options("TR-p"))
    cut_short = dataclasses.replace(result, stop_reason="interrupt")
    with pytest.raises(KeyboardInterrupt):
        compare(paper_example(3), lambda instance: cut_short, method="compact")
    monkeypatch.setattr(pipeline, "solve", lambda *_: cut_short)
    with pytest.raises(KeyboardInterrupt):
        compare(paper_example(3))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"heuristics": {"tr-p": all_on_first}}, "is taken"),
        ({"heuristics": {"a\nb": all_on_first}}, "printable"),
        ({"heuristics": "TR-p"}, "is a function"),
        ({"method": "search"}, "proves no optimum"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        compare(paper_example(2), **arguments)


@pytest.mark.parametrize(("runs", "seeds"), [(None, [-1, 5]), (3, [5, 6, 7] * 2)])
def test_runs_count_their_seeds_up_and_each_keeps_its_schedule(runs, seeds):
    instance, seen = awkward("plain", 1, jobs=4), []

    def needs_seed(instance, seed):
        seen.append(seed)
        return [range(seed % 4), range(seed % 4, 4)]

    def has_default(instance, seed=-1):
        return needs_seed(instance, seed)

    comparison = compare(instance, [has_default, needs_seed, all_on_first], seed=5, runs=runs)
    assert seen == seeds
    score, printed = comparison.scores["needs_seed"], comparison.to_dict()["scores"]
    costs = [schedule_cost(instance, run.schedule) for run in score.runs or [score]]
    assert score.total_tardiness == pytest.approx(sum(costs) / (runs or 1))
    assert [run["seed"] for run in printed["needs_seed"].get("runs", [])] == seeds[3:]
    assert not {"runs", "seed"} & printed["all_on_first"].keys()
    assert ("worst of 3 runs" in str(comparison)) == bool(runs)

"""The evaluator agrees with hand calculation and the oracle, and refuses bad schedules."""

import pickle

import numpy as np
import pytest

from tests.oracles import schedule_cost
from tests.samples import KINDS, awkward
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule

TWO_JOBS = Instance(
    processing=[[4, 6], [2, None]],
    wear=[[0.5, 0.1], [0.2, None]],
    due=[3, 5],
    weights=[1, 2],
    jobs=["cut", "drill"],
    machines=["old", "new"],
)


def test_a_schedule_checked_by_hand():
    result = evaluate(TWO_JOBS, {"old": ["cut", "drill"]})
    assert result.schedule == Schedule([[0, 1], []])
    assert (result.start.tolist(), result.finish.tolist()) == ([0, 4], [4, 8])
    assert result.performance.tolist() == [1, 0.5]
    assert result.performance_after.tolist() == [0.5, 0.4]
    assert result.tardiness.tolist() == [1, 3]
    assert (result.total_tardiness, result.mean_tardiness, result.num_late) == (7, 3.5, 2)


def test_rounding_alone_makes_no_job_late():
    assert evaluate(Instance([[0.1], [0.2]], None, [0.1, 0.3]), [[0, 1]]).total_tardiness == 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_evaluator_equals_the_oracle(kind):
    instance = awkward(kind, 3, 9, 3)
    machine = instance.processing.argmin(axis=1)
    schedule = [np.flatnonzero(machine == k) for k in range(instance.num_machines)]
    expected = schedule_cost(instance, schedule)
    assert evaluate(instance, schedule).total_tardiness == pytest.approx(expected)


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ([[0], []], "leaves out job 'drill'"),
        ([[0, 1], [0]], "job 'cut' is scheduled twice"),
        ([[0], [1]], "job 'drill' cannot run on machine 'new'"),
        ([[0, 1]], "1 sequences for 2 machines"),
        ([[0, -1], []], "job index -1"),
        ([[0.5], []], "list of job indices"),
        (None, "list of job indices"),
        ({"other": []}, "unknown machine 'other'"),
        ({"old": ["mill"]}, "unknown job 'mill'"),
    ],
)
def test_an_invalid_schedule_is_refused(schedule, message):
    with pytest.raises(InputError, match=message):
        evaluate(TWO_JOBS, schedule)


@pytest.mark.parametrize(
    ("objective", "value"),
    [("tardiness", 3.5), ("late-jobs", 5), ("completion", 7.3), ("makespan", 1.2)],
)
def test_a_schedule_is_valued_by_its_instances_objective(objective, value):
    shop = Instance([[0.1], [0.2], [0.9]], None, [1, 0.3, 0.5], [1, 4, 5], objective=objective)
    assert evaluate(shop, [[0, 1, 2]]).value == pytest.approx(value)
    assert pickle.loads(pickle.dumps(shop.subset([0]))).objective == objective
    assert shop.is_plain
    is_default = shop == shop.replace(objective="tardiness")
    assert shop.format_version == (1 if is_default else 4)

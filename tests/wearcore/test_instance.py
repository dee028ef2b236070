"""Instances, schedules, the evaluator and the generator."""

import pickle

import numpy as np
import pytest

from tests.oracles import schedule_cost
from tests.samples import KINDS, awkward
from wearcore.errors import InputError, SizeError
from wearcore.evaluation import evaluate
from wearcore.generator import PAPER_GRID, generate
from wearcore.instance import Instance
from wearcore.schedule import Schedule

NAN = float("nan")
GOOD = {
    "processing": [[4, 6], [2, None]],
    "wear": [[0.5, 0.1], [0.2, None]],
    "due": [3, 5],
    "weights": [1, 2],
    "jobs": ["cut", "drill"],
    "machines": ["old", "new"],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"processing": [[4, NAN], [2, 1]], "wear": 0}, "job 'cut' on machine 'new'.*NaN"),
        ({"processing": [[4, 6], [-2, None]]}, "job 'drill' on machine 'old': the time is -2"),
        ({"processing": [[4, 6], [None, None]]}, "job 'drill': no machine can run it"),
        ({"processing": [[4, 6], [2]]}, "rows of equal length"),
        ({"processing": [[1e308, 6], [2, None]]}, "job 'cut' on machine 'old': times overflow"),
        ({"wear": [[1, 0], [0, 0]]}, "job 'cut' on machine 'old': the wear is 1"),
        ({"wear": -0.1}, "the wear is -0.1"),
        ({"due": [3, NAN]}, "job 'drill': the due date"),
        ({"due": [3]}, "due has shape"),
        ({"weights": [-1, 1]}, "job 'cut': the weight is -1"),
        ({"jobs": ["a", "a"]}, "duplicate job name 'a'"),
        ({"machines": ["a", " "]}, "machine number 2 has an empty name"),
    ],
)
def test_bad_data_is_refused_with_its_place_and_cause(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**GOOD | change)


def test_wear_that_overflows_is_refused():
    with pytest.raises(InputError, match="overflow under wear"):
        Instance(np.ones((200, 1)), 0.99, np.zeros(200))


def test_the_size_limits():
    with pytest.raises(SizeError, match="5,000"):
        Instance(np.ones((5001, 1)), None, np.zeros(5001))


def test_an_instance_cannot_be_changed():
    times = np.ones((1, 2))
    original = Instance(times, None, [0], eligible=[[True, False]])
    times[0, 0] = 9
    for instance in (original, pickle.loads(pickle.dumps(original))):
        assert instance.processing.tolist() == [[1, np.inf]]
        with pytest.raises(ValueError, match="read-only"):
            instance.due[0] = 1
        with pytest.raises(AttributeError):
            instance.due = None


def test_a_schedule_checked_by_hand():
    result = evaluate(Instance(**GOOD), {"old": ["cut", "drill"]})
    assert result.schedule == Schedule([[0, 1], []])
    assert (result.start.tolist(), result.finish.tolist()) == ([0, 4], [4, 8])
    assert (result.performance.tolist(), result.performance_after.tolist()) == (
        [1, 0.5],
        [0.5, 0.4],
    )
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
        evaluate(Instance(**GOOD), schedule)


def test_the_generator_follows_the_papers_design():
    instance = generate(2000, 5, "high", 3.5, seed=4)
    assert np.unique(instance.processing).tolist() == list(range(1, 100))
    assert (instance.wear.min(), instance.wear.max()) == pytest.approx((0.05, 0.10), abs=1e-3)
    shortest = instance.processing.min(axis=1)
    slack, widest = instance.due - shortest, shortest.mean() * 2000 / (5 * 3.5)
    assert not (slack % 1).any()
    assert 0 <= slack.min() < 0.01 * widest < 0.99 * widest < slack.max() <= widest
    assert len(set(PAPER_GRID)) == 54


def test_the_generator_depends_on_its_arguments_alone():
    assert generate(9, 2, seed=1) == generate(9, 2, seed=1)
    assert generate(9, 2, seed=1) != generate(9, 2, seed=2)
    assert generate(9, 2, replication=1) != generate(9, 2)

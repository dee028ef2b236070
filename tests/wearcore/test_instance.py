"""An instance refuses bad data, naming its place and cause, and cannot be changed afterwards."""

import pickle

import numpy as np
import pytest

from wearcore.errors import InputError, SizeError
from wearcore.instance import Instance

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

"""A copied or unpickled instance, evaluation or result is as immutable as its original."""

import copy
import pickle

import numpy as np
import pytest

import wearsched


def arrays_in(value):
    if isinstance(value, np.ndarray):
        return [value]
    parts = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    # Only an object that has been asked for its shortest changeovers holds them.
    return [a for name, part in parts.items() if name != "_shortest" for a in arrays_in(part)]


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
)
def test_no_array_of_a_copy_can_be_written(duplicate):
    instance = wearsched.generate(4, 2)
    result = wearsched.solve(instance, "TR-p")
    for original in (instance, result.evaluation, result, wearsched.compare(instance)):
        arrays = arrays_in(duplicate(original))
        assert len(arrays) >= 5
        assert all(map(np.array_equal, arrays, arrays_in(original)))
        assert not any(array.flags.writeable for array in arrays)

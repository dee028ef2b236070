"""The oracles ``brute_force`` and ``subset_dp``, with their slow answers kept in a file.

Working those out would take minutes on every run. An answer is filed under a digest of all that it
depends on. So a case that has changed is worked out anew, and is only slow until
``python -m tests.stored_optima`` has written the file again. Run that after any change to what the
oracles compute, too.
"""

import hashlib
import json
import time
from pathlib import Path

import numpy as np
import pytest

from tests import oracles

PATH = Path(__file__).with_suffix(".json")
# All that the oracles read of an instance.
_FIELDS = (
    *("processing", "wear", "due", "weights", "release", "ready", "performance", "service"),
    *("min_performance", "family", "changeover", "set_up_for", "downtime", "objective"),
)
_SECONDS_WORTH_STORING = 0.01

_stored = json.loads(PATH.read_text("utf-8"))
_slow_answers = {}


def brute_force(instance, fixed=None):
    """Return what ``oracles.brute_force`` does, from the file if it is there."""
    start = [list(fixed or ()), sorted(getattr(fixed, "services", ()))]
    return _look_up(_digest(instance, start), lambda: oracles.brute_force(instance, fixed))


def subset_dp(instance):
    """Return what ``oracles.subset_dp`` does, from the file if it is there."""
    return _look_up(_digest(instance), lambda: oracles.subset_dp(instance))


def _digest(instance, *more):
    case = [*(getattr(instance, field) for field in _FIELDS), *more]
    text = json.dumps(case, default=lambda numbers: np.asarray(numbers).tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _look_up(digest, work_out):
    """Return the stored answer. Failing that, work it out, and note it if that was slow."""
    if digest in _stored:
        return _stored[digest]
    began = time.process_time()
    answer = work_out()
    if time.process_time() - began > _SECONDS_WORTH_STORING:
        _slow_answers[digest] = answer
    return answer


def write_file():
    """Run the solver's tests with no answer stored, and store the slow ones if all tests pass."""
    _stored.clear()
    status = pytest.main(["-q", str(PATH.parent / "heuristics"), str(PATH.parent / "milp")])
    if status == pytest.ExitCode.OK:
        PATH.write_text(json.dumps(_slow_answers, indent=0, sort_keys=True) + "\n", "utf-8")
    return status


if __name__ == "__main__":
    # The tests note their answers in the imported module, which is not this one.
    from tests import stored_optima

    raise SystemExit(stored_optima.write_file())

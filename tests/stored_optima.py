"""The answers of ``subset_dp`` for the largest cases, which would take it a minute on every run.

An answer is filed under a digest of its instance. So a case that has changed is worked out anew,
and is only slow until ``python -m tests.stored_optima`` has written the file again.
"""

import functools
import hashlib
import json
from pathlib import Path

from tests.oracles import subset_dp
from tests.samples import KINDS_AND_SHOPS, awkward
from wearfiles.writing.instance_json import instance_json

PATH = Path(__file__).with_suffix(".json")


def largest_cases(kind):
    """Return instances of this kind that are as large as ``subset_dp`` can solve."""
    sizes = [(12, 2), (11, 3), (10, 4)]
    return [awkward(kind, seed, jobs, machines) for seed, (jobs, machines) in enumerate(sizes)]


def stored_optimum(instance):
    """Return what ``subset_dp`` does, from the file if it is there."""
    stored = _read_file().get(_digest(instance))
    return subset_dp(instance) if stored is None else stored


def _digest(instance):
    return hashlib.sha256(instance_json(instance, 3).encode()).hexdigest()[:16]


@functools.cache
def _read_file():
    return json.loads(PATH.read_text("utf-8"))


def _write_file():
    cases = [case for kind in KINDS_AND_SHOPS for case in largest_cases(kind)]
    optima = {_digest(case): subset_dp(case) for case in cases}
    PATH.write_text(json.dumps(optima, indent=1) + "\n", "utf-8")


if __name__ == "__main__":
    _write_file()

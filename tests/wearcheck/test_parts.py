"""A proof in parts adds up bounds on separate jobs, and nothing more."""

import copy

import pytest

from tests.certificates import certify, verdict_on
from wearcore.instance import Instance

# Each machine has two jobs, all due at 0. They cost 2 + 5 on one, and 4 + 9 on the other.
SHOP = Instance(
    [[2, None], [3, None], [None, 4], [None, 5]], None, [0, 0, 0, 0], machines=["A", "B"]
)
WORST_ORDER = {"A": ["2", "1"], "B": ["4", "3"]}  # It costs 22, so it refutes no claim of 21.


@pytest.fixture(scope="module")
def in_parts():
    return certify(SHOP)[1] | {"schedule": WORST_ORDER}


def test_the_parts_add_up_to_the_optimum_and_no_further(in_parts):
    assert in_parts["lower_bound"] == pytest.approx(20)
    assert in_parts["proof"]["parts"][0]["lower_bound"] == pytest.approx(7)
    assert verdict_on(in_parts).valid
    assert "in step" in verdict_on(in_parts | {"lower_bound": 20.001}).reason


def test_a_part_must_prove_its_own_bound(in_parts):
    forged = copy.deepcopy(in_parts) | {"lower_bound": 21}
    forged["proof"]["parts"][0]["lower_bound"] = 8
    assert "in step" in verdict_on(forged).reason


def test_no_job_counts_twice(in_parts):
    proof = in_parts["proof"]
    main_again = proof | {"lower_bound": 12.9}
    for parts in proof["parts"] * 2, [main_again]:
        forged = in_parts | {"lower_bound": 21, "proof": proof | {"parts": parts}}
        assert "named twice" in verdict_on(forged).reason


def test_a_fixed_job_does_not_count_in_a_part(in_parts):
    fixed = {"schedule": {"A": ["2"]}, "services": {}}
    forged = in_parts | {"lower_bound": 21.5, "fixed": fixed}
    assert "or is fixed" in verdict_on(forged).reason


def test_parts_are_certified_after_fixed_jobs():
    shop = Instance([[1, None], *SHOP.processing], None, [0] * 5)
    result, certificate = certify(shop, fixed=[[0], []])
    assert certificate["proof"]["parts"][0]["jobs"] == [1, 2]
    assert verdict_on(certificate).lower_bound == pytest.approx(23) == result.total_tardiness

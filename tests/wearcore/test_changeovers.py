"""The tables of changeovers are right, and copies of an instance share them only where they fit."""

import json
from collections import UserDict

import numpy as np
import pytest

from wearcore import changeovers
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.instance import Instance

MATRIX = {"a": {"b": 9, "c": 1}, "b": {"a": 2, "c": 3}, "c": {"b": 1, "a": 4, "unused": 7}}


def shop(changeover=MATRIX, machines=4):
    return Instance(
        [[1] * machines] * 3, None, [1, 2, 3], family=list("abc"), changeover=changeover
    )


def test_a_matrix_that_machines_share_is_gone_through_as_often_as_one_machines():
    class Counted(UserDict):
        reads = 0

        def __getitem__(self, key):
            self.reads += 1
            return super().__getitem__(key)

    alone, shared = Counted(MATRIX), Counted(MATRIX)
    shop([alone], machines=1)
    instance = shop([shared] * 50, machines=50)
    assert shared.reads == alone.reads
    assert len(instance.changeovers.tables) == 1
    assert json.loads(json.dumps(instance.changeover)) == [MATRIX] * 50


def test_a_copy_checks_no_rule_again_and_keeps_the_tables_if_the_jobs_stay(monkeypatch):
    instance = shop()
    monkeypatch.setattr(changeovers, "_checked_row", None)
    assert instance.replace(due=[5, 5, 5]).changeovers is instance.changeovers
    assert instance.subset([2, 0]).changeovers.tables.tolist() == [[[0, 4], [1, 0], [0, 0]]]


@pytest.mark.parametrize(
    "change",
    [
        {"processing": [[8] * 4] * 3},
        {"eligible": [[1] * 4, [1] * 4, [1, 0, 0, 0]]},
        {"family": ["c", "b", "a"]},
        {"set_up_for": ["b", None, "a", None]},
        {"changeover": 2},
    ],
)
def test_a_changed_copy_has_the_tables_of_a_new_instance(change):
    instance = shop()
    assert instance.changeovers.shortest[0, 0, 1] == 1 + 1 + 1
    copy = instance.replace(**change)
    names = ("processing", "wear", "due", "family", "changeover", "set_up_for")
    new = Instance(**{name: getattr(copy, name) for name in names})
    for name in "tables", "machine_table", "family", "initial_family", "shortest":
        assert np.array_equal(getattr(copy.changeovers, name), getattr(new.changeovers, name))


def test_a_copy_is_refused_what_a_new_instance_would_be():
    with pytest.raises(InputError, match="unknown family 'd'"):
        shop().replace(family=["a", "b", "d"])
    with pytest.raises(InputError, match="must be a finite time"):
        shop(1e200).replace(weights=[1e100, 1, 1])


@pytest.mark.parametrize("time", [-1, True, "1", None, float("nan"), float("inf"), 10**400])
def test_a_faulty_time_is_named_by_its_pair(time):
    with pytest.raises(InputError, match="the changeover from 'b' to 'c' is"):
        shop(MATRIX | {"b": {"a": 2, "c": time}})


@pytest.mark.parametrize("seed", range(10))
def test_the_shortest_changeovers_are_those_that_no_job_in_between_shortens(seed):
    random = np.random.default_rng(seed)
    times, direct = random.integers(0, 9, 40), random.integers(0, 99, (40, 40))
    matrix = {a: dict(enumerate(row)) for a, row in enumerate(direct)}
    instance = Instance(times[:, None], None, times, family=range(40), changeover=matrix)
    expected = direct
    for _ in times:
        expected = np.minimum(
            expected, (expected[:, :, None] + times[:, None] + direct).min(axis=1)
        )
    assert np.array_equal(instance.changeovers.shortest[0, :-1], expected)


def test_families_that_no_changeover_tells_apart_count_as_one():
    colour = {"a": "red", "b": "red", "c": "blue", "d": "blue", "old": "grey"}
    times = {("red", "blue"): 2, ("blue", "red"): 5, ("grey", "red"): 7, ("grey", "blue"): 8}
    changeover = {x: {y: times.get((colour[x], colour[y]), 0) for y in "abcd"} for x in colour}
    instance = Instance(
        [[1]] * 4, None, [0] * 4, family=list("acbd"), changeover=changeover, set_up_for=["old"]
    )
    assert instance.changeovers.family.tolist() == [0, 1, 0, 1]
    assert evaluate(instance, [[1, 0, 2, 3]]).changeover.tolist() == [5, 8, 0, 2]
    assert instance.replace(changeover=3).changeovers.family.tolist() == [0, 1, 2, 3]

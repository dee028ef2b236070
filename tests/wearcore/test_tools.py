"""Tools: each copy is in one place at a time, and machines wait their turn for it."""

import pickle

import numpy as np
import pytest

from tests import oracles
from tests.samples import FLOOR_KINDS, awkward, with_tools
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule
from wearcore.services import with_forced_services


def presses(times, tool, machines=2, **more):
    processing = [[time] * machines for time in times]
    return Instance(processing, None, [0] * len(times), tool=tool, **more)


def test_a_machine_waits_for_the_only_copy_and_then_changes_over():
    shop = presses([6, 6], ["a", "a"], family=["a", "a"], changeover=1, set_up_for=["b", "b"])
    plan = evaluate(shop, [[0], [1]])
    assert plan.tool_wait.tolist() == [0, 7]
    assert plan.available.tolist() == plan.start.tolist() == [1, 8]
    assert evaluate(shop.replace(copies={"a": 2}), [[0], [1]]).start.tolist() == [1, 1]
    assert evaluate(shop.without_tools(), [[0], [1]]).tool_wait.tolist() == [0, 0]


def test_a_machine_keeps_its_copy_for_its_next_job_even_through_a_service():
    plan = evaluate(presses([2, 2, 1], ["a"] * 3, service=3), Schedule([[0, 1], [2]], [1]))
    assert plan.start.tolist() == [0, 5, 7]


def test_machines_are_served_in_the_order_in_which_they_fell_free():
    shop = presses([1, 1, 1], ["a"] * 3, machines=3, ready=[0.5, 0.25, 0.5], service=2)
    assert evaluate(shop, [[0], [1], [2]]).start.tolist() == [1.25, 0.25, 2.25]
    assert evaluate(shop, Schedule([[0], [1], [2]], [1])).start.tolist() == [3.25, 2.25, 4.25]


def test_machines_that_want_each_others_tools_do_not_block_each_other():
    plan = evaluate(presses([1, 1, 3, 1], list("abba")), [[0, 1], [2, 3]])
    assert plan.start.tolist() == [0, 3, 0, 3]


def test_a_mounted_tool_stays_until_its_machine_is_ready_or_has_done_with_it():
    shop = presses([1, 4], ["a", "a"], mounted=[None, "a"], ready=[0, 2])
    assert evaluate(shop, [[0], [1]]).start.tolist() == [6, 2]
    assert evaluate(shop, [[0, 1], []]).start.tolist() == [2, 3]


def random_schedule(instance, rng):
    sequences = [[] for _ in instance.machines]
    services = []
    for job in rng.permutation(instance.num_jobs).tolist():
        machine = rng.choice(np.flatnonzero(instance.eligible[job]))
        sequences[machine].append(job)
        if instance.service[machine] < np.inf and rng.random() < 0.3:
            services.append(job)
    return with_forced_services(instance, Schedule(sequences, services))


@pytest.mark.parametrize("kind", ["identical, no wear", "zero times", *FLOOR_KINDS])
def test_times_are_those_of_a_simulation_and_no_tool_is_in_too_many_places(kind):
    waits = 0
    for seed in range(20):
        instance = with_tools(awkward(kind, seed, jobs=12, machines=2 + seed % 3), seed)
        schedule = random_schedule(instance, np.random.default_rng(seed))
        plan = evaluate(instance, schedule)
        finish, held_from = oracles.times_with_tools(instance, schedule)
        assert plan.finish == pytest.approx(finish, rel=1e-9)
        assert plan.changeover_from == pytest.approx(held_from, rel=1e-9)
        assert (plan.finish >= evaluate(instance.without_tools(), schedule).finish).all()
        for tool, moment in zip(instance.tool, plan.changeover_from, strict=True):
            holding = (plan.changeover_from <= moment) & (moment < plan.finish)
            holding &= np.array(instance.tool) == tool
            assert tool is None or holding.sum() <= instance.copies.get(tool, 1)
        waits += plan.tool_wait.any()
    assert waits >= 10


def test_copies_of_an_instance_keep_the_tools_that_their_jobs_need():
    shop = presses([1, 2, 3], ["a", None, "b"], copies={"a": 2, "b": 3}, mounted=["b", "a"])
    assert pickle.loads(pickle.dumps(shop)) == shop == shop.replace()
    assert shop != shop.replace(copies={"a": 2}) == shop.replace(copies={"a": 2, "b": 1})
    part = shop.subset([1, 2])
    assert (part.tool, part.copies, part.mounted) == ((None, "b"), {"b": 3}, ("b", None))
    assert shop.on_machines([1]).mounted == ("a",)
    assert shop.without_tools() == shop.replace(tool=None) == presses([1, 2, 3], [None] * 3)
    assert [each.format_version for each in (shop, shop.subset([1]))] == [4, 1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"copies": {"a": 0}}, "tool 'a': the count of copies is 0"),
        ({"copies": {"a": 1.5}}, "whole number"),
        ({"copies": {"a": True}}, "whole number"),
        ({"copies": {"a": float("inf")}}, "whole number"),
        ({"copies": {"b": 2}}, "unknown tool 'b'"),
        ({"copies": 2}, "copies must have the form"),
        ({"tool": "a"}, "tool must be a list of 2"),
        ({"mounted": ["a", "a"]}, "machine 'M2': the tool 'a' is mounted on 'M1' too"),
        ({"objective": "speed"}, "unknown objective 'speed': choose from tardiness, late-jobs"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        presses([1, 1], **{"tool": ["a", "a"]} | keywords)

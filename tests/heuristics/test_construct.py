"""TR and UR agree with the paper's worked example, and with a literal reading of its steps."""

import math

import numpy as np
import pytest

from heuristics.construct import PlacementRule, construct, fill_on_time, place_all
from heuristics.names import HEURISTICS, VARIANTS
from heuristics.rules import due_date_weight, job_orders, traffic_index
from tests.oracles import sequence_cost
from tests.samples import KINDS, awkward, paper_example
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.kernels.plan import make_plan, to_schedule
from wearcore.kernels.shop import make_shop

EXAMPLE = paper_example()


def numbered(plan):
    return [[job + 1 for job in jobs] for jobs in to_schedule(plan.jobs, plan.length)]


@pytest.mark.parametrize(
    ("name", "variant", "mean"),
    [
        ("TR-e", "described", 5.443),
        ("TR-e", "published", 5.739),
        ("UR-z", "described", 6.009),
        ("UR-z", "published", 6.526),
    ],
)
def test_the_example(name, variant, mean):
    result = evaluate(EXAMPLE, construct(EXAMPLE, name, variant))
    assert result.mean_tardiness == pytest.approx(mean, abs=5e-4)


def test_published_tr_e_has_the_papers_ten_late_jobs():
    assert evaluate(EXAMPLE, construct(EXAMPLE, "TR-e", "published")).num_late == 10


def test_a_schedule_with_the_papers_ur_z_figures_exists():
    result = evaluate(EXAMPLE, {"M1": [12, 9, 5, 11, 6, 7, 8], "M2": [3, 2, 1, 4, 10]})
    assert (round(result.mean_tardiness, 2), result.num_late) == (6.28, 5)


@pytest.mark.parametrize("published", [False, True])
def test_tr_e_after_five_jobs(published):
    shop = make_shop(EXAMPLE)
    plan = make_plan(shop)
    order = job_orders(EXAMPLE, "e", 0, range(0))[-1][:5]
    place_all(shop, plan, None, order, PlacementRule(by_machine_total=published), Control().flag)
    assert numbered(plan) == [[10, 6, 1], [4, 7]]
    assert plan.at["cost_before"][[0, 1], [3, 2]].sum() == pytest.approx(6.19, abs=5e-3)
    assert [plan.at["time"][0, 3], plan.at["time"][1, 2]] == pytest.approx([20.59, 12.39], abs=5e-3)


def test_ur_z_after_phase_one():
    shop, pending = make_shop(EXAMPLE), np.ones(12, dtype=bool)
    plan = make_plan(shop)
    fill_on_time(shop, plan, None, job_orders(EXAMPLE, "z", 0, range(2)), pending, Control().flag)
    assert numbered(plan) == [[12, 9, 5, 11], [3, 2, 1]]
    assert (np.flatnonzero(pending) + 1).tolist() == [4, 6, 7, 8, 10]


def test_the_traffic_index():
    times = EXAMPLE.processing[:, 0]
    assert due_date_weight(times, EXAMPLE.due, 2) == pytest.approx(0.3917, abs=5e-5)
    assert traffic_index(times, EXAMPLE.due, 2)[2] == pytest.approx(0.27164, abs=1e-5)
    overdue = traffic_index(np.array([2.0, 1.0, np.inf]), np.array([-5.0, 0.0, 9.0]), 2)
    assert overdue.tolist() == [1.0, 0.5, np.inf]


def finish(instance, machine, jobs):
    time, level = 0.0, 1.0
    for job in jobs:
        time += instance.processing[job, machine] / level
        level *= 1 - instance.wear[job, machine]
    return time


def literal(instance, name, variant):
    """The steps as written, evaluating every candidate in full."""
    machines = range(instance.num_machines)
    orders = job_orders(instance, name[-1], 0, machines).tolist()
    sequences, pending = [[] for _ in machines], set(orders[-1])

    def insertions(k, job):
        return [
            [*sequences[k][:at], job, *sequences[k][at:]] for at in range(len(sequences[k]) + 1)
        ]

    unused = list(machines) if name.startswith("UR") else []
    while unused:
        loads = np.where(instance.eligible, instance.processing, 0)[sorted(pending)].sum(axis=0)
        unused.remove(k := max(unused, key=lambda k: loads[k]))
        for job in [job for job in orders[k] if job in pending]:
            on_time = [jobs for jobs in insertions(k, job) if sequence_cost(instance, k, jobs) == 0]
            if on_time:
                sequences[k] = min(on_time, key=lambda jobs: finish(instance, k, jobs))
                pending.remove(job)
    for job in [job for job in orders[-1] if job in pending]:
        candidates = []
        for k in np.flatnonzero(instance.eligible[job]):
            before = sequence_cost(instance, k, sequences[k])
            if (name[:2], variant) == ("TR", "published"):
                before = 0
            at_end_only = (name[:2], variant) == ("UR", "published")
            for jobs in insertions(k, job)[-1 if at_end_only else 0 :]:
                added = round(sequence_cost(instance, k, jobs) - before, 9)
                delay = round(finish(instance, k, jobs) - finish(instance, k, sequences[k]), 9)
                candidates.append((added, delay, instance.wear[job, k], k, jobs))
        *_, k, sequences[k] = min(candidates)
    return tuple(map(tuple, sequences))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", HEURISTICS)
def test_equals_a_literal_implementation(name, variant):
    for seed in range(6):
        drawn, rng = generate(14, 3, "high", 1.5, seed), np.random.default_rng(seed)
        times = drawn.processing + rng.uniform(0, 0.1, (14, 3))
        times[rng.random(14) < 0.3, seed % 3] = math.inf
        instance = Instance(times, drawn.wear, drawn.due, rng.integers(1, 5, 14))
        assert construct(instance, name, variant).sequences == literal(instance, name, variant)


@pytest.mark.parametrize("kind", KINDS)
def test_schedules_are_complete_and_allowed_even_when_stopped(kind):
    stopped = Control()
    stopped.stop("interrupt")
    instance = awkward(kind, 1, 9, 3)
    for name in HEURISTICS:
        for schedule in (construct(instance, name), construct(instance, name, control=stopped)):
            placed = sorted(job for jobs in schedule for job in jobs)
            assert placed == list(range(instance.num_jobs))
            assert all(instance.eligible[list(jobs), k].all() for k, jobs in enumerate(schedule))


def test_ties_follow_the_seed():
    twins = Instance(np.ones((8, 2)), 0.1, np.zeros(8))
    assert construct(twins, "TR-p", seed=1) == construct(twins, "TR-p", seed=1)
    assert len({construct(twins, "TR-p", seed=seed) for seed in range(5)}) > 1

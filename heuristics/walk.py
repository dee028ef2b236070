"""The state of a local search, which its two kinds of step share."""

import math
from typing import NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance
from wearcore.kernels.jit import inlined, subroutine
from wearcore.kernels.plan import Plan, machine_cost, refresh
from wearcore.kernels.random_bits import RandomState, below, random_state, uniform
from wearcore.kernels.shop import SERVICE, Shop

_ROUNDING = 1e-12


class Snapshot(NamedTuple):
    jobs: Ints
    length: Ints
    changed: Bools  # machines on which the plan may differ from it


class Climate(NamedTuple):
    temperature: float
    # The cost of each machine's finishing time. It gives on-time jobs a reason to make room.
    pressure: float
    toll: float = 0.0  # for each job that is away from its usual machine


class Walk(NamedTuple):
    """What a search keeps beside the plan that it changes."""

    fastest: Ints  # for each job, the machines by base time
    choices: Ints  # for each job, how many of those can run it
    machine_of: Ints
    usual: Ints  # a machine for each job, or -1
    buffers: Ints  # two rows of jobs
    undo: Snapshot
    best: Snapshot
    least: Floats  # one entry: the total of ``best``
    random: RandomState


def make_walk(instance: Instance, plan: Plan, key: str) -> Walk:
    machine_of = np.zeros(instance.num_jobs, np.int64)
    for machine, length in enumerate(plan.length):
        jobs = plan.jobs[machine, :length]
        machine_of[jobs[jobs != SERVICE]] = machine
    undo, best = (
        Snapshot(plan.jobs.copy(), plan.length.copy(), np.zeros(len(plan.length), np.bool_))
        for _ in range(2)
    )
    return Walk(
        fastest=np.argsort(instance.processing, axis=1, kind="stable").astype(np.int64),
        choices=instance.eligible.sum(axis=1, dtype=np.int64),
        machine_of=machine_of,
        usual=np.full(instance.num_jobs, -1, np.int64),
        buffers=np.zeros((2, plan.jobs.shape[1]), np.int64),
        undo=undo,
        best=best,
        least=np.array([math.inf]),
        random=random_state(key),
    )


@inlined
def tolerated(walk: Walk, climate: Climate) -> float:
    """The most that the next step may add, as in simulated annealing."""
    return -climate.temperature * math.log(1 - uniform(walk.random))


@inlined
def position_of(plan: Plan, machine: int, job: int) -> int:
    position = 0
    while plan.jobs[machine, position] != job:
        position += 1
    return position


@inlined
def suitable_machine(shop: Shop, walk: Walk, job: int, time: float) -> int:
    """Any machine on which the job takes up to ``time``, or else one of its fastest."""
    machine: int = walk.fastest[job, below(walk.random, walk.choices[job])]
    if shop.time[machine, job] > time:
        machine = walk.fastest[job, below(walk.random, min(3, walk.choices[job]))]
    return machine


@subroutine
def save(plan: Plan, snapshot: Snapshot, machine: int) -> None:
    snapshot.length[machine] = plan.length[machine]
    for position in range(plan.length[machine]):
        snapshot.jobs[machine, position] = plan.jobs[machine, position]


@subroutine
def keep_if_best(plan: Plan, walk: Walk) -> None:
    total = 0.0
    for machine in range(len(plan.length)):
        total += machine_cost(plan, machine)
    if total < walk.least[0] * (1 - _ROUNDING):
        walk.least[0] = total
        for machine in range(len(plan.length)):
            if walk.best.changed[machine]:
                walk.best.changed[machine] = False
                save(plan, walk.best, machine)


@subroutine
def splice(
    shop: Shop, plan: Plan, walk: Walk, machine: int, span: tuple[int, int], jobs: Ints
) -> None:
    """Put ``jobs`` in place of the positions in ``span``."""
    begin, end = span
    row, growth, length = plan.jobs[machine], len(jobs) - (end - begin), plan.length[machine]
    for step in range(length - end if growth else 0):
        position = length - 1 - step if growth > 0 else end + step
        row[position + growth] = row[position]
    for offset, job in enumerate(jobs):
        row[begin + offset] = job
        if job != SERVICE:
            walk.machine_of[job] = machine
    plan.length[machine], walk.best.changed[machine] = length + growth, True
    refresh(shop, plan, machine, begin)

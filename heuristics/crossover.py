"""Crossover: combining two schedules into one that has the cheaper parts of each.

Where a group of machines runs the same jobs between them in both schedules, the group can take its
sequences from either, whatever the other machines do. A shop that falls into independent parts
always has such groups.
"""

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.evaluation import Evaluation, evaluate
from wearcore.objective import costs_by_job
from wearcore.schedule import Schedule


def best_of_both(one: Evaluation, other: Evaluation) -> Evaluation:
    """Return a schedule that takes each group of machines from the one where it costs less.

    It costs no more than either schedule, as long as a machine's cost depends on its jobs alone.
    """
    group = _linked_machines(one.machine, other.machine, one.instance.num_machines)
    saving_in_other = _cost_by_group(one, group) - _cost_by_group(other, group)
    if not (saving_in_other > 0).any():
        return one
    if not (saving_in_other < 0).any():
        return other
    sources = [other if saving_in_other[number] > 0 else one for number in group]
    sequences = [source.schedule[machine] for machine, source in enumerate(sources)]
    services = [
        job
        for source, jobs in zip(sources, sequences, strict=True)
        for job in source.schedule.services.intersection(jobs)
    ]
    return evaluate(one.instance, Schedule(sequences, services))


def _linked_machines(machine_in_one: Ints, machine_in_other: Ints, count: int) -> Ints:
    """Return a group number for each machine, such that each job's two machines share a group."""
    group = np.arange(count)
    for first, second in set(zip(machine_in_one.tolist(), machine_in_other.tolist(), strict=True)):
        group[group == group[second]] = group[first]
    return group


def _cost_by_group(known: Evaluation, group: Ints) -> Floats:
    """Return what a schedule's jobs cost on each group's machines, by group number."""
    return np.bincount(group[known.machine], costs_by_job(known), len(group)).astype(np.float64)

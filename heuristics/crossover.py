"""The best of two schedules, machine by machine."""

import numpy as np

from wearcore.arrays import Floats, Ints
from wearcore.evaluation import Evaluation, evaluate
from wearcore.objective import costs_by_job
from wearcore.schedule import Schedule


def best_of_both(one: Evaluation, other: Evaluation) -> Evaluation:
    """Return a schedule that costs no more than either of two.

    Where some machines run the same jobs between them in both, they can take their sequences from
    either. A shop that falls into independent parts always has such groups.
    """
    group = _linked_machines(one.machine, other.machine, one.instance.num_machines)
    saving = _cost_by_group(one, group) - _cost_by_group(other, group)
    if not (saving > 0).any():
        return one
    if not (saving < 0).any():
        return other
    sources = [other if saving[own] > 0 else one for own in group]
    sequences = [source.schedule[machine] for machine, source in enumerate(sources)]
    services = [
        job
        for source, jobs in zip(sources, sequences, strict=True)
        for job in source.schedule.services.intersection(jobs)
    ]
    return evaluate(one.instance, Schedule(sequences, services))


def _linked_machines(machine_in_one: Ints, machine_in_other: Ints, count: int) -> Ints:
    """Return a group for each machine, such that each job has both its machines in one group."""
    group = np.arange(count)
    for first, second in set(zip(machine_in_one.tolist(), machine_in_other.tolist(), strict=True)):
        group[group == group[second]] = group[first]
    return group


def _cost_by_group(known: Evaluation, group: Ints) -> Floats:
    """Return what the jobs on each group's machines cost."""
    return np.bincount(group[known.machine], costs_by_job(known), len(group)).astype(np.float64)

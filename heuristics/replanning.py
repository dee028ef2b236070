"""Replanning: among schedules that cost little enough, finding one close to an earlier plan.

Each job has a *home* machine: the one that it had in that plan, or -1 if it is new. A job has
*moved* if it has a home and is not on it. The search is simulated annealing, with a penalty for
each moved job.

A *service* is maintenance that restores a machine's full performance.
"""

import itertools

import numpy as np

from heuristics.search import typical_delay_cost
from heuristics.space import Space
from heuristics.tidy import break_ties
from heuristics.ties import TieBreak
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.kernels.shop import identical_machines, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

# Values that differ by at most this share count as equal.
_SAME_VALUE = 1e-12
# There are so many coolings, each in so many stages of one temperature and one penalty.
_COOLINGS = 6
_STAGES = 120
_STEPS_PER_JOB_AND_STAGE = 20
_MOST_STEPS_PER_STAGE = 2_000
# Temperatures and penalties are multiples of the typical cost of a delay.
_WARM_TEMPERATURE = 0.05
_LAST_TEMPERATURE = 1e-4
_FIRST_PENALTY = 0.05
_MOST_PENALTY = 1e3
_PENALTY_GROWTH = 1.25


def stay_close(
    space: Space,
    best: Evaluation,
    earlier: Evaluation,
    home: Ints,
    most_value: float,
    control: Control,
) -> Evaluation:
    """Return a schedule with a value of up to ``most_value``, in which few jobs have moved.

    ``best`` is the best known schedule. ``earlier`` is the earlier plan with any new jobs added,
    and is returned if it is as good. Otherwise, of the schedules found that move equally few jobs,
    the cheapest wins.
    """
    most_value *= 1 + _SAME_VALUE
    if earlier.value <= best.value * (1 + _SAME_VALUE):
        return earlier

    def rank(known: Evaluation) -> tuple[bool, int, float]:
        """Return a key that puts cheap enough schedules first, then fewer moves, then less cost."""
        return known.value > most_value, count_moved(known.machine, home), known.value

    shop = space.shop_within(most_value)
    matched = [] if any(space.fixed) else [with_machines_matched(best, home)]
    found = min(earlier, *matched, best, key=rank)
    for number in range(_COOLINGS):
        if control.stopped:
            return found
        # The coolings start from either side in turn. The first is only a descent.
        start = earlier if number % 2 else found
        hottest = _WARM_TEMPERATURE if number else _LAST_TEMPERATURE
        walker = Walker(space, start.schedule, f"steady/{number}", control, shop=shop, home=home)
        found = min(found, _cool(space, walker, hottest, found, home, most_value), key=rank)
    # On their machines, jobs go back to their earlier order wherever that costs nothing.
    earlier_order = TieBreak(group=np.zeros(len(home), np.int64), rank=earlier.start.copy())
    return break_ties(space, found, earlier_order, control, home=found.machine.copy())


def count_moved(machines: Ints, home: Ints) -> int:
    """Return how many jobs are off their home machine, given the machine that each is on."""
    return int(((machines != home) & (home >= 0)).sum())


def with_machines_matched(best: Evaluation, home: Ints) -> Evaluation:
    """Return the schedule with whole sequences traded among identical machines, so few jobs move.

    The matching is greedy: first comes the sequence and machine that put the most jobs at home.
    """
    instance = best.instance
    sequences = list(best.schedule)
    # The jobs on each machine, by home. The extra column takes those with a home of -1.
    overlap = np.zeros((instance.num_machines, instance.num_machines + 1))
    np.add.at(overlap, (best.machine, home), 1)
    for group in identical_machines(make_shop(instance)):
        free_sources, free_targets = set(group), set(group)
        pairs = sorted(itertools.product(group, group), key=lambda pair: -overlap[pair])
        for source, target in pairs:
            if source in free_sources and target in free_targets:
                sequences[target] = best.schedule[source]
                free_sources.remove(source)
                free_targets.remove(target)
    # Machines that never slow count as identical, though only some may allow a service.
    on_serviceable_machines = (
        job
        for machine, jobs in enumerate(sequences)
        for job in jobs
        if instance.service[machine] < np.inf
    )
    matched = Schedule(sequences, best.schedule.services.intersection(on_serviceable_machines))
    return evaluate(instance, with_sure_services(instance, matched))


def _cool(
    space: Space, walker: Walker, hottest: float, found: Evaluation, home: Ints, most_value: float
) -> Evaluation:
    """Anneal with a penalty for each moved job, and return ``found`` or a schedule that beats it.

    A schedule within ``most_value`` beats it by fewer moved jobs, or else by a lower value. The
    penalty rises while the walker's value is within that limit, and falls while it is not.
    """
    unit = typical_delay_cost(space.shop)
    penalty = _FIRST_PENALTY * unit
    steps = min(_MOST_STEPS_PER_STAGE, _STEPS_PER_JOB_AND_STAGE * found.instance.num_jobs)
    best_rank = count_moved(found.machine, home), found.value
    best_schedule = None
    for temperature in np.geomspace(hottest, _LAST_TEMPERATURE, _STAGES).tolist():
        walker.take_steps(steps, temperature * unit, move_penalty=penalty)
        if walker.value > most_value:
            penalty /= _PENALTY_GROWTH
            continue
        penalty = min(penalty * _PENALTY_GROWTH, _MOST_PENALTY * unit)
        rank = count_moved(walker.machines, home), walker.value
        if rank < best_rank:
            best_rank, best_schedule = rank, walker.schedule
    if best_schedule is None:
        return found
    return space.evaluate_with_services(best_schedule)

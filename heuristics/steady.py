"""Among schedules that cost little enough, finding one that is close to an earlier plan.

Each job has a *usual* machine: the one that it had in that plan, or -1 if it is new.
"""

import itertools

import numpy as np

from heuristics.search import typical_delay_cost
from heuristics.space import Space
from heuristics.tidy import break_ties
from heuristics.ties import Ties
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.kernels.shop import identical_machines, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

_ROUNDING = 1e-12
_COOLINGS = 6
_STAGES = 120
_STEPS_PER_JOB = 20  # in each stage
_MOST_STEPS = 2_000
# As shares of the typical cost of a delay.
_WARM = 0.05
_FROZEN = 1e-4
_FIRST_PENALTY = 0.05
_MOST_PENALTY = 1e3
_PENALTY_GROWTH = 1.25


def steady(
    space: Space, best: Evaluation, given: Evaluation, usual: Ints, most: float, control: Control
) -> Evaluation:
    """Return a schedule that costs up to ``most``, and has few jobs off their usual machine.

    Of those that move equally few, the cheapest wins, and then the one nearest to ``given``.
    """
    most *= 1 + _ROUNDING
    if given.value <= best.value * (1 + _ROUNDING):
        return given

    def rank(known: Evaluation) -> tuple[bool, int, float]:
        return known.value > most, count_moved(known.machine, usual), known.value

    shop = space.shop_within(most)
    matched = [] if any(space.fixed) else [with_machines_matched(best, usual)]
    found = min(given, *matched, best, key=rank)
    for number in range(_COOLINGS):
        if control.stopped:
            return found
        start = given if number % 2 else found
        walker = Walker(space, start.schedule, f"steady/{number}", control, shop=shop, usual=usual)
        hottest = _WARM if number else _FROZEN
        found = min(found, _cool(space, walker, hottest, found, usual, most), key=rank)
    # Jobs go back to their earlier order wherever that costs nothing.
    earlier_order = Ties(np.zeros(len(usual), np.int64), given.start.copy())
    return break_ties(space, found, earlier_order, control, usual=found.machine.copy())


def count_moved(machines: Ints, usual: Ints) -> int:
    """Return how many jobs are off their usual machine."""
    return int(((machines != usual) & (usual >= 0)).sum())


def with_machines_matched(best: Evaluation, usual: Ints) -> Evaluation:
    """Let identical machines trade their whole sequences, the greatest overlaps first."""
    instance = best.instance
    sequences = list(best.schedule)
    overlap = np.zeros((instance.num_machines, instance.num_machines + 1))
    np.add.at(overlap, (best.machine, usual), 1)
    for group in identical_machines(make_shop(instance)):
        sources, targets = set(group), set(group)
        for source, target in sorted(itertools.product(group, group), key=lambda at: -overlap[at]):
            if source in sources and target in targets:
                sequences[target] = best.schedule[source]
                sources.remove(source)
                targets.remove(target)
    serviceable = (
        job for k, jobs in enumerate(sequences) for job in jobs if instance.service[k] < np.inf
    )
    matched = Schedule(sequences, best.schedule.services.intersection(serviceable))
    return evaluate(instance, with_sure_services(instance, matched))


def _cool(
    space: Space, walker: Walker, hottest: float, found: Evaluation, usual: Ints, most: float
) -> Evaluation:
    """Anneal with a penalty for each moved job, and return ``found`` or a steadier schedule.

    The penalty rises while the total is within ``most``, and falls while it is not.
    """
    instance = found.instance
    unit = typical_delay_cost(space.shop)
    penalty = _FIRST_PENALTY * unit
    steps = min(_MOST_STEPS, _STEPS_PER_JOB * instance.num_jobs)
    least = count_moved(found.machine, usual), found.value
    steadiest = None
    for heat in np.geomspace(hottest, _FROZEN, _STAGES).tolist():
        walker.take_steps(steps, heat * unit, move_penalty=penalty)
        if walker.value > most:
            penalty /= _PENALTY_GROWTH
            continue
        penalty = min(penalty * _PENALTY_GROWTH, _MOST_PENALTY * unit)
        reached = count_moved(walker.machines, usual), walker.value
        if reached < least:
            least, steadiest = reached, walker.schedule
    if steadiest is None:
        return found
    return space.completed(steadiest)

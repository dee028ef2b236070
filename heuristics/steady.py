"""Among schedules that cost little enough, finding one that is close to an earlier plan."""

import itertools

import numpy as np

from heuristics.moves import take_moves
from heuristics.walk import Climate, make_walk
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.kernels.plan import make_plan, to_schedule
from wearcore.kernels.shop import identical_machines, make_shop
from wearcore.schedule import Schedule
from wearcore.services import with_sure_services

_ROUNDING = 1e-12
_CYCLES, _STAGES, _MOVES_A_JOB, _MOST_MOVES = 6, 120, 30, 3_000
# As shares of a typical job's weighted time.
_WARM, _FROZEN, _FIRST_TOLL, _TOLL_STEP = 0.05, 1e-4, 0.05, 1.25
_JOBS_TIMED_FOR_ORDER = 400_000


def steady(best: Evaluation, given: Evaluation, usual: Ints, most: float) -> Evaluation:
    """It costs up to ``most``, and has few jobs away from their ``usual`` machine, which may be -1.

    Of those that move equally few, the cheapest wins, and then the one nearest to ``given``.
    """
    most *= 1 + _ROUNDING
    if given.total_tardiness <= best.total_tardiness * (1 + _ROUNDING):
        return given

    def rank(known: Evaluation) -> tuple[bool, int, float]:
        return known.total_tardiness > most, away(known.machine, usual), known.total_tardiness

    found = min(given, with_machines_matched(best, usual), best, key=rank)
    for cycle in range(_CYCLES):
        found = min(
            found, _anneal(given if cycle % 2 else found, found, usual, most, cycle), key=rank
        )
    return _in_order_of(given, found)


def away(machines: Ints, usual: Ints) -> int:
    return int(((machines != usual) & (usual >= 0)).sum())


def with_machines_matched(best: Evaluation, usual: Ints) -> Evaluation:
    """Identical machines trade their whole sequences, the greatest overlaps first."""
    instance, sequences = best.instance, list(best.schedule)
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


def _anneal(
    start: Evaluation, found: Evaluation, usual: Ints, most: float, cycle: int
) -> Evaluation:
    """Moving a job costs a toll, which rises while the total is within ``most``, and else falls."""
    instance, shop, flag = start.instance, make_shop(start.instance), Control().flag
    plan = make_plan(shop, start.schedule)
    walk = make_walk(instance, plan, f"steady/{cycle}")._replace(usual=usual)
    unit = float((shop.weight * shop.time.min(axis=0)).mean()) or 1.0
    toll, least = _FIRST_TOLL * unit, (away(found.machine, usual), found.total_tardiness)
    moves, warmth = min(_MOST_MOVES, _MOVES_A_JOB * instance.num_jobs), _WARM if cycle else _FROZEN
    for heat in np.geomspace(warmth, _FROZEN, _STAGES).tolist():
        take_moves(shop, plan, walk, moves, Climate(heat * unit, 0.0, toll), flag)
        total = float(plan.cost_before[np.arange(len(plan.length)), plan.length].sum())
        toll = min(toll * _TOLL_STEP, 1e3 * unit) if total <= most else toll / _TOLL_STEP
        if total <= most and (reached := (away(walk.machine_of, usual), total)) < least:
            schedule = with_sure_services(instance, to_schedule(plan.jobs, plan.length))
            least, found = reached, evaluate(instance, schedule)
    return found


def _in_order_of(given: Evaluation, found: Evaluation) -> Evaluation:
    """Put neighbours back in their earlier order, wherever that costs nothing."""
    instance, tries, changed = (
        found.instance,
        _JOBS_TIMED_FOR_ORDER // found.instance.num_jobs,
        True,
    )
    ceiling = found.total_tardiness * (1 + _ROUNDING)
    while changed:
        changed = False
        for machine, length in enumerate(map(len, found.schedule)):
            for place in range(length - 1):
                first, second = found.schedule[machine][place : place + 2]
                if tries > 0 and given.start[first] > given.start[second]:
                    sequences, tries = list(map(list, found.schedule)), tries - 1
                    sequences[machine][place : place + 2] = second, first
                    swap = {first: second, second: first}
                    services = (swap.get(job, job) for job in found.schedule.services)
                    trial = evaluate(
                        instance, with_sure_services(instance, Schedule(sequences, services))
                    )
                    if trial.total_tardiness <= ceiling:
                        found, changed = trial, True
    return found

"""Closing the root's gap without branching, where a limited effort is enough."""

import numpy as np

from milp import improve
from milp.columns.master.generation import Generation, Solution
from milp.columns.node import are_identical_without_wear
from milp.columns.pool import Pool
from milp.columns.tree.cover import Listing, cheapest_cover
from milp.columns.tree.dispatch import bytes_a_state, dispatch

_MOST_COLUMNS = 5_000
_MOST_STATES = 1_500_000
_SEARCH_STEPS_A_JOB = 400
_COVER_WORK = 10_000_000
_FIRST_ALLOWANCE = 1e-4  # as a share of the incumbent


def close_gap(generation: Generation, solution: Solution) -> None:
    """Raise the node's bound, and perhaps improve the incumbent."""
    run = generation.goal.run
    _cover_listed_columns(generation, solution)
    if _is_open(generation) and run.options.may_search:
        before = run.upper_bound
        steps = _SEARCH_STEPS_A_JOB * run.instance.num_jobs
        improve.offer_search(run, steps, run.control.remaining / 4)
        if run.upper_bound < before:
            _cover_listed_columns(generation, solution)
    if _is_open(generation) and are_identical_without_wear(generation.goal.shop):
        _dispatch_jobs(generation, solution)


def _is_open(generation: Generation) -> bool:
    return generation.node.bound < generation.goal.cutoff and not generation.goal.control.stopped


def _dispatch_jobs(generation: Generation, solution: Solution) -> None:
    goal, shop = generation.goal, generation.groups.shop
    best = generation.pool.best_jobs(solution.prizes)[0]
    bound = generation.pricers[0].relax(solution.prizes, best, float(solution.floors[0]))
    capacity = min(_MOST_STATES, int(goal.working_memory / bytes_a_state(shop)))
    found = dispatch(shop, bound, goal.budget, capacity, goal.control.flag)
    if found.sequences is not None:
        goal.offer(found.sequences)
    if found.complete:
        generation.raise_bound(found.cost)


def _cover_listed_columns(generation: Generation, solution: Solution) -> None:
    """Widen an allowance on reduced cost, while the list of columns within it stays short.

    A schedule costs the Lagrangian bound plus its columns' reduced costs, none of them negative.
    So one within an allowance of that bound uses only columns within the allowance.
    """
    goal, groups = generation.goal, generation.groups
    base = groups.lagrangian(solution.prizes, solution.floors)
    allowance = _FIRST_ALLOWANCE * goal.run.upper_bound
    while _is_open(generation):
        allowance = min(allowance, goal.budget - base)
        listed = _list_columns(generation, solution, allowance)
        if listed is None:
            return
        goal.run.count("listed_columns", len(listed))
        reduced = np.maximum(0, listed.values(solution.prizes) - solution.floors[listed.group])
        order = np.argsort(reduced, kind="stable")
        listing = Listing(
            listed.jobs[order], listed.group[order], reduced[order], -solution.floors, groups.sizes
        )
        jobs = goal.instance.num_jobs
        cover = cheapest_cover(listing, jobs, allowance, _COVER_WORK, goal.control.flag)
        if cover.columns is not None:
            goal.offer(groups.assign([listed.columns[index] for index in order[cover.columns]]))
        if not cover.complete:
            return
        generation.raise_bound(base + cover.cost)
        if cover.cost < allowance:
            return
        allowance *= 4


def _list_columns(generation: Generation, solution: Solution, allowance: float) -> Pool | None:
    best = generation.pool.best_jobs(solution.prizes)

    def list_all(group: int) -> list[tuple[int, ...]] | None:
        floor, pricer = float(solution.floors[group]), generation.pricers[group]
        return pricer.list_all(solution.prizes, best[group], floor, allowance, _MOST_COLUMNS)

    answers = generation.workers.each(list_all, range(len(best)))
    lists = [found for found in answers if found is not None]
    if len(lists) < len(answers) or sum(map(len, lists)) > _MOST_COLUMNS:
        return None
    listed = Pool(generation.groups.shop, generation.groups.leaders)
    listed.add((group, jobs) for group, found in enumerate(lists) for jobs in found if jobs)
    return listed

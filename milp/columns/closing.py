"""Closing a small gap without branching: list the columns that could close it, and cover."""

import numpy as np

from milp.columns.cover import Listing, cheapest_cover
from milp.columns.generation import Generation, Solution
from milp.columns.pool import Pool
from milp.highs import Mip, solve_mip

MOST_COLUMNS = 5_000
COVER_WORK = 10_000_000
FIRST_ALLOWANCE = 1e-4  # as a share of the incumbent
MIP = 0


def close_gap(generation: Generation, solution: Solution) -> None:
    """Raise the node's bound, and perhaps improve the incumbent, while the lists stay short.

    A schedule costs the Lagrangian bound plus its columns' reduced costs, none of them negative.
    So one within an allowance of that bound uses only columns within the allowance.
    """
    goal, groups = generation.goal, generation.groups
    base = groups.lagrangian(solution.prizes, solution.floors)
    allowance = FIRST_ALLOWANCE * goal.run.upper_bound
    while generation.node.bound < goal.cutoff and not goal.control.stopped:
        allowance = min(allowance, goal.run.upper_bound - base, goal.cutoff - base + 1000 * goal.tolerance)
        listed = _list_columns(generation, solution, allowance)
        if listed is None:
            goal.run.count("listfail")
            return
        goal.run.count("listed_columns", len(listed))
        reduced = np.maximum(0, listed.values(solution.prizes) - solution.floors[listed.group])
        order = np.argsort(reduced, kind="stable")
        listing = Listing(
            listed.jobs[order], listed.group[order], reduced[order], -solution.floors, groups.sizes
        )
        jobs = goal.instance.num_jobs
        cover = cheapest_cover(listing, jobs, allowance, COVER_WORK, goal.control.flag)
        if cover.columns is not None:
            goal.offer(groups.assign([listed.columns[index] for index in order[cover.columns]]))
        if not cover.complete:
            goal.run.count("coverfail")
            if not MIP: return
            lp = listed; lp.add((g, ()) for g in range(len(groups)))
            st, rows = lp.matrix(); rc = (lp.values(solution.prizes) - solution.floors[lp.group]) / allowance * 100; rhs = np.r_[np.ones(jobs), groups.sizes]
            out = solve_mip(Mip(rc, rc * 0, groups.sizes[lp.group] * 1., rc == rc, rhs, rhs, st, rows, np.ones(len(rows))), goal.control, presolve=MIP == 1, settings={"mip_heuristic_run_feasibility_jump": False})
            if out.values is not None: goal.offer(groups.assign([lp.columns[i] for i in np.flatnonzero(out.values > .5)]))
            cover = cover._replace(cost=allowance * min(1, out.bound / 100))
        generation.raise_bound(base + cover.cost)
        if cover.cost < allowance:
            return
        allowance *= 4


def _list_columns(generation: Generation, solution: Solution, allowance: float) -> Pool | None:
    best = generation.pool.best_sequences(solution.prizes)

    def list_all(group: int) -> list[tuple[int, ...]] | None:
        floor, pricer = float(solution.floors[group]), generation.pricers[group]
        return pricer.list_all(solution.prizes, best[group], floor, allowance, MOST_COLUMNS)

    lists = list(generation.map(list_all, range(len(best))))
    if None in lists or sum(map(len, lists)) > MOST_COLUMNS:
        return None
    listed = Pool(generation.groups.shop, generation.groups.leaders)
    listed.add((group, jobs) for group, found in enumerate(lists) for jobs in found if jobs)
    return listed

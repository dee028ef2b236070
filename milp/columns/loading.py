"""Compiling the kernels ahead of a solve, so that no time limit pays for it."""

import functools

from milp.columns.goal import Goal
from milp.columns.node import Groups
from milp.columns.pool import Pool
from milp.columns.pricing.exact import Effort, Pricer
from milp.columns.pricing.labelled import Labelled
from milp.columns.pricing.time_indexed import TimeIndexed
from milp.columns.solve import make_root
from milp.columns.tree.partitioning import cheapest_partition
from milp.columns.tree.subsets import solve_by_subsets
from milp.columns.workers import Workers
from milp.options import Options
from milp.run import Run
from wearcore.free_jobs import FreeJobs
from wearcore.instance import Instance


def load_kernels() -> None:
    """Call each kernel once, which compiles it or loads it from the cache."""
    solve_by_subsets(_goal(1))
    goal = _goal(3)
    flag = goal.control.flag
    duals, starts = goal.hints()
    groups = Groups(goal.shop, make_root(goal))
    pool = Pool(groups)
    labelled = Labelled(goal, groups, pool, Workers(1))
    pool.add(labelled.explore(duals))
    pricer = Pricer(goal.shop, 0, 1e6, 1e3, flag)
    pricer.tables.tunes = True
    pricer.prove(duals, starts.jobs[0], 0.0, 0.0, Effort.of_level(0))
    pricing_bounds = pool.values(duals)[1]
    cheapest_partition(
        labelled.enumerate_columns(duals, pricing_bounds, 1.0, 0)[0],
        duals,
        pricing_bounds,
        1.0,
        0,
        flag,
    )


@functools.cache
def load_time_indexed() -> None:
    """Only shops without wear need these kernels, so the others do not wait for them."""
    goal = _goal(3)
    if network := TimeIndexed.of(goal, Groups(goal.shop, make_root(goal))):
        network.uses(goal.hints()[0])
        network.price(goal.hints()[0])


def _goal(machines: int) -> Goal:
    run = Run(Instance([[time] * machines for time in (2, 3, 4)], None, [1, 1, 1]), Options())
    run.offer_schedule([[0, 1, 2], [], []][:machines])
    return Goal(run, FreeJobs(run.instance))

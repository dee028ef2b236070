"""Calls that reach every kernel of branch and price, so that all are compiled ahead of a solve.

Each call works on a tiny instance, and its result is thrown away.
"""

from collections.abc import Callable

import numpy as np

from milp.bounds.repeats import choose_duals
from milp.columns.goal import Goal
from milp.columns.node import Groups
from milp.columns.pool import Pool
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.pricing.exact import Effort, GroupPricer
from milp.columns.pricing.labelling import LabellingPricer
from milp.columns.pricing.time_indexed import TimeIndexed
from milp.columns.solve import make_root
from milp.columns.subsets import solve_by_subsets
from milp.columns.tree.partitioning import cheapest_partition
from milp.columns.workers import Workers
from milp.options import Options
from milp.run import Run
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop


def kernel_calls(without_wear: bool, with_changeovers: bool) -> list[Callable[[], object]]:
    """Return functions that between them call each kernel which such an instance may need.

    The time-indexed network is only for shops without wear, and layered tables for changeovers.
    """
    goal = _tiny_goal(machines=3)
    groups = Groups(goal.shop, make_root(goal))
    flag = goal.control.flag
    duals, columns = goal.first_duals_and_columns()
    enumeration = Enumeration(groups.members, columns.take(slice(1)), np.zeros(1), flag)
    pricer = GroupPricer(goal.shop, machine=0, label_memory=1e6, table_memory=1e3, flag=flag)
    pricer.tables.is_tuning = True
    calls: list[Callable[[], object]] = [
        lambda: cheapest_partition(
            enumeration.allowed_by(groups), duals, np.zeros(1), gap=1.0, work=0, flag=flag
        ),
        lambda: list(solve_by_subsets(_tiny_goal(machines=1))),
        lambda: LabellingPricer(goal, groups, Pool(groups), Workers(1)).price_quickly(duals),
        lambda: pricer.enumerate_columns(
            duals, columns.jobs[0], pricing_bound=0.0, gap=1.0, effort=Effort.of_level(0)
        ),
    ]
    if without_wear and (network := TimeIndexed.for_root(goal, groups)):
        calls.insert(0, lambda: (network.relaxed_best_path(duals), network.price_quickly(duals)))
    if with_changeovers:
        calls.append(_fill_layered_table)
    return calls


def _fill_layered_table() -> None:
    """Take one step of the repeat bound on two jobs of different families, to load its kernels."""
    instance = Instance([[2], [3]], None, [1, 1], family=["a", "b"], changeover=1)
    known = evaluate(instance, [[0, 1]])
    next(choose_duals(known, make_shop(instance), [[0]], Control().flag))


def _tiny_goal(machines: int) -> Goal:
    """Return the goal of proving three late jobs on up to three identical machines without wear."""
    instance = Instance([[time] * machines for time in (2, 3, 4)], None, [1, 1, 1])
    run = Run(instance, Options())
    run.offer_schedule([[0, 1, 2], [], []][:machines])
    return Goal(run, FreeJobs(run.instance))

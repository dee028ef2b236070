"""A call of each kernel of this method, for compiling it ahead of a solve."""

from collections.abc import Callable

import numpy as np

from milp.bounds.repeats import choose_duals
from milp.columns.goal import Goal
from milp.columns.node import Groups
from milp.columns.pool import Pool
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.pricing.exact import Effort, Pricer
from milp.columns.pricing.labelled import Labelled
from milp.columns.pricing.time_indexed import TimeIndexed
from milp.columns.solve import make_root
from milp.columns.tree.partitioning import cheapest_partition
from milp.columns.tree.subsets import solve_by_subsets
from milp.columns.workers import Workers
from milp.options import Options
from milp.run import Run
from wearcore.control import Control
from wearcore.evaluation import evaluate
from wearcore.free_jobs import FreeJobs
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop


def kernel_calls(without_wear: bool, with_changeovers: bool) -> list[Callable[[], object]]:
    """Return the calls, leaving out the network and the layered tables where they cannot apply."""
    goal = _goal(3)
    groups, flag, (duals, starts) = (
        Groups(goal.shop, make_root(goal)),
        goal.control.flag,
        goal.hints(),
    )
    enumeration = Enumeration(groups.members, starts.take(slice(1)), np.zeros(1), flag)
    pricer = Pricer(goal.shop, 0, 1e6, 1e3, flag)
    pricer.tables.tunes = True
    calls: list[Callable[[], object]] = [
        lambda: cheapest_partition(enumeration.within(groups), duals, np.zeros(1), 1.0, 0, flag),
        lambda: list(solve_by_subsets(_goal(1))),
        lambda: Labelled(goal, groups, Pool(groups), Workers(1)).explore(duals),
        lambda: pricer.enumerate_columns(duals, starts.jobs[0], 0.0, 1.0, Effort.of_level(0)),
    ]
    if without_wear and (network := TimeIndexed.of(goal, groups)):
        calls.insert(0, lambda: (network.uses(duals), network.explore(duals)))
    if with_changeovers:
        calls.append(_use_layers)
    return calls


def _use_layers() -> None:
    instance = Instance([[2], [3]], None, [1, 1], family=["a", "b"], changeover=1)
    known = evaluate(instance, [[0, 1]])
    next(choose_duals(known, make_shop(instance), [[0]], Control().flag))


def _goal(machines: int) -> Goal:
    run = Run(Instance([[time] * machines for time in (2, 3, 4)], None, [1, 1, 1]), Options())
    run.offer_schedule([[0, 1, 2], [], []][:machines])
    return Goal(run, FreeJobs(run.instance))

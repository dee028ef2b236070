"""Restricting a node to the columns within its gap, and closing it where they are few.

A schedule costs the Lagrangian bound plus its columns' reduced costs, none of them negative. So one
within a gap of that bound uses only columns within the gap.
"""

import math

from milp.columns.master.generation import Generation, Solution
from milp.columns.node import ColumnSet, Step
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.proof import plain_step
from milp.columns.tree.partitioning import cheapest_partition
from milp.tuning import Enumerating


class Enumerator:
    """Labelling is tried only at the nodes whose gap is near what earlier attempts reached."""

    def __init__(self) -> None:
        self._reach, self._failures = math.inf, 0

    def partition_few(self, generation: Generation, solution: Solution) -> None:
        """Widen the gap while the columns are few and easily found. Most small gaps close."""
        goal, level = generation.goal, max(Enumerating.QUICK_LEVEL, generation.pricing.level)
        gap = goal.budget - solution.bound
        if level > Enumerating.FULL_LEVEL and gap > Enumerating.WIDE_GAP * goal.run.upper_bound:
            # Pricing alone was costly, so no enumeration will span such a gap. Branch first.
            self._reach = gap / 4
            return
        asked = max(Enumerating.FIRST_GAP * goal.run.upper_bound, gap / 64)
        while generation.is_open:
            gap = goal.budget - solution.bound
            columns, reached, log = generation.restricted(solution, min(asked, gap), level)
            if reached <= 0 and level >= Enumerating.FULL_LEVEL:
                self._reach = gap / 4
            if not _partition(generation, solution, columns, reached, log) or reached < asked:
                return
            asked *= 4

    def restrict(self, generation: Generation, solution: Solution) -> ColumnSet | None:
        """Give the node the columns within its gap, if they can all be found.

        Return those found, if they span only a part of the gap and are too many to partition.
        """
        node, gap = generation.node, generation.goal.budget - solution.bound
        if not generation.is_open or (node.column_set is None and gap > self._reach):
            self._reach *= 1.1
            return None
        level = max(Enumerating.FULL_LEVEL, generation.pricing.level + 1)
        level += self._failures // Enumerating.FAILURES_A_LEVEL
        columns, reached, log = generation.restricted(solution, gap, level)
        if reached >= gap:
            node.column_set, node.steps = columns, log
        else:
            self._reach, self._failures = max(1.3 * reached, gap / 4), self._failures + 1
        is_solved = _partition(generation, solution, columns, reached, log)
        return columns if 0 < reached < gap and not is_solved else None


def _partition(
    generation: Generation, solution: Solution, columns: ColumnSet, gap: float, log: list[Step]
) -> bool:
    """Solve the set partitioning problem over an enumeration. False if that is too much work."""
    goal, duals = generation.goal, solution.duals
    if (
        not isinstance(columns, Enumeration)
        or len(columns.cost) > Enumerating.MOST_COLUMNS
        or gap <= 0
    ):
        return False
    work, flag = Enumerating.PARTITION_WORK, goal.control.flag
    found = cheapest_partition(
        columns, duals, solution.priced.pricing_bounds, gap, work, flag, generation.node.penalty
    )
    if found.columns is not None:
        goal.offer(generation.groups.assign(found.columns))
    if found.complete:
        bound = solution.bound + found.cost
        goal.log(log, plain_step(bound, (), rule="partition", duals=duals.tolist()))
        generation.raise_bound(bound)
    return found.complete

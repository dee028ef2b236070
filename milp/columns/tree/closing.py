"""Closing a node's gap by enumeration: listing the columns within it, and partitioning the jobs.

A schedule costs the node's Lagrangian bound plus the *reduced costs* of its columns, and none of
those is negative. So a schedule within some *gap* of that bound uses only columns whose reduced
costs are within the gap. If those are few, *set partitioning* finds the cheapest way to cover each
job once with them, which settles all such schedules. If they are many, they can still become the
node's *column set*, which makes pricing cheap in its subtree.

The node's own gap reaches from its bound to the goal's cost ceiling. Columns are listed by
*labelling*, at some *level* of effort, unless the node already has a column set to take them from.
"""

import math

from milp.columns.master.generation import ColumnGeneration, Solution
from milp.columns.node import ColumnSet, ProofStep
from milp.columns.pricing.enumeration import Enumeration
from milp.columns.proof import plain_step
from milp.columns.tree.partitioning import cheapest_partition
from milp.tuning import Enumerating

# At the root, the first enumeration spans at least this share of the gap, and each is this many
# times wider than the last.
_FIRST_SHARE_OF_GAP = 1 / 64
_WIDENING = 4
# After a failure, the next gap to try is this share of the one that failed, or this many times
# what was reached if that is more. It grows by the last factor with each node that is passed over.
_RETRY_SHARE_OF_GAP = 1 / 4
_RETRY_BEYOND_REACHED = 1.3
_RETRY_GROWTH = 1.1


class Enumerator:
    """Enumerates at the nodes of one tree, and learns from failures which gaps are too wide."""

    def __init__(self) -> None:
        self._widest_gap_to_try = math.inf
        self._failures = 0

    def partition_small_gaps(self, generation: ColumnGeneration, solution: Solution) -> None:
        """Enumerate and partition wider and wider parts of the gap, for as long as that is quick.

        This closes most small gaps. Each success raises the node's bound, or finds the optimum.
        """
        goal = generation.goal
        level = max(Enumerating.QUICK_LEVEL, generation.pricing.effort_level)
        gap = goal.cost_ceiling - solution.bound
        if level > Enumerating.FULL_LEVEL and gap > Enumerating.WIDE_GAP * goal.run.upper_bound:
            # Pricing alone was costly, so no enumeration will span such a gap. Branch first.
            self._widest_gap_to_try = _RETRY_SHARE_OF_GAP * gap
            return
        asked = max(Enumerating.FIRST_GAP * goal.run.upper_bound, _FIRST_SHARE_OF_GAP * gap)
        while generation.is_open:
            gap = goal.cost_ceiling - solution.bound
            columns, reached, log = generation.columns_within(solution, min(asked, gap), level)
            if reached <= 0 and level >= Enumerating.FULL_LEVEL:
                self._widest_gap_to_try = _RETRY_SHARE_OF_GAP * gap
            is_solved = _solve_partitioning(generation, solution, columns, reached, log)
            if not is_solved or reached < asked:
                return
            asked *= _WIDENING

    def enumerate_whole_gap(
        self, generation: ColumnGeneration, solution: Solution
    ) -> ColumnSet | None:
        """Make the columns within its gap the node's column set, if they can all be found.

        Those found are partitioned if they are few. If they span only a part of the gap and are too
        many for that, they are returned, since they may still hold a better schedule.
        """
        node = generation.node
        gap = generation.goal.cost_ceiling - solution.bound
        is_too_wide = node.column_set is None and gap > self._widest_gap_to_try
        if not generation.is_open or is_too_wide:
            self._widest_gap_to_try *= _RETRY_GROWTH
            return None
        level = max(Enumerating.FULL_LEVEL, generation.pricing.effort_level + 1)
        level += self._failures // Enumerating.FAILURES_PER_LEVEL
        columns, reached, log = generation.columns_within(solution, gap, level)
        if reached >= gap:
            node.column_set = columns
            node.proof_steps = log
        else:
            self._widest_gap_to_try = max(
                _RETRY_BEYOND_REACHED * reached, _RETRY_SHARE_OF_GAP * gap
            )
            self._failures += 1
        is_solved = _solve_partitioning(generation, solution, columns, reached, log)
        return columns if 0 < reached < gap and not is_solved else None


def _solve_partitioning(
    generation: ColumnGeneration,
    solution: Solution,
    columns: ColumnSet,
    gap: float,
    log: list[ProofStep],
) -> bool:
    """Seek the best schedule within ``gap`` among some columns. Return whether the search finished.

    Any schedule found is offered. A finished search raises the node's bound, and is noted in the
    certificate's ``log``. Nothing is tried unless the columns are a short list.
    """
    if not isinstance(columns, Enumeration):
        return False
    if len(columns.cost) > Enumerating.MOST_COLUMNS or gap <= 0:
        return False
    goal = generation.goal
    found = cheapest_partition(
        columns,
        solution.duals,
        solution.priced.pricing_bounds,
        gap,
        Enumerating.PARTITION_WORK,
        goal.control.flag,
        generation.node.leave_out_cost,
    )
    if found.columns is not None:
        goal.offer_schedule(generation.groups.assign_machines(found.columns))
    if found.complete:
        bound = solution.bound + found.cost
        step = plain_step(bound, cases=(), rule="partition", duals=solution.duals.tolist())
        goal.log_step(log, step)
        generation.raise_bound(bound)
    return found.complete

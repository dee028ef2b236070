"""Listing a node's columns by reduced cost, and closing its gap where the list is short."""

import math

from milp.columns.master.generation import Generation, Solution
from milp.columns.pricing.listing import Listing
from milp.columns.tree.cover import cheapest_cover

_MOST_COLUMNS_TO_COVER, _MOST_COLUMNS_TO_PAIR = 10_000, 5_000_000
_COVER_WORK = 5_000_000
_FIRST_ALLOWANCE, _WIDE_GAP = 1e-4, 0.02  # as shares of the incumbent
_QUICK_LEVEL, _LISTING_LEVEL, _FAILURES_A_LEVEL = 2, 4, 3


def cover(generation: Generation, solution: Solution, listing: Listing, allowance: float) -> bool:
    """Search a list of all the columns within ``allowance``. False if that is too much work."""
    goal = generation.goal
    most = _MOST_COLUMNS_TO_PAIR if len(goal.shop.time) == 2 else _MOST_COLUMNS_TO_COVER
    if len(listing.cost) > most or not generation.is_open:
        return False
    prizes, floors, flag = solution.prizes, solution.floors, goal.control.flag
    found = cheapest_cover(listing, prizes, floors, allowance, _COVER_WORK, flag)
    if found.columns is not None:
        goal.offer(generation.groups.assign(found.columns))
    if found.complete:
        generation.raise_bound(solution.bound + found.cost)
    return found.complete


class Lister:
    """Lists columns at the nodes whose gap is near what earlier attempts reached."""

    def __init__(self, level: int = _LISTING_LEVEL) -> None:
        self._reach, self._failures, self._level = math.inf, 0, level

    def cover_few(self, generation: Generation, solution: Solution) -> None:
        """Widen the allowance while the list is short and easily made. Most small gaps close."""
        goal, level = generation.goal, max(_QUICK_LEVEL, generation.labelled.level)
        gap = goal.budget - solution.bound
        if level > _LISTING_LEVEL and gap > _WIDE_GAP * goal.run.upper_bound:
            # Pricing alone was costly, so no list will span such a gap. Branching narrows it first.
            self._reach = gap / 4
            return
        allowance = max(_FIRST_ALLOWANCE * goal.run.upper_bound, gap / 64)
        while generation.is_open:
            gap = goal.budget - solution.bound
            allowance = min(allowance, gap)
            listing, reached = _list(generation, solution, allowance, level)
            if reached <= 0 and level >= _LISTING_LEVEL:
                self._reach = gap / 4
            if reached <= 0 or not cover(generation, solution, listing, reached):
                return
            if reached < allowance or allowance >= gap:
                return
            allowance *= 4

    def attempt(self, generation: Generation, solution: Solution) -> tuple[Listing, float] | None:
        """A list, and the cost below which no schedule of the node needs any other column."""
        budget = generation.goal.budget
        gap = budget - solution.bound
        if gap > self._reach or not generation.is_open:
            self._reach *= 1.1
            return None
        level = max(self._level, generation.labelled.level + 1)
        level += self._failures // _FAILURES_A_LEVEL
        listing, reached = _list(generation, solution, gap, level)
        if reached >= gap:
            return listing, budget
        self._reach, self._failures = max(1.3 * reached, gap / 4), self._failures + 1
        return (listing, solution.bound + reached) if reached > 0 else None


def _list(
    generation: Generation, solution: Solution, allowance: float, level: int
) -> tuple[Listing, float]:
    listed = generation.labelled.list_all(solution.prizes, solution.floors, allowance, level)
    generation.goal.run.count("listed_columns", len(listed[0].cost))
    return listed

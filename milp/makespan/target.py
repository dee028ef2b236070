"""The target of a proof of the least makespan: a deadline just below the best makespan so far.

If no schedule ends by that deadline, the best one is optimal, or within the gap that was asked for.
"""

import math

from milp.result import OPTIMALITY_GAP
from milp.run import Run
from milp.whole_numbers import has_whole_costs

# Whole numbers well below this are told apart despite rounding errors.
_LARGEST_WHOLE = 1e9


class Target:
    """Says which deadlines matter to a run, and which bound each one gives once it is refuted."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._has_whole_times = run.may_round_up and has_whole_costs(run.instance)

    @property
    def is_whole(self) -> bool:
        """Whether every makespan that matters is a whole number."""
        return self._has_whole_times and self._run.upper_bound < _LARGEST_WHOLE

    @property
    def deadline(self) -> float:
        """The time that ends the run, once it is shown that no schedule ends by it."""
        gap = max(self._run.options.gap - OPTIMALITY_GAP, OPTIMALITY_GAP / 2)
        sufficient_bound = self._run.upper_bound * (1 - gap)
        return math.ceil(sufficient_bound) - 1 if self.is_whole else sufficient_bound

    def bound_after(self, deadline: float) -> float:
        """Return the lower bound that holds if no schedule ends by this deadline."""
        return math.floor(deadline) + 1 if self.is_whole else deadline

    def rounded_up(self, bound: float) -> float:
        """Return a lower bound, rounded up where that is valid."""
        return math.ceil(bound) if self.is_whole and math.isfinite(bound) else bound

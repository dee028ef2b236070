"""Keeping the schedule and the bound useful while a long proof is under way."""

import math
from collections.abc import Iterator

from milp import improve
from milp.bounds.lateness import offer_lateness_bound
from milp.columns.master.generation import Generation, Solution
from milp.columns.tree.subsets import expected_seconds, solve_by_subsets
from milp.result import relative_gap
from milp.run import Run

# Most proofs end sooner, and would only be slowed by further search.
_FIRST_PAUSE_SECONDS, _PATIENCE_SECONDS = 1.0, 3.0
# Shares of the time so far, and of the whole limit for the last search.
_SEARCH_SHARE, _BOUND_SHARE, _POLISH_SHARE, _LAST_SHARE = 0.15, 0.1, 0.1, 0.15
# A root that is still far from closed by this share of the limit will not close in the rest.
_HOPELESS_SHARE = 0.45
_POLISH_STEPS_A_JOB = 40
_NOTICEABLE_GAP, _LEAST_NEED = 0.01, 0.15


class Anytime:
    """Pauses the proof at doubling intervals. ``refinements`` improves a bound at each step."""

    def __init__(self, run: Run, refinements: Iterator[object]) -> None:
        self._run, self._control, self._refinements = run, run.control, refinements
        self._next = run.control.elapsed + min(_FIRST_PAUSE_SECONDS, run.control.remaining / 10)
        self._polished, self._probe_level, self._tried_subsets = 0.0, 0, False
        if run.options.certify:
            self._probe_level, self._tried_subsets = 1, True

    def attend(self, generation: Generation) -> None:
        run, control = self._run, self._control
        began = control.elapsed
        # The subset DP starts once the proof has taken about as long as that would.
        if not self._tried_subsets and began > expected_seconds(generation.goal):
            self._tried_subsets = True
            solve_by_subsets(generation.goal)
        if began < self._next or control.stopped:
            return
        at_root = generation.node.depth == 0
        far = at_root and generation.column_set is None and self._need == 1
        if far:
            self._raise_bound(generation)
        last = (_HOPELESS_SHARE if far else 1 - _LAST_SHARE) * run.options.time_limit
        # The root's LP often gives the optimum, which search could only match.
        early = at_root and began < min(_PATIENCE_SECONDS, control.remaining / 4)
        if run.options.may_search and not early:
            seconds = control.remaining if began >= last else _SEARCH_SHARE * began
            improve.offer_search(run, None, self._need * seconds)
        self._next = math.inf if began >= last else min(2 * control.elapsed, last)

    def polish(self, generation: Generation, solution: Solution) -> None:
        """Round an LP solution and improve it, unless that has had its share of the time."""
        run, began = self._run, self._control.elapsed
        affordable = self._polished < _POLISH_SHARE * self._need * began
        if affordable and generation.is_open and run.options.may_search:
            rounded = generation.goal.complete(generation.groups.assign(solution.columns))
            improve.offer_polished(run, rounded, _POLISH_STEPS_A_JOB * run.instance.num_jobs)
            self._polished += self._control.elapsed - began

    @property
    def _need(self) -> float:
        """Within a small gap, there is little to gain."""
        gap = relative_gap(self._run.upper_bound, self._run.lower_bound)
        return min(1.0, _LEAST_NEED + gap / _NOTICEABLE_GAP)

    def _raise_bound(self, generation: Generation) -> None:
        began = self._control.elapsed
        if next(self._refinements, None) is not None:
            return
        if self._probe_level == 0:
            offer_lateness_bound(self._run, _BOUND_SHARE * began / 2)
        elif generation.labelled.level == 0:
            generation.probe(self._probe_level)
        self._probe_level += (
            self._control.elapsed - began < _BOUND_SHARE * began or self._probe_level == 0
        )

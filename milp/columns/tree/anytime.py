"""Keeping the bound and the schedule useful while a long proof is under way."""

from milp import improve
from milp.bounds.lateness import offer_lateness_bound
from milp.columns.master.generation import Generation
from milp.run import Run

_FIRST_PAUSE_SECONDS = 0.5
# Most proofs end sooner, and would only be slowed by further search.
_LONG_SECONDS = 4.0


class Anytime:
    """Pauses the proof at growing intervals, for a fixed share of the time so far."""

    def __init__(self, run: Run) -> None:
        self._run, self._control = run, run.control
        self._began = run.control.elapsed
        self._next = min(_FIRST_PAUSE_SECONDS, run.control.remaining / 10)
        self._paused, self._level = False, 0

    def attend(self, generation: Generation) -> None:
        run, control = self._run, self._control
        spent = control.elapsed - self._began
        if spent < self._next or control.stopped:
            return
        first, self._paused = not self._paused, True
        at_root = generation.node.depth == 0
        if at_root and (first or spent > _LONG_SECONDS):
            offer_lateness_bound(run, spent / 20)
        if at_root and not first:
            generation.probe(self._level)
            self._level += control.elapsed - self._began < 1.03 * spent
        if spent > _LONG_SECONDS and run.options.may_search:
            improve.offer_search(run, None, spent / 10)
        self._next = 2 * (control.elapsed - self._began)

"""Keeping the bound and the schedule useful while a long proof is under way."""

from milp import improve
from milp.columns.generation import Generation
from milp.run import Run

_FIRST_PAUSE_SECONDS = 0.5
# Most proofs end sooner, and would only be slowed by further search.
_SEARCH_AFTER_SECONDS = 4.0


class Anytime:
    """Pauses the proof at growing intervals, for a fixed share of the time so far."""

    def __init__(self, run: Run) -> None:
        self._run, self._control = run, run.control
        self._began = run.control.elapsed
        self._next = min(_FIRST_PAUSE_SECONDS, run.control.remaining / 10)
        self._level = -1

    def attend(self, generation: Generation) -> None:
        run, control = self._run, self._control
        spent = control.elapsed - self._began
        if spent < self._next or control.stopped:
            return
        if self._level < 0:
            improve.offer_lateness_bound(run, spent / 20)
            self._level = 0
        elif generation.node.depth == 0:
            generation.probe(self._level)
            self._level += control.elapsed - self._began < 1.03 * spent
        if spent > _SEARCH_AFTER_SECONDS and run.options.improve_start and run.options.warm_start:
            improve.offer_search(run, None, spent / 10)
        self._next = 2 * (control.elapsed - self._began)

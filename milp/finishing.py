"""Ending a run: choosing the schedule to return among those that are as good as its best."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from heuristics.names import HEURISTICS
from heuristics.space import Space
from heuristics.steady import steady
from heuristics.tidy import tidy, with_useful_services
from milp.options import Options
from milp.result import Progress
from milp.run import Run
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate

# Staying near an initial schedule gets this share of the time limit, up to so many seconds.
_STEADYING_SHARE = 0.1
_LONGEST_STEADYING = 3.0
# The last touches get at least this many seconds, even past the time limit.
_GRACE = 0.25


class Earlier(NamedTuple):
    """The user's initial schedule, completed, with each job's machine in it. A new job has -1."""

    plan: Evaluation
    usual: Ints


class Finishing:
    """Gives a run's best schedule its last touches, in a ``space`` with the true due dates.

    The run must go by ``options``, which leave time for that.
    """

    def __init__(self, space: Space, options: Options, earlier: Earlier | None) -> None:
        self._space = space
        self._earlier = earlier
        self._reserve = 0.0
        if earlier is not None:
            self._reserve = min(_STEADYING_SHARE * options.time_limit, _LONGEST_STEADYING)
        self.options = dataclasses.replace(options, time_limit=options.time_limit - self._reserve)

    def after(
        self, run: Run, solve: Callable[[], None], report: Callable[[Progress], None]
    ) -> Evaluation:
        """Call ``solve`` under the run's time limit, and return the schedule to hand over."""
        run.control.supervise(solve, lambda: report(run.progress()))
        is_interrupted = run.control.reason == "interrupt"
        time_left = 0.0 if is_interrupted else run.control.remaining + self._reserve
        control = Control(max(_GRACE, time_left))
        chosen: list[Evaluation] = []
        control.supervise(
            lambda: chosen.append(self._choose(run, control)), lambda: report(run.progress())
        )
        if control.reason == "interrupt":
            run.control.stop("interrupt")
        run.offer_schedule(chosen[0].schedule)
        return chosen[0]

    def _choose(self, run: Run, control: Control) -> Evaluation:
        """Return a schedule that is near the initial one, or else a tidy one."""
        space = self._space
        best = run.best
        assert best is not None
        if best.instance is not space.instance:
            best = evaluate(space.instance, best.schedule)
        best = with_useful_services(space, best, control)
        if self.options.method in HEURISTICS or self.options.time_limit == 0:
            return best
        if self._earlier is None:
            chosen = tidy(space, best, control)
        else:
            total = run.with_fixed_jobs(best.value)
            most = run.without_fixed_jobs(total + self.options.leeway(total))
            chosen = steady(space, best, *self._earlier, max(most, best.value), control)
        return with_useful_services(space, chosen, control)

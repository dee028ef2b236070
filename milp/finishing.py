"""The end of a run: choosing which schedule to return.

Many schedules are as good as the best one found. If the user gave an initial schedule, the choice
is one that moves few jobs to other machines, and the option ``stability`` lets it cost a little
more. Otherwise it is a tidy one, which a planner would rather have.

A *service* is maintenance that restores a machine's full performance.
"""

import dataclasses
from collections.abc import Callable

from heuristics.names import HEURISTICS
from heuristics.replanning import stay_close
from heuristics.space import Space
from heuristics.tidy import tidy, with_useful_services
from milp.initial import InitialPlan
from milp.options import Options
from milp.result import Report
from milp.run import Run
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate

# With an initial schedule, this share of the time limit is reserved for moving back towards it.
_RESERVED_SHARE = 0.1
_MOST_RESERVED_SECONDS = 3.0
# The choice always gets this long, even past the time limit.
_GRACE_SECONDS = 0.25


class Finishing:
    """Runs a solve under its time limit, and then chooses the schedule to return.

    ``space`` holds the schedules to choose from, with the user's own due dates. The run must be
    made with ``run_options``, whose time limit leaves time for the choice.
    """

    def __init__(self, space: Space, options: Options, initial: InitialPlan | None) -> None:
        self._space = space
        self._initial = initial
        reserved = 0.0
        if initial is not None:
            reserved = min(_RESERVED_SHARE * options.time_limit, _MOST_RESERVED_SECONDS)
        self._reserved_seconds = reserved
        self.run_options = dataclasses.replace(options, time_limit=options.time_limit - reserved)

    def solve_and_finish(self, run: Run, solve: Callable[[], None], report: Report) -> Evaluation:
        """Call ``solve``, which offers schedules to ``run``, and return the schedule to hand over.

        Throughout, ``report`` is told of the run's progress, and Ctrl-C stops the work early.
        """

        def report_progress() -> None:
            """Tell the caller how the run stands."""
            report(run.progress())

        run.control.supervise(solve, report_progress)

        is_interrupted = run.control.reason == "interrupt"
        time_left = 0.0 if is_interrupted else run.control.remaining + self._reserved_seconds
        control = Control(max(_GRACE_SECONDS, time_left))
        chosen: list[Evaluation] = []  # It carries the answer out of the supervised thread.
        control.supervise(lambda: chosen.append(self._choose(run, control)), report_progress)
        if control.reason == "interrupt":
            run.control.stop("interrupt")
        run.offer_schedule(chosen[0].schedule)
        return chosen[0]

    def _choose(self, run: Run, control: Control) -> Evaluation:
        """Return the run's best schedule, moved towards the initial one or else tidied.

        Services that gain nothing are dropped. Apart from that, a heuristic's schedule stays as
        the heuristic built it, and so does any schedule if the time limit is 0.
        """
        space = self._space
        options = self.run_options
        best = run.best
        assert best is not None
        if best.instance is not space.instance:
            best = evaluate(space.instance, best.schedule)
        best = with_useful_services(space, best, control)
        if options.method in HEURISTICS or options.time_limit == 0:
            return best

        if self._initial is None:
            chosen = tidy(space, best, control)
        else:
            # A stability such as 5% is a share of the whole value, fixed jobs included.
            whole_value = run.with_fixed_jobs(best.value)
            limit = run.without_fixed_jobs(whole_value + options.allowed_increase(whole_value))
            initial, machines = self._initial
            chosen = stay_close(space, best, initial, machines, max(limit, best.value), control)
        return with_useful_services(space, chosen, control)

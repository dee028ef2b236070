"""What is known of an instance's optimum, and how far a heuristic's value is from it.

A value's *gap* is (value - optimum) / optimum. While the optimum is unproved, it lies between a
lower bound and the best known value, and so a gap is an interval too.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from benchmarks.trials import Trial
from milp.options import EXACT_METHODS, Options
from milp.result import OPTIMALITY_GAP, Progress, Result, relative_gap
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.schedule import Schedule


@dataclass(frozen=True)
class Optimum:
    """Holds the best known schedule and a lower bound, with the method and seconds that gave them.

    The bound is on the ``value``, which goes by the instance's objective. The schedule is known to
    be optimal only if ``proved``.
    """

    schedule: Schedule
    value: float
    lower_bound: float
    method: str
    runtime: float
    total_tardiness: float

    @classmethod
    def of(cls, result: Result) -> "Optimum":
        """Return what a solver's result shows of the optimum."""
        return cls(
            schedule=result.schedule,
            value=result.value,
            lower_bound=result.lower_bound,
            method=result.method,
            runtime=result.runtime,
            total_tardiness=result.total_tardiness,
        )

    @property
    def trial(self) -> Trial:
        """The best schedule, as if a heuristic had found it."""
        return Trial(self.runtime, self.value, self.schedule, total_tardiness=self.total_tardiness)

    @property
    def open_gap(self) -> float:
        """The share of the best known value that is above the lower bound, like ``Result.gap``."""
        return relative_gap(self.value, self.lower_bound)

    @property
    def proved(self) -> bool:
        """Whether the lower bound is close enough to prove the schedule optimal."""
        return self.open_gap <= OPTIMALITY_GAP

    @property
    def status(self) -> str:
        """The word for ``proved`` in results and stored files."""
        return "optimal" if self.proved else "feasible"

    def gap(self, value: float) -> tuple[float, float]:
        """Return the least and the greatest that a value's relative gap to the optimum can be.

        They are equal if the optimum is proved.
        """
        least = relative_excess(value, self.value)
        if self.proved:
            return least, least
        return least, relative_excess(value, self.lower_bound)

    def improved_by(self, trials: Iterable[Trial]) -> "Optimum":
        """Return this optimum with the best schedule of the trials, if that is better than its own.

        Raises ``InputError`` if a schedule is below the lower bound, which is then false.
        """
        best = self
        for trial in (run for each in trials for run in each.each_run):
            value = trial.value
            if trial.schedule is None or value is None or value >= best.value:
                continue
            if value * (1 + OPTIMALITY_GAP) < self.lower_bound:
                raise InputError(
                    f"a schedule has the value {value!r}, which disproves "
                    f"the lower bound {self.lower_bound!r} from {self.method}"
                )
            assert trial.total_tardiness is not None
            best = replace(
                self,
                schedule=trial.schedule,
                value=value,
                lower_bound=min(self.lower_bound, value),
                total_tardiness=trial.total_tardiness,
            )
        return best


def relative_excess(value: float, reference: float) -> float:
    """Return (value - reference) / reference. Over a reference of 0, that is 0 or infinite."""
    if reference > 0:
        return (value - reference) / reference
    return math.inf if value > 0 else 0.0


def exact_options(options: Options) -> Options:
    """Return the options unchanged, or raise ``InputError`` if their method proves no optimum."""
    if options.method not in ("auto", *EXACT_METHODS):
        raise InputError(
            f"{options.method} proves no optimum: choose from auto, {', '.join(EXACT_METHODS)}"
        )
    return options


def solve_exactly(
    instance: Instance,
    options: Options,
    progress: Callable[[Progress], None] | None = None,
    on_death: Callable[[str], None] = warnings.warn,
) -> Result:
    """Return the solver's result, or raise ``KeyboardInterrupt`` if Ctrl-C cut the solve short.

    The solver itself answers Ctrl-C with its best schedule so far, which is not the result that an
    experiment asked for. ``on_death`` is given the cause if the solver's process dies, which an
    ``Optimum`` would not show.
    """
    # Imported late, since loading the solver is slow.
    from milp.pipeline import solve

    result = solve(instance, options, None, progress)
    if result.stop_reason == "interrupt":
        raise KeyboardInterrupt
    if result.stop_reason == "solver died":
        on_death(result.warnings[-1])
    return result

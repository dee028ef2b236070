"""What is known of an instance's optimum, and how far a value is from it."""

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
    """The best schedule known and a lower bound, with the method and seconds that gave them.

    The bound is on the ``value``, which goes by the instance's objective.
    """

    schedule: Schedule
    value: float
    lower_bound: float
    method: str
    runtime: float
    total_tardiness: float

    @classmethod
    def of(cls, result: Result) -> "Optimum":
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
        """As ``Result.gap``: the share of the value that is not proved necessary."""
        return relative_gap(self.value, self.lower_bound)

    @property
    def proved(self) -> bool:
        return self.open_gap <= OPTIMALITY_GAP

    @property
    def status(self) -> str:
        return "optimal" if self.proved else "feasible"

    def gap(self, value: float) -> tuple[float, float]:
        """The least and the most that ``value`` is above the optimum; equal if that is proved."""
        least = relative_excess(value, self.value)
        return least, least if self.proved else relative_excess(value, self.lower_bound)

    def improved_by(self, trials: Iterable[Trial]) -> "Optimum":
        """Take over any better schedule. One below the bound is an error that nobody may miss."""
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
    """(value - reference) / reference. Over a reference of 0 it is 0 for 0, else infinite."""
    if reference > 0:
        return (value - reference) / reference
    return math.inf if value > 0 else 0.0


def exact_options(options: Options) -> Options:
    """``options``, if their method can prove an optimum."""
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
    """Solve. Ctrl-C is passed on, because a solve cut short is not the one that was asked for.

    ``on_death`` is told if the solver's process dies, which an ``Optimum`` would not show.
    """
    from milp.pipeline import solve

    result = solve(instance, options, None, progress)
    if result.stop_reason == "interrupt":
        raise KeyboardInterrupt
    if result.stop_reason == "solver died":
        on_death(result.warnings[-1])
    return result

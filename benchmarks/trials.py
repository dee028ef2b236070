"""Running one heuristic on one instance, and recording its result or its failure as a *trial*.

A user's heuristic may raise, return nonsense or change its instance. None of that may stop an
experiment, or affect another heuristic.
"""

import copy
import inspect
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from heuristics.names import HEURISTICS
from milp.result import Result
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike

Heuristic: TypeAlias = Callable[..., ScheduleLike | Result | Evaluation]

# What tables call the exact method, and the best of the paper's heuristics on each instance.
EXACT = "exact"
BEST_OF_EIGHT = "best of eight"
_LONGEST_FAILURE = 300  # in characters
_MOST_RUNS = 10_000


@dataclass(frozen=True)
class Trial:
    """Holds a heuristic's schedule and its value, or else the reason for its failure.

    The ``value`` goes by the instance's objective. A trial of several ``runs`` has their mean
    figures, and no schedule of its own.
    """

    runtime: float
    value: float | None = None
    schedule: Schedule | None = None
    failure: str | None = None
    seed: int | None = None
    runs: tuple["Trial", ...] = ()
    total_tardiness: float | None = None

    @classmethod
    def of(cls, runtime: float, scored: Evaluation) -> "Trial":
        """Return the trial that gave this schedule."""
        return cls(runtime, scored.value, scored.schedule, total_tardiness=scored.total_tardiness)

    @classmethod
    def of_runs(cls, runs: Sequence["Trial"]) -> "Trial":
        """Return one trial with the means of several runs of a heuristic.

        If any run failed, so does the whole, since the mean of the others would flatter it.
        """
        if len(runs) == 1:
            return runs[0]
        runtime = statistics.fmean(run.runtime for run in runs)
        values = [run.value for run in runs if run.value is not None]
        if len(values) < len(runs):
            failure = next(run.failure for run in runs if run.value is None)
            return cls(runtime, failure=failure, runs=tuple(runs))
        tardiness = statistics.mean(run.total_tardiness or 0.0 for run in runs)
        return cls(runtime, statistics.mean(values), runs=tuple(runs), total_tardiness=tardiness)

    @property
    def each_run(self) -> tuple["Trial", ...]:
        """The separate runs, which for a trial of one run is the trial itself."""
        return self.runs or (self,)


def seeds_for(heuristic: Heuristic, seed: int, runs: int | None) -> Sequence[int | None]:
    """Return the seed for each call of a heuristic. None stands for a call without a seed.

    A heuristic is called once, without a seed, if it has no parameter ``seed``, or if that has a
    default and no ``runs`` are asked for. Otherwise the seeds count up from ``seed``.
    """
    try:
        parameter = inspect.signature(heuristic).parameters["seed"]
    except (KeyError, TypeError, ValueError):
        return (None,)
    if runs is None and parameter.default is not parameter.empty:
        return (None,)
    return range(seed, seed + (runs or 1))


def check_runs(runs: int | None) -> None:
    """Raise ``InputError`` unless this is None or a usable number of runs."""
    if runs is not None and not (isinstance(runs, int) and 1 <= runs <= _MOST_RUNS):
        raise InputError(f"runs must be a whole number from 1 to {_MOST_RUNS:,}, not {runs!r}")


def run_trial(heuristic: Heuristic, instance: Instance, seed: int | None = None) -> Trial:
    """Time and score one call of a heuristic, with the seed if there is one.

    Any exception but Ctrl-C becomes the trial's failure.
    """
    keywords = {} if seed is None else {"seed": seed}
    return replace(_attempt(lambda own: heuristic(own, **keywords), instance), seed=seed)


def _attempt(heuristic: Heuristic, instance: Instance) -> Trial:
    """Call a heuristic with only the instance, and return its evaluated schedule or its failure."""
    # Its own copy, so that a heuristic that unlocks the arrays changes nobody else's instance.
    own = copy.copy(instance)
    started = time.perf_counter()
    runtime = None
    try:
        answer = heuristic(own)
        runtime = time.perf_counter() - started
        if isinstance(answer, Result) and answer.stop_reason == "interrupt":
            raise KeyboardInterrupt
        if answer is None:
            raise InputError("it returned None")
        schedule = answer.schedule if isinstance(answer, Result | Evaluation) else answer
        evaluation = evaluate(instance, schedule)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        # The runtime is set once the heuristic has returned. Any later error is in its answer.
        if runtime is None:
            return Trial(time.perf_counter() - started, failure=describe_error(error))
        return Trial(runtime, failure=f"invalid schedule: {error}"[:_LONGEST_FAILURE])
    return Trial.of(runtime, evaluation)


def paper_trials(instance: Instance, variant: str, seed: int) -> dict[str, Trial]:
    """Return the trials of the paper's eight heuristics, by name.

    They aim at tardiness, as in the paper, and are scored by the instance's objective. They take
    only the services that are forced. If that leaves a schedule invalid, its trial fails.
    """
    from heuristics.construct import construct
    from milp.preparing import prepare

    prepare(HEURISTICS[0])  # so that no trial's time includes compiling
    trials = {}
    for name in HEURISTICS:
        started = time.perf_counter()
        schedule = construct(instance, name, variant, seed)
        runtime = time.perf_counter() - started
        try:
            trials[name] = Trial.of(runtime, evaluate(instance, schedule))
        except InputError as error:
            if not instance.has_services:
                raise
            trials[name] = Trial(runtime, failure=str(error))
    return trials


def check_names(names: Iterable[str]) -> None:
    """Refuse names for users' heuristics that a table could not tell apart."""
    taken = {name.lower() for name in (*HEURISTICS, EXACT, BEST_OF_EIGHT)}
    for name in names:
        if not name.strip() or not name.isprintable():
            raise InputError(f"a heuristic's name must be printable text, not {name!r}")
        if name.strip().lower() in taken:
            raise InputError(f"the heuristic name {name!r} is taken: choose another")
        taken.add(name.strip().lower())


def describe_error(error: BaseException) -> str:
    """Return the type of an error and its message, on one short line that can be encoded."""
    message = " ".join(str(error).split()).encode(errors="backslashreplace").decode()
    return f"{type(error).__name__}: {message}".removesuffix(": ")[:_LONGEST_FAILURE]

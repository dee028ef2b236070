"""Running one heuristic on one instance, whatever the heuristic does."""

import copy
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from heuristics.names import HEURISTICS
from milp.result import Result
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import Schedule, ScheduleLike

Heuristic: TypeAlias = Callable[[Instance], ScheduleLike | Result | Evaluation]

EXACT = "exact"
BEST_OF_EIGHT = "best of eight"
_LONGEST_FAILURE = 300


@dataclass(frozen=True)
class Trial:
    """A heuristic's schedule and its value, or else the reason for its failure."""

    runtime: float
    total_tardiness: float | None = None
    schedule: Schedule | None = None
    failure: str | None = None


def run_trial(heuristic: Heuristic, instance: Instance) -> Trial:
    """Time and score ``heuristic``. Only Ctrl-C gets past."""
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
        if runtime is None:
            return Trial(time.perf_counter() - started, failure=describe_error(error))
        return Trial(runtime, failure=f"invalid schedule: {error}"[:_LONGEST_FAILURE])
    return Trial(runtime, evaluation.total_tardiness, evaluation.schedule)


def paper_trials(instance: Instance, variant: str, seed: int) -> dict[str, Trial]:
    """The paper's eight heuristics. They can fail only for want of services."""
    from heuristics.construct import construct
    from milp.preparing import prepare

    prepare(HEURISTICS[0])
    trials = {}
    for name in HEURISTICS:
        started = time.perf_counter()
        schedule = construct(instance, name, variant, seed)
        runtime = time.perf_counter() - started
        try:
            trials[name] = Trial(runtime, evaluate(instance, schedule).total_tardiness, schedule)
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
    """The kind of error and its message, on one short line."""
    message = " ".join(str(error).split()).encode(errors="backslashreplace").decode()
    return f"{type(error).__name__}: {message}".removesuffix(": ")[:_LONGEST_FAILURE]

"""The work on one instance, the same in any process on any machine."""

import functools
from dataclasses import dataclass, replace
from typing import TypeAlias

from benchmarks.cases import Case, case_checksum
from benchmarks.certifying import certify
from benchmarks.environment import describe_environment
from benchmarks.gaps import Optimum, solve_exactly
from benchmarks.study.record import Record
from benchmarks.trials import describe_error, paper_trials
from benchmarks.user_heuristics import UserHeuristic
from heuristics.names import HEURISTICS
from milp.options import Options
from wearcore.children import ChildDied, Children, NoChild
from wearcore.errors import InputError

_environment = functools.cache(describe_environment)
# A worker's own child, for users' heuristics. It ends with the worker.
_host = functools.cache(Children)


@dataclass(frozen=True)
class Task:
    """``known`` is an optimum from a file, proved or not; ``solve`` asks for the exact method."""

    case: Case
    options: Options
    heuristics: tuple[UserHeuristic, ...]
    known: Optimum | None
    solve: bool


@dataclass(frozen=True)
class Finished:
    record: Record
    environment: dict[str, str]
    certificate: bytes | None = None


@dataclass(frozen=True)
class Unfinished:
    """An instance that gave no record. It must not cost a long study the others."""

    case: Case
    cause: str


Outcome: TypeAlias = Finished | Unfinished


def run_task(task: Task, host: Children | None = None) -> Outcome:
    """Run every heuristic and, if asked, the exact method. Users' code runs in ``host``."""
    try:
        return _finish(task, host or _host())
    except InputError as error:
        return Unfinished(task.case, str(error))
    except Exception as error:
        return Unfinished(task.case, describe_error(error))


def run_in_worker(task: Task, workers: Children) -> Outcome:
    try:
        return workers.call(run_task, task)
    except NoChild as error:
        return Unfinished(task.case, f"a study needs workers, but {error}")
    except ChildDied as death:
        return Unfinished(task.case, f"a worker died twice ({death}); is memory short?")


def _finish(task: Task, host: Children) -> Finished:
    instance = task.case.instance()
    trials = paper_trials(instance, task.options.variant, task.options.seed)
    trials |= {heuristic.name: heuristic.run(instance, host) for heuristic in task.heuristics}
    optimum, certificate, check = task.known, None, None
    if task.solve:
        result = solve_exactly(instance, task.options, on_death=_leave_unfinished)
        fresh = Optimum.of(result)
        if task.options.certify:
            certificate, check = certify(result)
            if optimum is not None:
                # Each must bear the other out. The record then shows what the certificate is of.
                optimum.improved_by([fresh.trial])
                fresh.improved_by([optimum.trial])
        if optimum is None or check is not None or fresh.open_gap < optimum.open_gap:
            optimum = fresh
    if optimum is not None:
        optimum = optimum.improved_by(trials.values())
    # The paper's heuristics can build their schedules again.
    trials |= {name: replace(trials[name], schedule=None) for name in HEURISTICS}
    record = Record(task.case, case_checksum(task.case, instance), trials, optimum, check)
    return Finished(record, _environment(), certificate)


def _leave_unfinished(cause: str) -> None:
    raise InputError(cause)

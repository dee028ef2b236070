"""A study's work on one instance: every heuristic and, if asked, the exact method.

It is the same in any process on any machine. A *worker* is a child process that runs whole tasks.
Users' heuristics run in a further child, the *host*, so that their crashes cost no task.
"""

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
# Each worker makes one host, on first use. It ends with the worker.
_host = functools.cache(Children)


@dataclass(frozen=True)
class Task:
    """Says what to run on one instance.

    ``heuristics`` are the user's own, ``known`` is an optimum from a file, proved or not, and
    ``solve`` asks for the exact method.
    """

    case: Case
    options: Options
    heuristics: tuple[UserHeuristic, ...]
    known: Optimum | None
    solve: bool


@dataclass(frozen=True)
class Finished:
    """Holds a task's record, the versions and hardware that made it, and any certificate."""

    record: Record
    environment: dict[str, str]
    certificate: bytes | None = None


@dataclass(frozen=True)
class Unfinished:
    """Says why a task gave no record. The study goes on with its other instances."""

    case: Case
    cause: str


Outcome: TypeAlias = Finished | Unfinished


def run_task(task: Task, host: Children | None = None) -> Outcome:
    """Run a task in this process, and return any error but Ctrl-C as an ``Unfinished`` outcome.

    Users' heuristics run in ``host``, which by default is this process's own.
    """
    try:
        return _make_record(task, host or _host())
    except InputError as error:
        return Unfinished(task.case, str(error))
    except Exception as error:
        return Unfinished(task.case, describe_error(error))


def run_in_worker(task: Task, workers: Children) -> Outcome:
    """Run a task in one of the worker processes. It is ``Unfinished`` if none can run it."""
    try:
        return workers.call(run_task, task)
    except NoChild as error:
        return Unfinished(task.case, f"a study needs workers, but {error}")
    except ChildDied as death:
        return Unfinished(task.case, f"a worker died twice ({death}); is memory short?")


def _make_record(task: Task, host: Children) -> Finished:
    """Run every heuristic and any exact method on the task's instance, and return the record."""
    instance = task.case.instance()
    trials = paper_trials(instance, task.options.variant, task.options.seed)
    trials |= {heuristic.name: heuristic.run(instance, host) for heuristic in task.heuristics}
    optimum = task.known
    certificate = None
    check = None
    if task.solve:
        result = solve_exactly(instance, task.options, on_death=_leave_unfinished)
        if task.options.certify:
            certificate, check = certify(result)
        optimum = _optimum_to_keep(task.known, Optimum.of(result), task.options.certify)
    if optimum is not None:
        optimum = optimum.improved_by(trials.values())
    # The paper's heuristics can build their schedules again, so those are not stored.
    trials |= {name: replace(trials[name], schedule=None) for name in HEURISTICS}
    record = Record(
        case=task.case,
        checksum=case_checksum(task.case, instance),
        trials=trials,
        optimum=optimum,
        check=check,
    )
    return Finished(record, _environment(), certificate)


def _optimum_to_keep(known: Optimum | None, solved: Optimum, is_certified: bool) -> Optimum:
    """Return which to record of an optimum from a file and the one that was just solved for.

    That is the one with the smaller open gap, except that a record must match its certificate.
    """
    if known is None:
        return solved
    if is_certified:
        # Each of these raises an error if the one's schedule disproves the other's bound.
        known.improved_by([solved.trial])
        solved.improved_by([known.trial])
        return solved
    return solved if solved.open_gap < known.open_gap else known


def _leave_unfinished(cause: str) -> None:
    """Abandon a task whose solver died. It gets no record, so a resumed study retries it."""
    raise InputError(cause)

"""Measuring solvers one at a time in child processes, with a log to resume from.

The log has a line of JSON for each finished run, under a key that hashes all that decides the run.
A task whose key is in the log is not run again. A *peer* is another solver, such as CP-SAT.
"""

import contextlib
import hashlib
import importlib
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import typer

from benchmarks.environment import describe_environment
from benchmarks.speed.switches import SWITCHES
from milp.options import Options
from milp.result import relative_gap
from wearcore.children import ChildDied, Children
from wearcore.errors import InputError, SizeError
from wearcore.instance import Instance
from wearfiles import instance_csv

LOG_FORMAT_VERSION = 1
REFUSED = "refused"  # the failure of a method that finds its instance too large


class Task(NamedTuple):
    """Says which solver to run on which instance. Tasks on one instance share its ``name``."""

    name: str
    instance: Instance
    options: Options
    peer: str | None = None  # a module of this package, to run in place of wearsched
    without: str | None = None  # a mechanism in ``SWITCHES``, to switch off

    @property
    def solver(self) -> str:
        """The solver's name in tables and in the log, such as "columns certified"."""
        if self.peer:
            return self.peer
        name = self.options.method
        if self.options.certify:
            name += " certified"
        if self.without:
            name += f" without {self.without}"
        return name


@dataclass(frozen=True)
class Measurement:
    """Holds what one run achieved, and what it took. The log stores these fields by name."""

    seconds: float
    total: float | None = None  # the value of its best schedule, or None if it has none
    bound: float = 0.0  # its lower bound
    proved: bool = False
    nodes: int = 0  # of its branch-and-bound tree
    memory: float = 0.0  # at its peak, in MB
    failure: str | None = None
    check_seconds: float | None = None  # to check its certificate, if it has one

    @property
    def gap(self) -> float:
        """The share of the value that is above the bound, or 1 if there is no schedule."""
        return 1.0 if self.total is None else relative_gap(self.total, self.bound)


class Finished(NamedTuple):
    """Pairs a task with its measurement."""

    task: Task
    result: Measurement


def run_tasks(tasks: Sequence[Task], log: Path | None, fresh: bool = True) -> list[Finished]:
    """Measure each task that is not in the log, show the progress, and return all the runs.

    With ``fresh``, each runs in a new process. Sharing one is quicker, but blurs the peak memory.
    """
    logged = _read_log(log)
    environment = describe_environment()
    runs = []
    children = Children()
    try:
        for number, task in enumerate(tasks, start=1):
            key = _log_key(task, environment)
            result = logged.get(key)
            if result is None:
                if fresh:
                    children.close()
                    children = Children()
                try:
                    result = children.call(measure, task)
                    _append_to_log(log, key, task, result)
                except ChildDied as death:
                    # A death is not logged, so the run is tried again next time.
                    result = Measurement(task.options.time_limit, failure=str(death))
            typer.echo(f"[{number}/{len(tasks)}] {_progress_line(task, result)}", err=True)
            runs.append(Finished(task, result))
    finally:
        children.close()
    return runs


def _log_key(task: Task, environment: dict[str, str]) -> str:
    """Return a hash of all that decides a run, so that a log never answers for other settings."""
    facts = (instance_csv(task.instance), task.options, task.peer or task.without, environment)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


def _progress_line(task: Task, result: Measurement) -> str:
    """Return a line that names a finished run, and says how it ended and how long it took."""
    state = result.failure or ("proved" if result.proved else f"gap {result.gap:.2%}")
    return f"{task.name} {task.solver}: {state}, {result.seconds:.2f} s"


def measure(task: Task) -> Measurement:
    """Run a task in this process, and measure it. The time leaves out imports and compilation."""
    if task.peer:
        peer = importlib.import_module(f"{__package__}.{task.peer}")
        result: Measurement = peer.solve(task.instance, task.options)
    else:
        with contextlib.ExitStack() as switched:
            if task.without:
                for name, value in SWITCHES[task.without].changes.items():
                    switched.enter_context(mock.patch(name, value))
            result = _solve(task.instance, task.options)
    return replace(result, memory=_peak_memory())


def _peak_memory() -> float:
    """Return the most MB that this process or a child has held, or 0 on Windows."""
    try:
        import resource
    except ImportError:
        return 0.0
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(who).ru_maxrss for who in whose)
    # macOS counts bytes, and Linux kilobytes.
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def _solve(instance: Instance, options: Options) -> Measurement:
    """Solve with wearsched. With ``certify``, a proof counts only if the checker accepts it."""
    # Imported late, because highspy must stay out of the process that runs OR-Tools.
    from benchmarks.certifying import certify
    from milp import pipeline

    try:
        result = pipeline.solve(instance, options)
    except SizeError:
        return Measurement(options.time_limit, failure=REFUSED)
    found = Measurement(
        seconds=result.runtime,
        total=result.value,
        bound=result.lower_bound,
        proved=result.status == "optimal",
        nodes=int(result.statistics.get("nodes", 0)),
    )
    if not options.certify:
        return found
    _, check = certify(result)
    return replace(
        found, proved=check.certifies_optimum, failure=check.failure, check_seconds=check.runtime
    )


def _read_log(log: Path | None) -> dict[str, Measurement]:
    """Return the logged measurements by key. Create a missing log, and refuse any other file."""
    if log is None:
        return {}
    try:
        log.touch()
        lines = log.read_bytes().splitlines()
    except OSError as error:
        raise InputError(f"{log}: cannot keep the log there: {error.strerror}") from None
    if lines and not lines[0].startswith(b'{"format_version":'):
        raise InputError(f"{log} is not a benchmark log")
    logged = {}
    for line in lines:
        # A kill can cut a line short. That run is repeated.
        with contextlib.suppress(ValueError):
            entry = json.loads(line)
            if entry["format_version"] == LOG_FORMAT_VERSION:
                logged[entry["key"]] = Measurement(**entry["result"])
    return logged


def _append_to_log(log: Path | None, key: str, task: Task, result: Measurement) -> None:
    """Add a line for a finished run to the log, if there is one."""
    if log is None:
        return
    entry = {
        "format_version": LOG_FORMAT_VERSION,
        "key": key,
        "instance": task.name,
        "solver": task.solver,
        "threads": task.options.threads,
        "result": asdict(result),
    }
    line = json.dumps(entry) + "\n"
    # A kill may have left the last line unfinished, and this one must not be joined to it.
    if log.read_bytes()[-1:] not in (b"", b"\n"):
        line = "\n" + line
    with log.open("a", encoding="utf-8") as file:
        file.write(line)

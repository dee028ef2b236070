"""Runs solvers one at a time in child processes, and keeps a log to resume from."""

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
REFUSED = "refused"


class Task(NamedTuple):
    """One run. ``peer`` names a module of this package; without it, wearsched itself runs."""

    name: str
    instance: Instance
    options: Options
    peer: str | None = None
    without: str | None = None  # a mechanism in ``SWITCHES``

    @property
    def solver(self) -> str:
        without = f" without {self.without}" if self.without else ""
        return self.peer or self.options.method + " certified" * self.options.certify + without


@dataclass(frozen=True)
class Measurement:
    """``total`` is the evaluator's value, or None with ``failure`` set. Memory is in MB."""

    seconds: float
    total: float | None = None
    bound: float = 0.0
    proved: bool = False
    nodes: int = 0
    memory: float = 0.0
    failure: str | None = None
    check_seconds: float | None = None  # of its certificate, which has then passed

    @property
    def gap(self) -> float:
        return 1.0 if self.total is None else relative_gap(self.total, self.bound)


class Finished(NamedTuple):
    task: Task
    result: Measurement


def run_tasks(tasks: Sequence[Task], log: Path | None, fresh: bool = True) -> list[Finished]:
    """Measure each task, in a ``fresh`` process or all in one, which blurs peak memory."""
    logged, environment = _read_log(log), describe_environment()
    runs, children = [], Children()
    try:
        for number, task in enumerate(tasks, start=1):
            # The key holds all that decides a run, so a log never answers for other settings.
            facts = (
                instance_csv(task.instance),
                task.options,
                task.peer or task.without,
                environment,
            )
            key = hashlib.sha256(repr(facts).encode()).hexdigest()[:24]
            if (result := logged.get(key)) is None:
                if fresh:
                    children.close()
                    children = Children()
                try:
                    result = children.call(measure, task)
                    _append(log, key, task, result)
                except ChildDied as death:
                    result = Measurement(task.options.time_limit, failure=str(death))
            state = result.failure or ("proved" if result.proved else f"gap {result.gap:.2%}")
            line = f"{task.name} {task.solver}: {state}, {result.seconds:.2f} s"
            typer.echo(f"[{number}/{len(tasks)}] {line}", err=True)
            runs.append(Finished(task, result))
    finally:
        children.close()
    return runs


def measure(task: Task) -> Measurement:
    """Run a task here. Its time leaves out imports and compilation."""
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
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def _solve(instance: Instance, options: Options) -> Measurement:
    # Imported late, because highspy must stay out of the process that runs OR-Tools.
    from benchmarks.certifying import certify
    from milp import pipeline

    try:
        result = pipeline.solve(instance, options)
    except SizeError:
        return Measurement(options.time_limit, failure=REFUSED)
    nodes, proved = int(result.statistics.get("nodes", 0)), result.status == "optimal"
    found = Measurement(result.runtime, result.value, result.lower_bound, proved, nodes)
    if not options.certify:
        return found
    check = certify(result)[1]
    return replace(
        found, proved=check.certifies_optimum, failure=check.failure, check_seconds=check.runtime
    )


def _read_log(log: Path | None) -> dict[str, Measurement]:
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


def _append(log: Path | None, key: str, task: Task, result: Measurement) -> None:
    if log is not None:
        entry = {
            "format_version": LOG_FORMAT_VERSION,
            "key": key,
            "instance": task.name,
            "solver": task.solver,
            "threads": task.options.threads,
            "result": asdict(result),
        }
        torn = log.read_bytes()[-1:] not in (b"", b"\n")
        with log.open("a", encoding="utf-8") as file:
            file.write("\n" * torn + json.dumps(entry) + "\n")

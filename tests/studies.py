"""Helpers for the tests of studies: stored samples, made-up records, and studies run as processes.

The *gate* is a heuristic that makes a study's workers wait, so that a test can interrupt the study
at a known point.
"""

import contextlib
import csv
import shutil
import subprocess
import time
from pathlib import Path

import psutil

from benchmarks.cases import Draw
from benchmarks.gaps import Optimum
from benchmarks.study import local, work
from benchmarks.study.record import Record
from benchmarks.trials import Trial
from heuristics.names import HEURISTICS
from tests.wearsched.running import COMMAND, ENVIRONMENT
from wearcore.generator import PAPER_GRID
from wearcore.schedule import Schedule

# Written by version 1 of each format. Never regenerate them: later versions must read them.
PINNED_STUDY = Path(__file__).parent / "benchmarks" / "study-v1"
PINNED_OPTIMA = Path(__file__).parent / "benchmarks" / "optima-v1.csv"
PINNED_CELL = ["--machines", "2", "--jobs", "5", "--tightness", "2", "--wear", "high"]

GATE = """
import os, pathlib, time

HERE = pathlib.Path(__file__).parent

def gate(instance):
    with open(HERE / "calls", "a") as calls:
        calls.write(f"{instance.processing.tolist()}\\n")
    while (HERE / "hold").exists() and len((HERE / "calls").read_text().splitlines()) > 3:
        (HERE / f"{os.getpid()}.waiting").touch()
        time.sleep(0.02)
    return {"M1": instance.jobs}
"""


def pinned_study(tmp_path):
    """Return a copy of the stored study of format version 1, which a test may change."""
    return Path(shutil.copytree(PINNED_STUDY, tmp_path / "pinned"))


def without_workers(monkeypatch):
    """Solve in this process, since a worker takes seconds to load the kernels."""
    monkeypatch.setattr(local, "run_in_worker", work.run_task)


def install_gate(folder):
    """Write the gate into the folder, and return the options that add it to a study.

    From its fourth call on, it waits for as long as the folder has a file named ``hold``.
    """
    (folder / "rules.py").write_text(GATE)
    (folder / "hold").touch()
    return ["--heuristic", f"{folder / 'rules.py'}:gate"]


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def wait_until_held(folder, study, workers):
    """Wait until so many workers are waiting at the gate, and fail if the study ends first."""
    wait_for(lambda: study.poll() is not None or len(list(folder.glob("*.waiting"))) >= workers)
    assert study.poll() is None, study.stderr.read()


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def started(command, **options):
    """Run a command in the background, and kill it when the block ends."""
    with subprocess.Popen(list(map(str, command)), env=ENVIRONMENT, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def started_study(*arguments):
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return started([*COMMAND, "study", *arguments], **pipes)


def read_results(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def untimed_results(folder):
    """Return the rows of results.csv without their times, which differ from run to run."""
    return [row | {"runtime": ""} for row in read_results(folder)]


def journal(folder):
    """Return the lines of records.jsonl, one for each finished instance."""
    path = folder / "records.jsonl"
    return path.read_bytes().splitlines() if path.exists() else []


def made_up(values, optimum=None, cell=PAPER_GRID[0], replication=0, own=None):
    """Return one instance's record, with no solving.

    ``values`` are the totals of the paper's eight heuristics, and ``own`` has others by name.
    A total of None is a failure. ``optimum`` is the best known total and a lower bound.
    """
    totals = dict(zip(HEURISTICS, values, strict=True)) | (own or {})
    trials = {
        name: Trial(
            0.001,
            total,
            failure="ValueError: <i>no</i>" if total is None else None,
            total_tardiness=total,
        )
        for name, total in totals.items()
    }
    known = None
    if optimum is not None:
        best_known, lower_bound = optimum
        known = Optimum(
            schedule=Schedule([[0]]),
            value=best_known,
            lower_bound=lower_bound,
            method="columns",
            runtime=0.5,
            total_tardiness=best_known,
        )
    return Record(Draw(0, cell, replication), "", trials, known)

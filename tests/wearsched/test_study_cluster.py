"""``wearsched study --scheduler``, on a cluster that the test starts on loopback."""

import contextlib
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.config
import psutil
import pytest

from tests import studies
from tests.studies import PINNED_CELL, journal, untimed_results
from tests.wearsched.running import run
from wearsched.report import files

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two workers."""
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            return stack.enter_context(studies.started(command, stderr=subprocess.DEVNULL))

        note = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", 0, "--scheduler-file", note)
        studies.wait_for(
            lambda: scheduler.poll() is not None or (note.exists() and note.stat().st_size)
        )
        address = json.loads(note.read_text())["address"]
        options = ["--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
        yield address, [start("worker", address, *options) for _ in range(2)]


def test_losing_a_worker_midway_gives_the_local_results(tmp_path, monkeypatch, cluster):
    monkeypatch.setattr(files, "write_report", lambda *_: None)
    address, (victim, survivor) = cluster
    settings = [*PINNED_CELL, "--replications", 8, "--method", "compact"]
    settings += studies.install_gate(tmp_path)

    def kill_when_both_are_busy():
        try:
            studies.wait_for(lambda: len(list(tmp_path.glob("*.waiting"))) == 2 or ended)
            assert len(journal(tmp_path / "dask")) < 8
            family = psutil.Process(victim.pid).children(recursive=True)
            victim.kill()
            studies.wait_for(lambda: all(map(studies.has_ended, family)))
        finally:
            (tmp_path / "hold").unlink()

    ended = False
    with ThreadPoolExecutor() as threads:
        killer = threads.submit(kill_when_both_are_busy)
        try:
            ran = run("study", "--out", tmp_path / "dask", *settings, "--scheduler", address)
        finally:
            ended = True
        assert ran.returncode == 0, ran.stderr
        killer.result()
    assert len((tmp_path / "calls").read_text().splitlines()) > 8
    assert len(journal(tmp_path / "dask")) == 8
    studies.wait_for(lambda: not psutil.Process(survivor.pid).children())
    assert run("study", "--out", tmp_path / "local", *settings, "--workers", 1).returncode == 0
    assert untimed_results(tmp_path / "dask") == untimed_results(tmp_path / "local")


def test_a_scheduler_that_does_not_answer(tmp_path):
    with socket.socket() as own, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        ran = run("study", "--out", tmp_path, *PINNED_CELL, "--scheduler", address)
    assert (ran.returncode, "cannot reach" in ran.stderr) == (2, True)


def test_without_dask_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = run("study", "--out", tmp_path, *PINNED_CELL, "--scheduler", "unused")
    assert (ran.returncode, ".[dask]" in ran.stderr) == (2, True)

"""Guards ``wearsched study --scheduler``: the same results as locally, and no process left behind.

Each test that needs a Dask cluster starts its own, on loopback. Those tests are slow ones, and
only they need the extra ``dask``, so this file does not import it at the top.
"""

import contextlib
import json
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import psutil
import pytest

from tests import studies
from tests.studies import PINNED_CELL, journal, untimed_results
from tests.wearsched.running import run
from wearsched import verify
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


@pytest.mark.slow
def test_losing_a_worker_midway_gives_the_local_results(tmp_path, monkeypatch, cluster):
    monkeypatch.setattr(files, "write_report", lambda *_: None)
    address, (victim, survivor) = cluster
    settings = [*PINNED_CELL, "--replications", 8, "--method", "compact"]
    settings += studies.install_gate(tmp_path)

    def kill_when_both_are_busy():
        try:
            studies.wait_for(lambda: len(list(tmp_path.glob("*.waiting"))) == 2 or ended)
            assert len(journal(tmp_path / "dask")) < 8
            descendants = psutil.Process(victim.pid).children(recursive=True)
            victim.kill()
            studies.wait_for(lambda: all(map(studies.has_ended, descendants)))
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


@contextlib.contextmanager
def held_study(folder, cluster):
    """A study whose heuristic holds both workers, and the processes that it has on each."""
    address, workers = cluster
    settings = [*PINNED_CELL, "--replications", 8, "--no-exact", *studies.install_gate(folder)]
    with contextlib.ExitStack() as stack:
        # The tests may themselves run in the background, where SIGINT is ignored.
        usual = signal.signal(signal.SIGINT, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGINT, usual)
        study = stack.enter_context(
            studies.started_study("--out", folder / "dask", *settings, "--scheduler", address)
        )
        studies.wait_until_held(folder, study, workers=2)
        descendants = [psutil.Process(worker.pid).children(recursive=True) for worker in workers]
        assert all(descendants)
        yield study, descendants


@pytest.mark.slow
def test_a_killed_study_leaves_no_process_on_the_workers(tmp_path, cluster):
    with held_study(tmp_path, cluster) as (study, (first, second)):
        study.kill()
        studies.wait_for(lambda: all(map(studies.has_ended, first + second)))
    assert [worker.poll() for worker in cluster[1]] == [None, None]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_a_frozen_worker(tmp_path, cluster):
    frozen = psutil.Process(cluster[1][0].pid)
    with held_study(tmp_path, cluster) as (study, (of_frozen, of_running)):
        frozen.suspend()
        study.send_signal(signal.SIGINT)
        assert study.wait(timeout=200) == 130
        assert "Traceback" not in study.stderr.read()
        studies.wait_for(lambda: all(map(studies.has_ended, of_running)))
        frozen.resume()
        studies.wait_for(lambda: all(map(studies.has_ended, of_frozen)))


@pytest.mark.slow
def test_files_go_to_the_workers_and_certificates_come_back(tmp_path, monkeypatch, cluster):
    monkeypatch.setattr(files, "write_report", lambda *_: None)
    study = ("study", "--out", tmp_path, *PINNED_CELL, "--replications", 1, "--certify")
    assert run(*study, "--scheduler", cluster[0]).returncode == 0
    assert [verify(path).valid for path in (tmp_path / "certificates").iterdir()] == [True]
    on_files = ("--instances", studies.PINNED_STUDY.parent / "study-v3" / "input" / "instances")
    ran = run("study", "--out", tmp_path / "files", *on_files, "--scheduler", cluster[0])
    assert (ran.returncode, len(journal(tmp_path / "files"))) == (0, 2)


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(tmp_path):
    import dask.config

    with socket.socket() as own, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        ran = run("study", "--out", tmp_path, *PINNED_CELL, "--scheduler", address)
    assert (ran.returncode, "cannot reach" in ran.stderr) == (2, True)


def test_a_failure_to_connect_is_an_input_error(tmp_path, monkeypatch):
    distributed = mock.Mock(Client=mock.Mock(side_effect=OSError("timed out")))
    monkeypatch.setitem(sys.modules, "distributed", distributed)
    ran = run("study", "--out", tmp_path, *PINNED_CELL, "--scheduler", "unused")
    assert (ran.returncode, "cannot reach" in ran.stderr) == (2, True)


def test_without_dask_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = run("study", "--out", tmp_path, *PINNED_CELL, "--scheduler", "unused")
    assert (ran.returncode, ".[dask]" in ran.stderr) == (2, True)

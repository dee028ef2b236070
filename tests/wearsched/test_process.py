"""Guards what only a real process shows: signals, pipes, terminals, encodings and imports."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

import wearsched
from tests.samples import EXAMPLE_PATH
from tests.wearsched.running import COMMAND, ENVIRONMENT, run_process

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


def start(*arguments, env=ENVIRONMENT, **streams):
    return subprocess.Popen(
        [*COMMAND, *arguments],
        env=env,
        # The tests may themselves run in the background, where SIGINT is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
    )


def imported_by(*arguments):
    ran = run_process([sys.executable, "-X", "importtime", *COMMAND[1:], *arguments])
    assert ran.returncode == 0
    return set(re.findall(r"\| +(\w+)$", ran.stderr, re.MULTILINE)), ran.stdout


def test_help_gets_a_user_started_and_loads_nothing_heavy():
    modules, text = imported_by("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "numba", "pyomo", "highspy", "matplotlib", "openpyxl"}
    assert "wearsched solve --example" in text


def test_solve_loads_neither_pyomo_nor_matplotlib():
    modules, _ = imported_by("solve", "--example")
    assert "numba" in modules
    assert not modules & {"pyomo", "matplotlib", "openpyxl"}


@posix_only
@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_twice_keeps_the_best_schedule(tmp_path):
    instance = wearsched.generate(400, 10)
    wearsched.write(instance, tmp_path / "jobs.csv")
    screen, terminal = os.openpty()
    flags = ("--json", "--method", "search", "--time-limit", "120", "--out", tmp_path / "plan.csv")
    with start("solve", tmp_path / "jobs.csv", *flags, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"Ctrl-C keeps the best plan") < 3 or b" of 120 s  best" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        first = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        result = json.loads(first + process.stdout.read())
    os.close(screen)
    assert (process.returncode, result["stop_reason"]) == (0, "interrupt")
    saved = wearsched.evaluate(instance, wearsched.read_schedule(tmp_path / "plan.csv", instance))
    assert result["lower_bound"] <= result["total_tardiness"] == saved.total_tardiness


@posix_only
@pytest.mark.parametrize("command", [("solve",), ("check", EXAMPLE_PATH)])
def test_ctrl_c_while_reading_ends_quietly(command):
    process = start(*command, "-", stdin=subprocess.PIPE)
    # More than a pipe holds, so this returns only once the command is reading.
    process.stdin.write(b"\n" * 2**20)
    process.stdin.flush()
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert (out, [line for line in err.splitlines() if b"Columns:" not in line]) == (b"", [])
    assert process.returncode == 130


@posix_only
@pytest.mark.slow
def test_a_first_run_says_it_is_compiling_and_ctrl_c_ends_it_quietly(tmp_path):
    process = start("solve", "--example", env=ENVIRONMENT | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert b"compiling" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert process.communicate() == (b"", b"")
    assert process.returncode == 130


@posix_only
def test_a_closed_pipe_is_no_error_and_files_are_still_written(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    flags = ("--example", "--method", "TR-p", "--out", tmp_path / "plan.csv")
    process = start("solve", *flags, stdout=writer, stderr=writer)
    os.close(writer)
    assert process.wait() == 0
    assert wearsched.read_schedule(tmp_path / "plan.csv", wearsched.example())


def test_an_ascii_console_of_twenty_columns_loses_no_name_or_figure(tmp_path):
    (tmp_path / "plan.csv").write_text("machine,job\nA,Ñu\n", "utf-8")
    ran = run_process(
        [*COMMAND, "check", "-", tmp_path / "plan.csv"],
        env={"PYTHONIOENCODING": "ascii", "COLUMNS": "20"},
        input="job,due,p_A\nÑu,1,123456789\n",
    )
    assert (ran.returncode, ran.stderr.count("\n")) == (0, 1)
    assert r"\xd1u 0.00 123456789.00 1.00 123456788.00" in " ".join(ran.stdout.split())

"""Running the command line as a user does: in this process, or in a new one."""

import contextlib
import io
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from wearsched.cli import main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "wearsched"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}


class Ran(NamedTuple):
    returncode: int
    stdout: str
    stderr: str


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main([str(argument) for argument in arguments])
    return Ran(stop.value.code, out.getvalue(), err.getvalue())


def run_process(command, env=None, **options):
    environment = ENVIRONMENT | (env or {})
    return subprocess.run(
        command, env=environment, capture_output=True, encoding="utf-8", timeout=600, **options
    )

"""The benchmark of how long the command line takes, from a new process to its exit."""

import statistics
import subprocess
import sys
import time
from typing import Annotated

import typer

from benchmarks.speed import report

_COMMANDS = (("--help",), ("solve", "--example"))


def startup(
    repeats: Annotated[int, typer.Option(min=1, help="Timed runs of each command.")] = 5,
) -> None:
    """Time wearsched --help and solving the example, once compiled."""
    rows = []
    for command in _COMMANDS:
        _wall_time(command)  # The first run may compile, and is not counted.
        spent = [_wall_time(command) for _ in range(repeats)]
        rows.append(
            {
                "Command": f"`wearsched {' '.join(command)}`",
                "Median s": f"{statistics.median(spent):.2f}",
                "Max s": f"{max(spent):.2f}",
            }
        )
    report.print_table(f"Wall time over {repeats} run(s):", rows)
    report.print_environment()


def _wall_time(command: tuple[str, ...]) -> float:
    """Run wearsched with these arguments in a new process, and return the seconds that it took."""
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "wearsched", *command], check=True, capture_output=True)
    return time.perf_counter() - started

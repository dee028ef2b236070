"""Tells the user, on stderr, how a running solve is getting on, and when the solver is compiled.

The solver is compiled on its first use, and the code is saved for later runs if that is possible.
"""

import contextlib
import math
import os
import sys
from typing import TYPE_CHECKING, Self

from wearsched.cli.streams import notify, stderr_is_terminal
from wearsched.output.text import bound_text, brief_text, gap_text

if TYPE_CHECKING:
    from milp.result import Progress

_SEPARATOR = "  "
_DEFAULT_COLUMNS = 80


class CompilingNotice:
    """Says once that the solver is being compiled, and whether later runs will need that too."""

    def __init__(self) -> None:
        self._said = False
        self._promised_to_save = False

    def say(self) -> None:
        """Give the notice, unless it has been given."""
        if not self._said:
            problem = _cache_problem()
            self._said = True
            self._promised_to_save = problem is None
            outlook = problem or "Later runs skip this step."
            notify(f"compiling the solver for this computer. {outlook}")

    def close(self) -> None:
        """Correct the notice if it said that the code would be saved, and that has failed."""
        if self._promised_to_save and (problem := _cache_problem()):
            notify(f"the compiled solver was not saved. {problem}")


def _cache_problem() -> str | None:
    """Return why compiled code cannot be saved and what to do about it, or None if it can."""
    from wearcore.kernels.cache import why_not_saved

    if cause := why_not_saved():
        return f"Every run will compile it ({cause}). Set NUMBA_CACHE_DIR to a writable folder."
    return None


class ProgressLine:
    """A line that is redrawn in place during a solve, and erased when its ``with`` block ends.

    If stderr is no terminal, nothing is drawn, and only the notice of compiling is given.
    """

    def __init__(
        self,
        time_limit: float = math.inf,
        ctrl_c_keeps_best: bool = True,
        objective: str = "tardiness",
    ) -> None:
        """Prepare the line. If ``ctrl_c_keeps_best``, it tells the user so."""
        self._time_limit = time_limit
        self._ctrl_c_keeps_best = ctrl_c_keeps_best
        self._objective = objective
        self._is_terminal = stderr_is_terminal()
        self._drawn = False
        self._compiling = CompilingNotice()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()
        self._compiling.close()

    def show(self, progress: "Progress") -> None:
        """Redraw the line from the solver's report, or say that the solver is being compiled."""
        if progress.phase == "compiling":
            self._erase()
            self._compiling.say()
        elif self._is_terminal:
            # This leaves room for the "^C" that the terminal echoes.
            width = _terminal_columns() - 3
            self._drawn = True
            text = progress_text(
                progress, width, self._time_limit, self._ctrl_c_keeps_best, self._objective
            )
            _write("\r" + text.ljust(width))

    def _erase(self) -> None:
        """Blank the line, if it is on screen, and put the cursor at its start."""
        if self._drawn:
            self._drawn = False
            _write("\r" + " " * (_terminal_columns() - 1) + "\r")


def progress_text(
    progress: "Progress",
    width: int,
    time_limit: float = math.inf,
    ctrl_c_keeps_best: bool = True,
    objective: str = "tardiness",
) -> str:
    """Return a line on the solve with as many whole fields as fit, the most useful first."""
    of_limit = f" of {time_limit:g}" if time_limit < math.inf else ""
    fields = [f"{progress.elapsed:.1f}{of_limit} s"]
    details = [f"[{progress.phase}]"]
    if progress.value is not None and progress.gap is not None:
        label = "best" if objective == "tardiness" else objective
        fields += [f"{label} {brief_text(progress.value)}", f"gap {gap_text(progress.gap)}"]
        details.insert(0, f"bound {bound_text(progress.lower_bound)}")
    if ctrl_c_keeps_best:
        fields.append("Ctrl-C keeps the best plan")
    fields += details
    while fields and len(_SEPARATOR.join(fields)) > width:
        fields.pop()
    return _SEPARATOR.join(fields)


def _terminal_columns() -> int:
    """Return the width of the terminal that stderr writes to, or a usual one if it is unknown."""
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or _DEFAULT_COLUMNS
    except OSError:
        return _DEFAULT_COLUMNS


def _write(text: str) -> None:
    """Write to stderr at once. A terminal that has gone away must not end the solve."""
    with contextlib.suppress(OSError):
        print(text, end="", file=sys.stderr, flush=True)

"""One line on stderr that follows a running solve."""

import contextlib
import math
import os
import sys
from typing import TYPE_CHECKING, Self

from wearsched.cli.compiling import CompilingNotice
from wearsched.output.text import bound_text, brief_text, gap_text

if TYPE_CHECKING:
    from milp.result import Progress

_SEPARATOR = "  "


class ProgressLine:
    """Live on a terminal, and erased at the end. Elsewhere it only says when it is compiling."""

    def __init__(
        self, limit: float = math.inf, keeps: bool = True, objective: str = "tardiness"
    ) -> None:
        self._limit = limit
        self._keeps = keeps
        self._objective = objective
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._drawn = False
        self._compiling = CompilingNotice()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()
        self._compiling.close()

    def show(self, progress: "Progress") -> None:
        if progress.phase != "compiling":
            if self._live:
                # Leaves room for the "^C" that the terminal echoes.
                width = _columns() - 3
                self._drawn = True
                text = progress_text(progress, width, self._limit, self._keeps, self._objective)
                _write("\r" + text.ljust(width))
        else:
            self._erase()
            self._compiling.say()

    def _erase(self) -> None:
        if self._drawn:
            self._drawn = False
            _write("\r" + " " * (_columns() - 1) + "\r")


def progress_text(
    progress: "Progress",
    width: int,
    limit: float = math.inf,
    keeps: bool = True,
    objective: str = "tardiness",
) -> str:
    """As many whole fields as fit in ``width``, the most useful first."""
    fields = [f"{progress.elapsed:.1f}{f' of {limit:g}' * (limit < math.inf)} s"]
    details = [f"[{progress.phase}]"]
    if progress.value is not None and progress.gap is not None:
        label = "best" if objective == "tardiness" else objective
        fields += [f"{label} {brief_text(progress.value)}", f"gap {gap_text(progress.gap)}"]
        details.insert(0, f"bound {bound_text(progress.lower_bound)}")
    fields += ["Ctrl-C keeps the best plan"] * keeps + details
    while fields and len(_SEPARATOR.join(fields)) > width:
        fields.pop()
    return _SEPARATOR.join(fields)


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80


def _write(text: str) -> None:
    # A terminal that has gone away must not end the solve.
    with contextlib.suppress(OSError):
        print(text, end="", file=sys.stderr, flush=True)

"""Decides what Ctrl-C does at each stage of a command that solves."""

import os
import signal
import time
from types import FrameType
from typing import Literal, Self

EXIT_INTERRUPTED = 130
_GRACE_SECONDS = 5.0


class Interrupts:
    """Handles Ctrl-C within a ``with`` block, according to the ``stage`` that the caller sets.

    - While ``preparing``, it ends the process at once. It raises no ``KeyboardInterrupt``, which
      imports and the compiler would swallow or turn into other errors.
    - While ``solving``, it raises one, on which the solver returns its best schedule.
    - While ``delivering`` the result, it lets the writing finish.

    A second press ends the process, unless it comes so soon that it would lose a schedule that is
    on its way.
    """

    def __init__(self) -> None:
        self.stage: Literal["preparing", "solving", "delivering"] = "preparing"
        self._first_press: float | None = None

    def __enter__(self) -> Self:
        # A shell starts background jobs with the signal ignored, and that choice stands.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._on_ctrl_c)
        return self

    def __exit__(self, *_: object) -> None:
        # After a press the handler stays, so that a second one cannot spoil the exit.
        if signal.getsignal(signal.SIGINT) == self._on_ctrl_c and self._first_press is None:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_ctrl_c(self, _signal: int, _frame: FrameType | None) -> None:
        """End the process, interrupt the solve or do nothing, as the class describes."""
        if self.stage == "preparing":
            os._exit(EXIT_INTERRUPTED)
        if self._first_press is None:
            self._first_press = time.monotonic()
            if self.stage == "solving":
                raise KeyboardInterrupt
        elif time.monotonic() - self._first_press > _GRACE_SECONDS:
            os._exit(EXIT_INTERRUPTED)

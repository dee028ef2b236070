"""What Ctrl-C does at each stage of ``wearsched solve``."""

import os
import signal
import time
from types import FrameType
from typing import Literal, Self

EXIT_INTERRUPTED = 130
PATIENCE_SECONDS = 5.0


class Interrupts:
    """Ctrl-C quits while preparing, stops the solve while solving, and lets delivering finish.

    Quitting raises no ``KeyboardInterrupt``, which imports and the compiler swallow or turn into
    other errors. A second press quits too, unless it comes so soon that it would lose a schedule
    that is on its way.
    """

    def __init__(self) -> None:
        self.stage: Literal["preparing", "solving", "delivering"] = "preparing"
        self._first_press: float | None = None

    def __enter__(self) -> Self:
        # A shell starts background jobs with the signal ignored, and that choice stands.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._pressed)
        return self

    def __exit__(self, *_: object) -> None:
        if signal.getsignal(signal.SIGINT) == self._pressed and self._first_press is None:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _pressed(self, _signal: int, _frame: FrameType | None) -> None:
        if self.stage == "preparing":
            os._exit(EXIT_INTERRUPTED)
        if self._first_press is None:
            self._first_press = time.monotonic()
            if self.stage == "solving":
                raise KeyboardInterrupt
        elif time.monotonic() - self._first_press > PATIENCE_SECONDS:
            os._exit(EXIT_INTERRUPTED)

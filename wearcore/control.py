"""Stopping a computation from outside: at a deadline, on Ctrl-C, or because it is done.

A computation's *work* is a count of its operations, in the nominal seconds of ``wearcore.work``.
Unlike the time that it takes, it is the same in every run on one thread.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, TypeAlias

import numpy as np

from wearcore.work import WORK

StopReason: TypeAlias = Literal[
    "optimal", "gap", "time limit", "interrupt", "memory limit", "solver died", "finished"
]

# How often the supervising thread looks at the clock.
_WAKE_SECONDS = 0.1
# The index of the stop flag in ``Control.flag``.
_STOP = 0


class Control:
    """The limits of a computation, its count of work, and the flag that tells it to stop.

    Python code polls ``stopped``. Compiled kernels cannot, so they get the array ``flag``. They
    stop once its first entry is set, and add their work in nanoseconds to its entry ``WORK``.

    ``time_spent`` is the part of the time limit that was used before this control was made.
    ``reason`` says why the computation was asked to stop, and is None until it is.
    """

    def __init__(
        self, time_limit: float = math.inf, work_limit: float = math.inf, time_spent: float = 0.0
    ) -> None:
        """Start the clock. ``time_limit`` is in seconds, and ``work_limit`` in nominal seconds."""
        self.flag = np.zeros(WORK + 1, dtype=np.int64)
        self.reason: StopReason | None = None
        self._started = time.perf_counter() - time_spent
        self._time_limit = time_limit
        self._work_limit = work_limit
        self._subtask: Control | None = None

    @property
    def elapsed(self) -> float:
        """The seconds on the clock since the start."""
        return time.perf_counter() - self._started

    @property
    def work(self) -> float:
        """The nominal seconds of work so far, with those of a running subtask."""
        subtask = self._subtask  # It is read once, since another thread may end the subtask.
        return float(self.flag[WORK] / 1e9) + (0.0 if subtask is None else subtask.work)

    def add_work(self, seconds: float) -> None:
        """Count so many nominal seconds of work."""
        self.flag[WORK] += round(1e9 * seconds)

    @property
    def remaining(self) -> float:
        """The seconds until the time limit, or 0 once it has passed."""
        return max(0.0, self._time_limit - self.elapsed)

    @property
    def stopped(self) -> bool:
        """Whether the computation should stop. Asking sets the flag if a limit has been reached."""
        if self.remaining == 0 or self.work > self._work_limit:
            self.stop("time limit")
        return self.reason is not None

    def stop(self, reason: StopReason) -> None:
        """Ask the computation, and any subtask, to stop. The first reason that is given stands."""
        self.reason = self.reason or reason
        self.flag[_STOP] = 1
        if (subtask := self._subtask) is not None:
            subtask.stop(reason)

    @contextmanager
    def subtask(self, work_limit: float) -> Iterator["Control"]:
        """Give a control for a part of the computation that has a limit of its own on its work.

        It stops whenever this one does, but not the other way round. Its work counts here too.
        """
        self._subtask = subtask = Control(self.remaining, work_limit)
        if self.reason is not None:
            subtask.stop(self.reason)
        try:
            yield subtask
        finally:
            self._subtask = None
            self.flag[WORK] += subtask.flag[WORK]

    def supervise(self, work: Callable[[], None], tick: Callable[[], None]) -> None:
        """Run ``work`` to its end, and meanwhile set the stop flag at a limit or on Ctrl-C.

        Python sees neither signals nor the clock while a kernel or HiGHS runs. So ``work`` gets a
        thread of its own and this one watches, calling ``tick`` about ten times a second. An
        exception from either function is raised here, once ``work`` has ended.
        """
        failures: list[BaseException] = []
        ended = threading.Event()

        def run_work() -> None:
            """Run ``work``, and keep any exception for the supervising thread to raise."""
            try:
                work()
            except BaseException as failure:
                failures.append(failure)
            finally:
                ended.set()

        threading.Thread(target=run_work, name="wearsched", daemon=True).start()
        while True:
            try:
                pause = _WAKE_SECONDS if self.stopped else min(_WAKE_SECONDS, self.remaining)
                if ended.wait(pause):
                    break
                tick()
            except KeyboardInterrupt:
                self.stop("interrupt")
            except BaseException:
                self.stop("interrupt")
                ended.wait()
                raise
        if failures:
            raise failures[0]

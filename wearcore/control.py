"""Stopping a computation from outside: at a deadline, on Ctrl-C, or because it is done."""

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

_WAKE_SECONDS = 0.1


class Control:
    """A deadline and a stop flag. Compiled kernels poll ``flag``; Python code reads ``stopped``."""

    def __init__(
        self, time_limit: float = math.inf, work_limit: float = math.inf, time_spent: float = 0.0
    ) -> None:
        self.flag = np.zeros(WORK + 1, dtype=np.int64)
        self.reason: StopReason | None = None
        self._started = time.perf_counter() - time_spent
        self._time_limit = time_limit
        self._work_limit = work_limit
        self._subtask: Control | None = None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def work(self) -> float:
        """The nominal seconds of work so far. On one thread, they are the same in every run."""
        subtask = self._subtask
        return float(self.flag[WORK] / 1e9) + (0.0 if subtask is None else subtask.work)

    def add_work(self, seconds: float) -> None:
        self.flag[WORK] += round(1e9 * seconds)

    @property
    def remaining(self) -> float:
        return max(0.0, self._time_limit - self.elapsed)

    @property
    def stopped(self) -> bool:
        if self.remaining == 0 or self.work > self._work_limit:
            self.stop("time limit")
        return self.reason is not None

    def stop(self, reason: StopReason) -> None:
        """Ask the computation to stop. The first reason given stands."""
        self.reason = self.reason or reason
        self.flag[0] = 1
        if (subtask := self._subtask) is not None:
            subtask.stop(reason)

    @contextmanager
    def subtask(self, work_limit: float) -> Iterator["Control"]:
        """Give a control that stops whenever this one does, and whose work counts here too."""
        self._subtask = subtask = Control(self.remaining, work_limit)
        if self.reason is not None:
            subtask.stop(self.reason)
        try:
            yield subtask
        finally:
            self._subtask = None
            self.flag[WORK] += subtask.flag[WORK]

    def supervise(self, work: Callable[[], None], tick: Callable[[], None]) -> None:
        """Run ``work`` to its end, raising the flag at the deadline or on Ctrl-C.

        Python sees neither signals nor the clock while a kernel or HiGHS runs, so ``work`` gets a
        thread of its own and this one watches, calling ``tick`` about ten times a second.
        """
        failures: list[BaseException] = []
        ended = threading.Event()

        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                failures.append(failure)
            finally:
                ended.set()

        threading.Thread(target=guarded, name="wearsched", daemon=True).start()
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

"""Running kernels side by side. They release the GIL, so threads are enough."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from queue import SimpleQueue
from typing import Self, TypeAlias, TypeVar

Answer = TypeVar("Answer")
# Work to do, and where to report its failure, or None.
_Errand: TypeAlias = tuple[Callable[[], None], SimpleQueue[BaseException | None]]


class Workers:
    """The calling thread is one of the workers, which saves waking a thread on each short call.

    ``ThreadPoolExecutor`` does not serve: it refuses all work once the main script has ended.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._helpers: list[threading.Thread] = []
        self._errands: SimpleQueue[_Errand | None] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for _helper in self._helpers:
            self._errands.put(None)
        while self._helpers:
            self._helpers.pop().join()

    def each(self, function: Callable[[int], Answer], items: Iterable[int]) -> list[Answer]:
        waiting = deque(enumerate(items))
        answers: dict[int, Answer] = {}

        def work() -> None:
            while task := _take(waiting):
                answers[task[0]] = function(task[1])

        helpers = min(self.count, len(waiting)) - 1
        self._hire(helpers)
        reports: SimpleQueue[BaseException | None] = SimpleQueue()
        for _ in range(helpers):
            self._errands.put((work, reports))
        try:
            work()
        finally:
            failures = [reports.get() for _ in range(helpers)]
        for failure in failures:
            if failure is not None:
                raise failure
        return [answers[index] for index in range(len(answers))]

    def _hire(self, helpers: int) -> None:
        while len(self._helpers) < helpers:
            helper = threading.Thread(target=self._help, name="wearsched helper", daemon=True)
            helper.start()
            self._helpers.append(helper)

    def _help(self) -> None:
        while errand := self._errands.get():
            work, reports = errand
            try:
                work()
            except BaseException as failure:
                reports.put(failure)
            else:
                reports.put(None)


def _take(waiting: deque[tuple[int, int]]) -> tuple[int, int] | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None

"""Running kernels side by side. They release the GIL, so threads are enough."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

Answer = TypeVar("Answer")


class Workers(ThreadPoolExecutor):
    """The calling thread is one of the workers, which saves waking a thread on each short call."""

    def __init__(self, count: int) -> None:
        super().__init__(max(1, count - 1))
        self.count = count

    def each(self, function: Callable[[int], Answer], items: Iterable[int]) -> list[Answer]:
        waiting = deque(enumerate(items))
        answers: dict[int, Answer] = {}

        def work() -> None:
            while task := _take(waiting):
                answers[task[0]] = function(task[1])

        helpers = [self.submit(work) for _ in range(min(self.count, len(waiting)) - 1)]
        try:
            work()
        finally:
            for helper in helpers:
                helper.result()
        return [answers[index] for index in range(len(answers))]


def _take(waiting: deque[tuple[int, int]]) -> tuple[int, int] | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None

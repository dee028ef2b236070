"""A small thread pool for running kernels side by side. Kernels release the GIL."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Self, TypeVar

Answer = TypeVar("Answer")


class Workers:
    """A pool of up to ``count`` threads, which are started when first needed.

    The calling thread is one of them, which saves waking a thread on each short call.
    ``ThreadPoolExecutor`` does not serve: it refuses all work once the main script has ended.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._threads: list[threading.Thread] = []
        # A thread that takes None from here ends.
        self._tasks: SimpleQueue[Callable[[], None] | None] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_threads()

    def resize(self, count: int) -> None:
        """Use this many threads from here on, the caller's included."""
        if count < self.count:
            self._stop_threads()
        self.count = count

    def each(self, function: Callable[[int], Answer], items: Iterable[int]) -> list[Answer]:
        """Call a function on distinct items, side by side, and return the answers in order.

        If any call raises an exception, the first is raised here once all calls have ended.
        """
        items = list(items)
        answers: dict[int, Answer] = {}
        failures: list[BaseException] = []
        ended: SimpleQueue[None] = SimpleQueue()

        def call(item: int) -> None:
            """Record the function's answer or its failure, and signal that the call has ended."""
            try:
                answers[item] = function(item)
            except BaseException as failure:
                failures.append(failure)
            ended.put(None)

        self._start_threads(min(self.count, len(items)) - 1)
        for item in items:
            self._tasks.put(partial(call, item))
        with suppress(Empty):
            while task := self._tasks.get_nowait():
                task()
        for _ in items:
            ended.get()
        if failures:
            raise failures[0]
        return [answers[item] for item in items]

    def _start_threads(self, count: int) -> None:
        """Start threads until there are so many besides the caller's."""
        while len(self._threads) < count:
            thread = threading.Thread(target=self._run_tasks, daemon=True)
            thread.start()
            self._threads.append(thread)

    def _run_tasks(self) -> None:
        """Run tasks from the queue, waiting for each, until told to end."""
        while task := self._tasks.get():
            task()

    def _stop_threads(self) -> None:
        """Tell all the pool's own threads to end, and wait until they have."""
        for _thread in self._threads:
            self._tasks.put(None)
        while self._threads:
            self._threads.pop().join()

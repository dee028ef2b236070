"""Running kernels side by side. They release the GIL, so threads are enough."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Self, TypeVar

Answer = TypeVar("Answer")


class Workers:
    """The calling thread is one of the workers, which saves waking a thread on each short call.

    ``ThreadPoolExecutor`` does not serve: it refuses all work once the main script has ended.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._failures: list[BaseException] = []
        self._helpers: list[threading.Thread] = []
        self._errands: SimpleQueue[Callable[[], None] | None] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dismiss_helpers()

    def resize(self, count: int) -> None:
        """Use this many threads from now on."""
        if count < self.count:
            self._dismiss_helpers()
        self.count = count

    def each(self, function: Callable[[int], Answer], items: Iterable[int]) -> list[Answer]:
        places, answers, done = list(items), dict[int, Answer](), SimpleQueue[None]()

        def run(item: int) -> None:
            self._guarded(lambda: answers.update({item: function(item)}))
            done.put(None)

        self._hire(min(self.count, len(places)) - 1)
        for item in places:
            self._errands.put(partial(run, item))
        with suppress(Empty):
            while errand := self._errands.get_nowait():
                errand()
        for _ in places:
            done.get()
        self._raise_failure()
        return [answers[item] for item in places]

    def _hire(self, helpers: int) -> None:
        while len(self._helpers) < helpers:
            helper = threading.Thread(target=self._help, daemon=True)
            helper.start()
            self._helpers.append(helper)

    def _help(self) -> None:
        while errand := self._errands.get():
            errand()

    def _dismiss_helpers(self) -> None:
        for _helper in self._helpers:
            self._errands.put(None)
        while self._helpers:
            self._helpers.pop().join()

    def _guarded(self, work: Callable[[], object]) -> None:
        try:
            work()
        except BaseException as failure:
            self._failures.append(failure)

    def _raise_failure(self) -> None:
        failures, self._failures = self._failures, []
        for failure in failures:
            raise failure

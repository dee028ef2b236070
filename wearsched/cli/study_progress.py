"""Following a study on stderr: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from wearsched.cli.streams import tell

_LONGEST_SILENCE = 60


class StudyProgress:
    def __init__(self, done: int, total: int) -> None:
        self._earlier = self._done = done
        self._total = total
        self._started = time.monotonic()
        self._next_log = self._started
        self._live = sys.stderr is not None and sys.stderr.isatty()
        self._bar = Progress(
            TimeElapsedColumn(),
            BarColumn(bar_width=20),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=2,
        )
        self._task = self._bar.add_task(self._text(), total=total, completed=done)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def advance(self) -> None:
        self._done += 1
        if self._live:
            self._bar.update(self._task, completed=self._done, description=self._text())
        elif (now := time.monotonic()) >= self._next_log:
            # Often at first, while start-up still distorts the estimate.
            self._next_log = now + min(now - self._started + 2, _LONGEST_SILENCE)
            tell(self._text())

    def _text(self) -> str:
        text = f"{self._done:,} of {self._total:,} instances"
        if self._done == self._earlier:
            return text
        each = (time.monotonic() - self._started) / (self._done - self._earlier)
        left = timedelta(seconds=round(each * (self._total - self._done)))
        return f"{text}, about {left} remaining"

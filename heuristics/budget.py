"""How long a local search may go on, in steps or in seconds.

The seconds are normally seconds of *work*: an estimate of the time that is counted from what the
search has done. Unlike the clock, that makes a run repeatable.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

# The user counts in iterations of this many steps.
STEPS_PER_ITERATION = 10
# The pace that is assumed until a search has taken some steps.
_ASSUMED_STEPS_PER_SECOND = 500_000


@dataclass
class Budget:
    """A number of steps or of seconds, whichever is used up first.

    The search adds what it spends to ``steps_done`` and ``work_done``. The seconds go by that work,
    until ``end_within`` makes them go by the clock.
    """

    steps: float = math.inf
    seconds: float = math.inf
    steps_done: int = 0
    work_done: float = 0.0
    _seconds_by_clock: Callable[[], float] | None = None

    @property
    def used(self) -> float:
        """The share that is used up, which is 1 or more once the budget is spent."""
        if self.steps <= 0 or self.seconds <= 0:
            return 1.0
        seconds_done = self._seconds_by_clock() if self._seconds_by_clock else self.work_done
        return max(self.steps_done / self.steps, seconds_done / self.seconds)

    @property
    def steps_left(self) -> float:
        """About how many more steps fit, at the pace so far."""
        if self.steps_done == 0 or self.used == 0:
            return min(self.steps, self.seconds * _ASSUMED_STEPS_PER_SECOND)
        return self.steps_done * (1 / self.used - 1)

    def end_within(self, real_seconds: float) -> None:
        """Make the seconds that are left run out evenly over so many seconds of the clock."""
        if real_seconds == math.inf:
            return
        began = time.perf_counter()
        done = self.work_done
        pace = (self.seconds - done) / max(real_seconds, 1e-9)
        self._seconds_by_clock = lambda: done + pace * (time.perf_counter() - began)

    def part(self, share: float) -> "Budget":
        """Return an unspent budget with that share of all these steps and seconds of work."""
        return Budget(share * self.steps, share * self.seconds)

"""How long a local search may go on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

# The user counts in iterations of this many steps.
STEPS_PER_ITERATION = 10
_STEPS_PER_SECOND = 500_000  # a first guess


@dataclass
class Budget:
    """A number of steps or of seconds, whichever is used up first.

    The seconds are nominal ones, of work, until ``end_within`` hands the budget to the clock.
    """

    steps: float = math.inf
    seconds: float = math.inf
    steps_done: int = 0
    work_done: float = 0.0
    _seconds_by_clock: Callable[[], float] | None = None

    @property
    def used(self) -> float:
        """The share that is used up."""
        if self.steps <= 0 or self.seconds <= 0:
            return 1.0
        seconds_done = self._seconds_by_clock() if self._seconds_by_clock else self.work_done
        return max(self.steps_done / self.steps, seconds_done / self.seconds)

    @property
    def steps_left(self) -> float:
        """About how many more steps fit, at the pace so far."""
        if self.steps_done == 0 or self.used == 0:
            return min(self.steps, self.seconds * _STEPS_PER_SECOND)
        return self.steps_done * (1 / self.used - 1)

    def end_within(self, real_seconds: float) -> None:
        """From now on, use up the seconds that are left evenly over so many real ones."""
        if real_seconds == math.inf:
            return
        began = time.perf_counter()
        done = self.work_done
        pace = (self.seconds - done) / max(real_seconds, 1e-9)
        self._seconds_by_clock = lambda: done + pace * (time.perf_counter() - began)

    def part(self, share: float) -> "Budget":
        """Return a new budget of that share of the steps, and of the seconds as work."""
        return Budget(share * self.steps, share * self.seconds)

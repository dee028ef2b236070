"""The two ways in which a check fails, and its budget of time and memory."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field


class NotACertificate(ValueError):
    """The file does not state a claim."""


class Unproved(Exception):
    """The proof does not support the claim."""


def require(condition: bool, fault: str) -> None:
    """Raise ``Unproved`` with the fault unless the condition holds."""
    if not condition:
        raise Unproved(fault)


@dataclass
class Budget:
    """Limits the time and memory of a check, and knows the ``place`` that it has reached."""

    seconds: float = 600
    megabytes: float = 2000
    progress: Callable[[str], None] | None = None
    place: str = "the claim"
    _began: float = field(default_factory=time.monotonic)
    _reported: float = 0

    def spend(self, memory: float = 0) -> None:
        """Raise ``Unproved`` if time is up, or if ``memory`` bytes are too many, and show progress.

        No one part of the check may hold over a quarter of the memory.
        """
        elapsed = time.monotonic() - self._began
        if elapsed > self.seconds:
            raise Unproved(f"the check needs over {self.seconds:g} s: raise the time limit")
        if memory > self.megabytes * 1e6 / 4:
            raise Unproved(f"the check needs over {self.megabytes:g} MB: raise the memory limit")
        if self.progress and elapsed > self._reported + 2:
            self._reported = elapsed
            self.progress(f"{elapsed:.0f} s, checking {self.place}")

"""The two ways in which a check fails, and its budget of time and memory."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

# Several large arrays are alive at once, so each part of the check gets only this share.
_MEMORY_SHARE = 1 / 4
_SECONDS_BETWEEN_REPORTS = 2


class NotACertificate(ValueError):
    """The file does not state a claim in a form that the checker knows."""


class Unproved(Exception):
    """The claim is false, its proof does not support it, or the check ran out of its budget."""


def require(condition: bool, fault: str) -> None:
    """Raise ``Unproved`` with the fault unless the condition holds."""
    if not condition:
        raise Unproved(fault)


@dataclass
class Budget:
    """Limits the time and memory of a check. Its clock starts when it is made.

    ``place`` says how far the check has got, as in "step 3 of 7". It appears in the lines that are
    sent to ``progress``, and in the reason for a failure.
    """

    seconds: float = 600
    megabytes: float = 2000
    progress: Callable[[str], None] | None = None
    place: str = "the claim"
    _began: float = field(default_factory=time.monotonic)
    _last_report: float = 0  # in seconds since the start

    def enforce(self, memory: float = 0) -> None:
        """Raise ``Unproved`` if time is up or the caller needs too much memory, and show progress.

        ``memory`` is the caller's estimate of the bytes that it holds, or is about to allocate.
        """
        elapsed = time.monotonic() - self._began
        if elapsed > self.seconds:
            raise Unproved(f"the check needs over {self.seconds:g} s: raise the time limit")
        if memory > self.megabytes * 1e6 * _MEMORY_SHARE:
            raise Unproved(f"the check needs over {self.megabytes:g} MB: raise the memory limit")
        if self.progress and elapsed > self._last_report + _SECONDS_BETWEEN_REPORTS:
            self._last_report = elapsed
            self.progress(f"{elapsed:.0f} s, checking {self.place}")

"""The records that say what a schedule is expected to cost when the jobs' times vary at random."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Unhedged:
    """The figures of the schedule that hedging began from, to compare with the hedged one.

    To *hedge* is to search for the least expected tardiness, and not the least at the stated times.

    Attributes:
        total_tardiness: Its weighted tardiness at the stated times.
        expected_tardiness: Its mean weighted tardiness, over the same samples as the hedged one's.
    """

    total_tardiness: float
    expected_tardiness: float


@dataclass(frozen=True)
class Risk:
    """Estimates of a schedule's tardiness when times vary, from samples that no search has seen.

    Attributes:
        variation: The standard deviation of each job's time, as a share of the stated time.
        samples: The number of samples of all the jobs' times.
        expected_tardiness: The mean weighted tardiness over the samples.
        standard_error: The standard error of that mean.
        late_chance: For each job's name, the share of the samples in which it is late.
        unhedged: If the schedule was hedged, the figures of the one that hedging began from.
    """

    variation: float
    samples: int
    expected_tardiness: float
    standard_error: float
    late_chance: Mapping[str, float]
    unhedged: Unhedged | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the estimates as plain data, as they appear under ``risk`` in ``--json``."""
        return {key: value for key, value in asdict(self).items() if value is not None}

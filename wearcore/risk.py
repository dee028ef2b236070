"""What a schedule is expected to cost when times vary."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Unhedged:
    """The plan that hedging began from, judged on the same samples."""

    total_tardiness: float
    expected_tardiness: float


@dataclass(frozen=True)
class Risk:
    """Estimates from ``samples`` that no search has seen. ``late_chance`` goes by job name."""

    variation: float
    samples: int
    expected_tardiness: float
    standard_error: float
    late_chance: Mapping[str, float]
    unhedged: Unhedged | None = None

    def to_dict(self) -> dict[str, Any]:
        """The ``risk`` of ``--json``."""
        return {key: value for key, value in asdict(self).items() if value is not None}

"""All that a study keeps of one instance."""

import json
from dataclasses import dataclass

from benchmarks.certifying import Check
from benchmarks.draws import Draw, parse_schedule, schedule_text
from benchmarks.gaps import Optimum
from benchmarks.trials import Trial
from heuristics.names import HEURISTICS


@dataclass(frozen=True)
class Record:
    """``trials`` is by heuristic, without schedules. ``optimum`` is None if none was sought."""

    draw: Draw
    checksum: str
    trials: dict[str, Trial]
    optimum: Optimum | None
    check: Check | None = None  # of its certificate

    @property
    def best_of_eight(self) -> float:
        values = (self.trials[name].total_tardiness for name in HEURISTICS)
        return min(value for value in values if value is not None)

    def to_line(self) -> bytes:
        trials = {
            name: {field: value for field, value in vars(trial).items() if value is not None}
            for name, trial in self.trials.items()
        }
        optimum = None
        if self.optimum is not None:
            optimum = vars(self.optimum) | {"schedule": schedule_text(self.optimum.schedule)}
        fields = {"checksum": self.checksum, "heuristics": trials, "optimum": optimum}
        if self.check is not None:
            fields["check"] = vars(self.check)
        return json.dumps(self.draw.to_dict() | fields, separators=(",", ":")).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Record | None":
        """None for a damaged line."""
        try:
            fields = json.loads(line)
            trials = {name: Trial(**trial) for name, trial in fields["heuristics"].items()}
            optimum = fields["optimum"]
            if optimum is not None:
                optimum = Optimum(**optimum | {"schedule": parse_schedule(optimum["schedule"])})
            if not trials.keys() >= set(HEURISTICS):
                return None
            check = Check(**fields["check"]) if "check" in fields else None
            return cls(Draw.from_dict(fields), fields["checksum"], trials, optimum, check)
        except (AttributeError, KeyError, TypeError, ValueError):
            return None

"""All that a study keeps of one instance."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.cases import Case, case_from_dict, parse_schedule, schedule_text
from benchmarks.certifying import Check
from benchmarks.gaps import Optimum
from benchmarks.trials import Trial
from heuristics.names import HEURISTICS


@dataclass(frozen=True)
class Record:
    """``trials`` is by heuristic. ``optimum`` is None if none was sought."""

    case: Case
    checksum: str
    trials: dict[str, Trial]
    optimum: Optimum | None
    check: Check | None = None  # of its certificate

    @property
    def best_of_eight(self) -> float:
        """The least total of the paper's heuristics, or NaN if all failed."""
        values = (self.trials[name].total_tardiness for name in HEURISTICS)
        return min((value for value in values if value is not None), default=math.nan)

    def to_line(self) -> bytes:
        trials = {name: _trial_fields(trial) for name, trial in self.trials.items()}
        optimum = None
        if self.optimum is not None:
            optimum = vars(self.optimum) | {"schedule": schedule_text(self.optimum.schedule)}
        fields = {"checksum": self.checksum, "heuristics": trials, "optimum": optimum}
        if self.check is not None:
            fields["check"] = vars(self.check)
        return json.dumps(self.case.to_dict() | fields, separators=(",", ":")).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Record | None":
        """None for a damaged line."""
        try:
            fields = json.loads(line)
            trials = {name: _trial(trial) for name, trial in fields["heuristics"].items()}
            optimum = fields["optimum"]
            if optimum is not None:
                optimum = Optimum(**optimum | {"schedule": parse_schedule(optimum["schedule"])})
            if not trials.keys() >= set(HEURISTICS):
                return None
            check = Check(**fields["check"]) if "check" in fields else None
            return cls(case_from_dict(fields), fields["checksum"], trials, optimum, check)
        except (AttributeError, KeyError, TypeError, ValueError):
            return None


def _trial_fields(trial: Trial) -> dict[str, Any]:
    schedule = None if trial.schedule is None else schedule_text(trial.schedule)
    runs = [_trial_fields(run) for run in trial.runs] or None
    fields = vars(trial) | {"schedule": schedule, "runs": runs}
    return {name: value for name, value in fields.items() if value is not None}


def _trial(fields: dict[str, Any]) -> Trial:
    schedule = parse_schedule(fields["schedule"]) if "schedule" in fields else None
    runs = tuple(map(_trial, fields.get("runs", ())))
    return replace(Trial(**fields), schedule=schedule, runs=runs)

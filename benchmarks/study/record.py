"""The record that a study keeps of one instance, and its form as a line of JSON in the journal.

A *trial* is one heuristic's result. If that was run with several seeds, the trial holds their
means, and its ``runs`` are a trial for each seed. *The paper* is the one whose experiment a study
repeats, and its objective is the total tardiness.
"""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.cases import PAPERS_OBJECTIVE, Case, case_from_dict, parse_schedule, schedule_text
from benchmarks.certifying import Check
from benchmarks.gaps import Optimum
from benchmarks.trials import Trial
from heuristics.names import HEURISTICS


@dataclass(frozen=True)
class Record:
    """Holds the results on one instance, which ``case`` names and ``checksum`` identifies.

    ``trials`` has each heuristic's result by name. ``optimum`` is None if none was sought.
    """

    case: Case
    checksum: str
    trials: dict[str, Trial]
    optimum: Optimum | None
    check: Check | None = None  # of its certificate

    @property
    def best_of_eight(self) -> float:
        """The least value of the paper's heuristics, or NaN if all failed."""
        values = (self.trials[name].value for name in HEURISTICS)
        return min((value for value in values if value is not None), default=math.nan)

    def to_line(self) -> bytes:
        """Return the record as one line of JSON, with its line break."""
        objective = self.case.objective
        trials = {name: _stored_fields(trial, objective) for name, trial in self.trials.items()}
        optimum = None if self.optimum is None else _stored_fields(self.optimum, objective)
        fields = {"checksum": self.checksum, "heuristics": trials, "optimum": optimum}
        if self.check is not None:
            fields["check"] = vars(self.check)
        return json.dumps(self.case.to_dict() | fields, separators=(",", ":")).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Record | None":
        """Return the record that ``to_line`` wrote, or None if the line is damaged."""
        try:
            fields = json.loads(line)
            case = case_from_dict(fields)
            trials = {
                name: _parse_trial(trial, case.objective)
                for name, trial in fields["heuristics"].items()
            }
            optimum = fields["optimum"]
            if optimum is not None:
                optimum = Optimum(**_parse_fields(optimum, case.objective))
            if not trials.keys() >= set(HEURISTICS):
                return None
            check = Check(**fields["check"]) if "check" in fields else None
            return cls(
                case=case, checksum=fields["checksum"], trials=trials, optimum=optimum, check=check
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            return None


def _stored_fields(outcome: Trial | Optimum, objective: str) -> dict[str, Any]:
    """Return a trial or an optimum as the JSON object that stores it, without fields of None.

    Both have a ``value`` and a ``total_tardiness``. Under the paper's objective the two are equal,
    so only the second is stored.
    """
    fields = dict(vars(outcome))
    if outcome.schedule is not None:
        fields["schedule"] = schedule_text(outcome.schedule)
    if isinstance(outcome, Trial):
        fields["runs"] = [_stored_fields(run, objective) for run in outcome.runs] or None
    if objective == PAPERS_OBJECTIVE:
        fields["total_tardiness"] = fields.pop("value")
    return {name: value for name, value in fields.items() if value is not None}


def _parse_fields(fields: dict[str, Any], objective: str) -> dict[str, Any]:
    """Return the keyword arguments for the ``Trial`` or ``Optimum`` that a JSON object stores."""
    arguments = dict(fields)
    if "schedule" in fields:
        arguments["schedule"] = parse_schedule(fields["schedule"])
    if "total_tardiness" in fields:
        arguments["value"] = fields["total_tardiness" if objective == PAPERS_OBJECTIVE else "value"]
    return arguments


def _parse_trial(fields: dict[str, Any], objective: str) -> Trial:
    """Return the trial that a JSON object stores, with any runs within it."""
    runs = tuple(_parse_trial(run, objective) for run in fields.get("runs", ()))
    return replace(Trial(**_parse_fields(fields, objective)), runs=runs)

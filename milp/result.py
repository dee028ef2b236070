"""What a solve returns, and what "optimal" means."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from wearcore.changes import Changes
from wearcore.control import StopReason
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.risk import Risk
from wearcore.schedule import Schedule

OPTIMALITY_GAP = 1e-6


def relative_gap(value: float, lower_bound: float) -> float:
    """The share of ``value`` that is not proved necessary; 0 when the value is 0."""
    return max(0.0, (value - lower_bound) / value) if value > 0 else 0.0


@dataclass(frozen=True)
class Start:
    """The schedule that a method began from.

    ``name`` is a heuristic's, ``initial`` for the user's own, or ``the plan without tools``.
    ``gap`` is the distance from its ``value`` to the final lower bound, measured as ``Result.gap``
    is. ``improved_value`` is the value after local search, if that ran. So is
    ``improved_tardiness``, if tardiness is the objective.
    """

    name: str
    total_tardiness: float
    gap: float
    improved_tardiness: float | None
    value: float | None = None
    improved_value: float | None = None


@dataclass(frozen=True)
class Progress:
    """A running solve. ``value`` and ``gap`` are None until there is a schedule.

    ``total_tardiness`` is the same as the value if that is the objective, and else None.
    """

    phase: str
    elapsed: float
    total_tardiness: float | None
    lower_bound: float
    gap: float | None
    value: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best schedule found, with a proved lower bound on the value of any schedule.

    ``runtime`` is in seconds, without start-up and compilation. ``statistics`` holds counts that
    depend on the method, such as ``nodes``. ``warnings`` tell of what may change the answer.
    ``proof`` is that part of the certificate, if one was asked for. ``moved`` names the jobs that
    are on another machine than in the initial schedule, if one was given. ``changes`` then says
    which became late, and which were saved.
    """

    evaluation: Evaluation
    lower_bound: float
    method: str
    runtime: float
    stop_reason: StopReason
    start: Start | None
    statistics: Mapping[str, float]
    warnings: tuple[str, ...] = ()
    proof: Mapping[str, Any] | None = None
    moved: tuple[str, ...] | None = None
    changes: Changes | None = None

    @property
    def instance(self) -> Instance:
        return self.evaluation.instance

    @property
    def schedule(self) -> Schedule:
        return self.evaluation.schedule

    @property
    def risk(self) -> Risk | None:
        """If a variation was given. All else here is about the stated times."""
        return self.evaluation.risk

    @property
    def objective(self) -> str:
        """The name of what was minimised."""
        return self.instance.objective

    @property
    def value(self) -> float:
        """The schedule's value by the objective, which the bound, gap and status are about."""
        return self.evaluation.value

    @property
    def total_tardiness(self) -> float:
        return self.evaluation.total_tardiness

    @property
    def mean_tardiness(self) -> float:
        return self.evaluation.mean_tardiness

    @property
    def gap(self) -> float:
        """(value - lower bound) / value."""
        return relative_gap(self.value, self.lower_bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """``optimal`` only with a proved relative gap of at most 1e-6."""
        return "optimal" if self.gap <= OPTIMALITY_GAP else "feasible"

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints."""
        return {
            "format_version": self.instance.format_version,
            "status": self.status,
            "method": self.method,
            "objective": self.objective,
            "value": self.value,
            "total_tardiness": self.total_tardiness,
            "mean_tardiness": self.mean_tardiness,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "runtime": self.runtime,
            "stop_reason": self.stop_reason,
            "start": None if self.start is None else dict(vars(self.start)),
            "statistics": dict(self.statistics),
            "warnings": list(self.warnings),
            **({} if self.moved is None else {"moved": list(self.moved)}),
            **({} if self.changes is None else self.changes.to_dict()),
            **({} if self.risk is None else {"risk": self.risk.to_dict()}),
            **self.schedule.to_dict(self.instance),
        }

    def __repr__(self) -> str:
        name = "total_tardiness" if self.objective == "tardiness" else "value"
        return (
            f"Result(status={self.status!r}, {name}={self.value:.6f}, "
            f"lower_bound={self.lower_bound!r}, gap={self.gap:.2g}, method={self.method!r}, "
            f"runtime={self.runtime:.2f} s)"
        )

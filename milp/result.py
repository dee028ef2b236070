"""What a solve reports while it runs and returns at its end, and what "optimal" means.

A schedule's *value* is its cost by the instance's objective. A *lower bound* is a number that is
proved to be at most the value of every schedule. The *gap* is the share of the value between them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from wearcore.changes import Changes
from wearcore.control import StopReason
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.risk import Risk
from wearcore.schedule import Schedule

# A schedule is optimal if a proved bound is within this share of its value.
OPTIMALITY_GAP = 1e-6


def relative_gap(value: float, lower_bound: float) -> float:
    """Return the share of ``value`` that lies above the bound, or 0 if the value is 0."""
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


def describe_start(
    name: str, evaluation: Evaluation, lower_bound: float, improved_value: float | None = None
) -> Start:
    """Return the record of a first schedule, with its gap to the solve's final lower bound."""
    is_tardiness = evaluation.instance.objective == "tardiness"
    return Start(
        name=name,
        total_tardiness=evaluation.total_tardiness,
        gap=relative_gap(evaluation.value, lower_bound),
        improved_tardiness=improved_value if is_tardiness else None,
        value=evaluation.value,
        improved_value=improved_value,
    )


@dataclass(frozen=True)
class Progress:
    """A snapshot of a running solve. ``value`` and ``gap`` are None until there is a schedule.

    ``phase`` names the step that is under way, and ``elapsed`` is in seconds. ``total_tardiness``
    is the same as the value if that is the objective, and else None.
    """

    phase: str
    elapsed: float
    total_tardiness: float | None
    lower_bound: float
    gap: float | None
    value: float | None = None


Report: TypeAlias = Callable[[Progress], None]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best schedule found, with a proved lower bound on the value of any schedule.

    Attributes:
        evaluation: The schedule, with each job's times as the evaluator computes them.
        lower_bound: No schedule has a lower value.
        method: The method that ran, which is never ``auto``.
        runtime: The seconds taken, without start-up and compilation.
        stop_reason: Why the solve ended.
        start: The schedule that the method began from, if it had one.
        statistics: Counts that depend on the method, such as ``nodes``.
        warnings: Messages about anything that may change the answer.
        proof: The proof in the certificate, if one was asked for.
        moved: The jobs on another machine than in the initial schedule, if one was given.
        changes: Which jobs became late since that schedule, and which were saved.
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
        """The instance that was solved."""
        return self.evaluation.instance

    @property
    def schedule(self) -> Schedule:
        """The jobs of each machine, in order, and any services."""
        return self.evaluation.schedule

    @property
    def risk(self) -> Risk | None:
        """How the schedule fares if times vary, given a variation. All else is at stated times."""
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
        """The sum of the jobs' weighted tardiness, whatever the objective."""
        return self.evaluation.total_tardiness

    @property
    def mean_tardiness(self) -> float:
        """The schedule's mean tardiness, whatever the objective."""
        return self.evaluation.mean_tardiness

    @property
    def gap(self) -> float:
        """The relative gap, (value - lower bound) / value."""
        return relative_gap(self.value, self.lower_bound)

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """``optimal`` if the proved relative gap is at most 1e-6, and otherwise ``feasible``."""
        return "optimal" if self.gap <= OPTIMALITY_GAP else "feasible"

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints."""
        fields: dict[str, Any] = {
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
        }
        if self.moved is not None:
            fields["moved"] = list(self.moved)
        if self.changes is not None:
            fields |= self.changes.to_dict()
        if self.risk is not None:
            fields["risk"] = self.risk.to_dict()
        return fields | self.schedule.to_dict(self.instance)

    def __repr__(self) -> str:
        name = "total_tardiness" if self.objective == "tardiness" else "value"
        return (
            f"Result(status={self.status!r}, {name}={self.value:.6f}, "
            f"lower_bound={self.lower_bound!r}, gap={self.gap:.2g}, method={self.method!r}, "
            f"runtime={self.runtime:.2f} s)"
        )

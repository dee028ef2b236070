"""What each optional bound or pruning rule needs in order to be valid, and which a run may use.

A step of the solver asks whether its rule is in ``run.rules`` before it applies it. A rule may have
further conditions of its own, such as identical machines, and may stand aside where it would not
pay. docs/columns.md and docs/bounds.md have the arguments. A *column* is one machine's sequence
of jobs.
"""

from enum import Flag, auto
from typing import Literal, TypeAlias

from wearcore import objective
from wearcore.instance import Instance


class Condition(Flag):
    """A fact about a run that some argument rests on."""

    CONVEX_COST = auto()  # A job's cost is convex in its finishing time.
    CONVEX_COLUMNS = auto()  # That holds for the jobs in a column, if late ones are left out.
    SUM = auto()  # A schedule's value is the sum of its jobs' costs.
    REMOVAL = auto()  # Taking a job out of a sequence delays no other.
    NO_WAITING = auto()  # Once it has begun, no machine waits for a release or is down.
    UNCERTIFIED = auto()  # No certificate is wanted, so the checker need not know the rule.


RuleName: TypeAlias = Literal[
    "solo bound",
    "load bound",
    "lateness bound",
    "repeat bound",
    "interpolated tables",
    "job precedences",
    "order of twins",
    "subset DP",
    "root deadlines",
    "time-indexed network",
    "cores",
    "independent parts",
    "late jobs left out",
    "blocks",
]

# The needs of the rules that take each machine to work without a break.
_UNBROKEN_WORK = (
    Condition.UNCERTIFIED | Condition.CONVEX_COST | Condition.REMOVAL | Condition.NO_WAITING
)
NEEDS: dict[RuleName, Condition] = {
    "solo bound": Condition.UNCERTIFIED,
    "load bound": Condition.UNCERTIFIED,
    "lateness bound": Condition.UNCERTIFIED | Condition.CONVEX_COST,
    "repeat bound": Condition.UNCERTIFIED | Condition.CONVEX_COST,
    "interpolated tables": Condition.UNCERTIFIED | Condition.CONVEX_COST,
    "job precedences": Condition.UNCERTIFIED | Condition.CONVEX_COLUMNS,
    "order of twins": Condition.UNCERTIFIED | Condition.CONVEX_COST,
    "subset DP": Condition.UNCERTIFIED | Condition.CONVEX_COST,
    "root deadlines": _UNBROKEN_WORK,
    "time-indexed network": _UNBROKEN_WORK,
    "cores": Condition.SUM | Condition.REMOVAL,
    "independent parts": Condition.SUM | Condition.REMOVAL,
    "late jobs left out": Condition.REMOVAL,
    "blocks": Condition.UNCERTIFIED | Condition.REMOVAL,
}


def valid_rules(instance: Instance, certify: bool) -> frozenset[RuleName]:
    """Return the rules that are valid for this instance, in a run with or without a certificate."""
    met = Condition(0)
    if not objective.is_makespan(instance):
        met |= Condition.SUM
        if not objective.counts_late_jobs(instance):
            met |= Condition.CONVEX_COST | Condition.CONVEX_COLUMNS
    # With a shortcut, a job between two others shortens the changeover from one to the other.
    if not instance.changeovers.has_shortcuts:
        met |= Condition.REMOVAL | Condition.CONVEX_COLUMNS
    first_start = max(instance.ready.min(), instance.release.min())
    if instance.release.max() <= first_start and not any(instance.downtime):
        met |= Condition.NO_WAITING
    if not certify:
        met |= Condition.UNCERTIFIED
    return frozenset(rule for rule, needs in NEEDS.items() if needs in met)

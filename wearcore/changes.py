"""How the jobs fare in a replan, against the plan before it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from wearcore.evaluation import Evaluation


@dataclass(frozen=True)
class Changes:
    """Of the jobs in both plans, those that ``became_late`` and those that were ``saved``.

    Their weighted tardiness went from ``total_before`` to ``total_after``, and their value by the
    objective from ``value_before`` to ``value_after``. The value before is None if the earlier plan
    cannot be timed. ``added_late`` are the late jobs that the earlier plan did not have.
    """

    became_late: tuple[str, ...]
    saved: tuple[str, ...]
    added_late: tuple[str, ...]
    total_before: float
    total_after: float
    value_before: float | None
    value_after: float

    def to_dict(self) -> dict[str, list[str]]:
        """Return the keys that ``--json`` has for a replan."""
        return {"became_late": list(self.became_late), "saved": list(self.saved)}


def changes_since(
    earlier: Mapping[str, float], retimed: Evaluation | None, evaluation: Evaluation
) -> Changes:
    """Compare a plan with an earlier one, of which each job's tardiness is given by its name.

    Finishing times are taken from the ``retimed`` earlier plan, since its own may count from
    another start.
    """
    instance = evaluation.instance
    now = dict(zip(instance.jobs, evaluation.tardiness.tolist(), strict=True))
    weights = dict(zip(instance.jobs, instance.weights.tolist(), strict=True))
    shared = [job for job in now if job in earlier]
    total_before = math.fsum(weights[job] * earlier[job] for job in shared)
    valued = set(shared)
    value_before = None
    if instance.objective == "tardiness":
        value_before = total_before
    elif instance.objective == "late-jobs":
        value_before = math.fsum(weights[job] for job in shared if earlier[job])
    elif retimed is not None:
        valued = set(retimed.instance.jobs)
        value_before = retimed.value
    return Changes(
        became_late=tuple(job for job in shared if now[job] and not earlier[job]),
        saved=tuple(job for job in shared if earlier[job] and not now[job]),
        added_late=tuple(job for job in now if now[job] and job not in earlier),
        total_before=total_before,
        total_after=math.fsum(weights[job] * now[job] for job in shared),
        value_before=value_before,
        value_after=evaluation.value_of([place for place, job in enumerate(now) if job in valued]),
    )

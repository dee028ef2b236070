"""Comparing a new plan with the one that it replaces: which jobs became late, and which not."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from wearcore.evaluation import Evaluation


@dataclass(frozen=True)
class Changes:
    """How the jobs fare in a new plan, against an earlier one. Jobs are given by their names.

    Attributes:
        became_late: The jobs that were on time in the earlier plan, and are late in the new one.
        saved: The jobs that were late in the earlier plan, and are on time in the new one.
        added_late: The late jobs that the earlier plan did not have.
        total_before: The weighted tardiness, in the earlier plan, of the jobs that both plans have.
        total_after: The weighted tardiness of the same jobs in the new plan.
        value_before: Like ``total_before``, but by the instance's objective. It is ``None`` if
            that needs finishing times, and the earlier plan cannot be timed.
        value_after: The value of the same jobs in the new plan.
    """

    became_late: tuple[str, ...]
    saved: tuple[str, ...]
    added_late: tuple[str, ...]
    total_before: float
    total_after: float
    value_before: float | None
    value_after: float

    def to_dict(self) -> dict[str, list[str]]:
        """Return the keys that the output of ``--json`` gains when there is an earlier plan."""
        return {"became_late": list(self.became_late), "saved": list(self.saved)}


def changes_since(
    earlier: Mapping[str, float], retimed: Evaluation | None, evaluation: Evaluation
) -> Changes:
    """Compare the plan in ``evaluation`` with an earlier one.

    ``earlier`` gives each job's tardiness in the earlier plan, by its name. ``retimed`` is that
    plan's schedule evaluated on the present data, if it can be. It serves the objectives that need
    finishing times, since the earlier plan's own may count from another start.
    """
    instance = evaluation.instance
    tardiness = dict(zip(instance.jobs, evaluation.tardiness.tolist(), strict=True))
    weights = dict(zip(instance.jobs, instance.weights.tolist(), strict=True))
    shared = [job for job in instance.jobs if job in earlier]
    total_before = math.fsum(weights[job] * earlier[job] for job in shared)
    compared = set(shared)
    value_before = None
    if instance.objective == "tardiness":
        value_before = total_before
    elif instance.objective == "late-jobs":
        value_before = math.fsum(weights[job] for job in shared if earlier[job])
    elif retimed is not None:
        compared = set(retimed.instance.jobs)
        value_before = retimed.value
    compared_indices = [index for index, job in enumerate(instance.jobs) if job in compared]
    return Changes(
        became_late=tuple(job for job in shared if tardiness[job] and not earlier[job]),
        saved=tuple(job for job in shared if earlier[job] and not tardiness[job]),
        added_late=tuple(job for job in instance.jobs if tardiness[job] and job not in earlier),
        total_before=total_before,
        total_after=math.fsum(weights[job] * tardiness[job] for job in shared),
        value_before=value_before,
        value_after=evaluation.value_of(compared_indices),
    )

"""What a planner asks of a plan: what has changed, what cannot be saved, and who is busy."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milp.result import Result
from wearcore.changes import Changes
from wearcore.evaluation import Evaluation
from wearcore.schedule import some_of
from wearsched.output.objective_text import objective_name, shows_lateness
from wearsched.output.pauses import tool_waits
from wearsched.output.prospects import late_even_if_first
from wearsched.output.summary import Outcome, evaluation_of
from wearsched.output.text import brief_text, count, visible
from wearsched.output.times import Times, unit_of

_MOST_NAMED = 40


class Load(NamedTuple):
    """A machine's working time by its use, and all that it has until the plan's last job ends."""

    jobs: float
    changeovers: float
    services: float
    tool_waits: float
    available: float

    @property
    def busy(self) -> float:
        return self.jobs + self.changeovers + self.services

    @property
    def share(self) -> float:
        return self.busy / self.available if self.available > 0 else 0.0


def answers(outcome: Outcome) -> dict[str, str]:
    """Return a line for each question that this plan gives rise to."""
    evaluation = evaluation_of(outcome)
    lines = change_lines(outcome)
    if evaluation.num_late:
        lines["Late even if first"] = _hopeless_text(evaluation)
    if evaluation.instance.tools:
        waits = tool_waits(evaluation)
        total = (
            f"{count(int(np.count_nonzero(waits)), 'wait')}, of {_amount(waits.sum(), evaluation)}"
        )
        lines["Waits for a tool"] = f"{total} in all" if waits.any() else "none"
    names = map(visible, evaluation.instance.machines)
    shares = (
        f"{name} {load.share:.0%}" for name, load in zip(names, loads(evaluation), strict=True)
    )
    lines["Load"] = ", ".join(shares)
    return lines


def change_lines(outcome: Outcome) -> dict[str, str]:
    """Return how a replan's jobs fare against the plan before it. Any other plan has no lines."""
    changes: Changes | None = outcome.changes if isinstance(outcome, Result) else None
    if changes is None:
        return {}
    evaluation = evaluation_of(outcome)
    instance = evaluation.instance
    lines = {}
    if shows_lateness(instance):
        lines = {"Became late": _jobs_text(changes.became_late), "Saved": _jobs_text(changes.saved)}
    if changes.added_late:
        lines["New and late"] = _jobs_text(changes.added_late)
    if changes.value_before is not None:
        name = objective_name(instance)
        after = _amount(changes.value_after, evaluation)
        if instance.objective == "tardiness":
            name = name.removeprefix("total ")
        elif instance.objective == "late-jobs":
            after = brief_text(changes.value_after)
        course = f"from {brief_text(changes.value_before)} to {after}"
        lines["Jobs of both plans"] = f"their {name} goes {course}"
    return lines


def loads(evaluation: Evaluation) -> list[Load]:
    """Return each machine's load."""
    instance = evaluation.instance
    places = evaluation.machine
    uses = (
        instance.processing[range(instance.num_jobs), places] / evaluation.performance,
        evaluation.changeover,
        np.where(evaluation.serviced, instance.service[places], 0.0),
        tool_waits(evaluation),
    )
    sums = [np.bincount(places, use, instance.num_machines).tolist() for use in uses]
    end = float(evaluation.finish.max())
    available = []
    for ready, spans in zip(instance.ready.tolist(), instance.downtime, strict=True):
        lost = sum(max(0.0, min(until, end) - max(since, ready)) for since, until in spans)
        available.append(end - ready - lost)
    return list(itertools.starmap(Load, zip(*sums, available, strict=True)))


def load_table(evaluation: Evaluation) -> list[list[str]]:
    """Return a header, and a row for each machine. A use that none has gets no column."""
    instance = evaluation.instance
    each = loads(evaluation)
    length = Times(evaluation).length
    uses = {
        "Running": [load.jobs for load in each],
        "Changeovers": [load.changeovers for load in each],
        "Services": [load.services for load in each],
        "Waits for a tool": [load.tool_waits for load in each],
        "Available": [max(0.0, load.available) for load in each],
    }
    columns = [
        ["Machine", *map(visible, instance.machines)],
        ["Jobs", *(str(len(jobs)) for jobs in evaluation.schedule)],
        ["Load", *(f"{load.share:.0%}" for load in each)],
        *([header, *map(length, times)] for header, times in uses.items() if any(times)),
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def _hopeless_text(evaluation: Evaluation) -> str:
    names = list(itertools.compress(evaluation.instance.jobs, late_even_if_first(evaluation)))
    late = count(evaluation.num_late, "late job")
    if not names:
        return f"none of {late}"
    return f"{len(names):,} of {late}: {visible(some_of(names, _MOST_NAMED))}"


def _jobs_text(names: Sequence[str]) -> str:
    if not names:
        return "no job"
    return f"{count(len(names), 'job')}: {visible(some_of(list(names), _MOST_NAMED))}"


def _amount(time: float, evaluation: Evaluation) -> str:
    return " ".join(filter(None, (brief_text(time), unit_of(evaluation))))

"""Answers what a planner asks of a plan: what has changed, what cannot be saved, and who is busy.

*Facts* are lines of text by their headings. A *replan* is the result of a solve that had an earlier
plan to compare with. A machine's *load* is how much of its working time the plan uses.

A *service* is maintenance that restores a machine's full performance.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from milp.result import Result
from wearcore.arrays import Floats
from wearcore.changes import Changes
from wearcore.evaluation import Evaluation
from wearsched.output.objective_text import objective_name, shows_lateness
from wearsched.output.pauses import tool_waits
from wearsched.output.summary import Outcome, evaluation_of, name_list
from wearsched.output.text import brief_text, count, visible
from wearsched.output.times import Times, with_unit
from wearsched.output.unavoidable_lateness import late_even_if_first


class Load(NamedTuple):
    """How long a machine spends on each use, and is ``available`` until the plan ends."""

    jobs: float
    changeovers: float
    services: float
    tool_waits: float
    available: float

    @property
    def busy(self) -> float:
        """The time in which the machine does something. Waiting for a tool does not count."""
        return self.jobs + self.changeovers + self.services

    @property
    def share(self) -> float:
        """The busy time as a share of the available time."""
        return self.busy / self.available if self.available > 0 else 0.0


def planner_facts(outcome: Outcome) -> dict[str, str]:
    """Return the facts on changes, unavoidable lateness and tools that apply, and on the load."""
    evaluation = evaluation_of(outcome)
    lines = change_facts(outcome)
    if evaluation.num_late:
        lines["Late even if first"] = _unavoidable_text(evaluation)
    if evaluation.instance.tools:
        lines["Waits for a tool"] = _tool_waits_text(evaluation)
    machine_loads = zip(evaluation.instance.machines, loads(evaluation), strict=True)
    lines["Load"] = ", ".join(f"{visible(name)} {load.share:.0%}" for name, load in machine_loads)
    return lines


def change_facts(outcome: Outcome) -> dict[str, str]:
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
        after = _time_text(changes.value_after, evaluation)
        if instance.objective == "tardiness":
            name = name.removeprefix("total ")
        elif instance.objective == "late-jobs":
            after = brief_text(changes.value_after)
        before = brief_text(changes.value_before)
        lines["Jobs of both plans"] = f"their {name} goes from {before} to {after}"
    return lines


def loads(evaluation: Evaluation) -> list[Load]:
    """Return each machine's load, from when it is ready until the last job of any machine ends."""
    instance = evaluation.instance
    machine_of = evaluation.machine

    def by_machine(times: Floats) -> list[float]:
        """Sum a time for each job over the jobs of each machine."""
        sums: list[float] = np.bincount(machine_of, times, instance.num_machines).tolist()
        return sums

    fresh_times = instance.processing[range(instance.num_jobs), machine_of]
    running = by_machine(fresh_times / evaluation.performance)
    changeovers = by_machine(evaluation.changeover)
    services = by_machine(np.where(evaluation.serviced, instance.service[machine_of], 0.0))
    waits = by_machine(tool_waits(evaluation))
    end = float(evaluation.finish.max())
    machine_loads = []
    for machine, ready in enumerate(instance.ready.tolist()):
        spans = instance.downtime[machine]
        down = sum(max(0.0, min(until, end) - max(since, ready)) for since, until in spans)
        load = Load(
            jobs=running[machine],
            changeovers=changeovers[machine],
            services=services[machine],
            tool_waits=waits[machine],
            available=end - ready - down,
        )
        machine_loads.append(load)
    return machine_loads


def load_table(evaluation: Evaluation) -> list[list[str]]:
    """Return a header, and a row for each machine's load. A use that none has gets no column."""
    instance = evaluation.instance
    each = loads(evaluation)
    number_text = Times(evaluation).number_text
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
        *([header, *map(number_text, times)] for header, times in uses.items() if any(times)),
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def _unavoidable_text(evaluation: Evaluation) -> str:
    """Return how many of the late jobs would be late even if they ran first, and which."""
    names = list(itertools.compress(evaluation.instance.jobs, late_even_if_first(evaluation)))
    late = count(evaluation.num_late, "late job")
    if not names:
        return f"none of {late}"
    return f"{len(names):,} of {late}: {name_list(names)}"


def _jobs_text(names: Sequence[str]) -> str:
    """Return how many jobs these are, and their names."""
    if not names:
        return "no job"
    return f"{count(len(names), 'job')}: {name_list(names)}"


def _tool_waits_text(evaluation: Evaluation) -> str:
    """Return how often the machines wait for a tool, and for how long in all."""
    waits = tool_waits(evaluation)
    if not waits.any():
        return "none"
    number = count(int(np.count_nonzero(waits)), "wait")
    return f"{number}, of {_time_text(waits.sum(), evaluation)} in all"


def _time_text(time: float, evaluation: Evaluation) -> str:
    """Return an amount of time in few digits, with its unit if that is known."""
    return with_unit(brief_text(time), evaluation)

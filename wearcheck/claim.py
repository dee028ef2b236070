"""An instance, and the times at which a schedule finishes its jobs. All numbers are exact.

A machine has a *performance* of at most 1. A job takes its base time divided by the performance at
its start, and then multiplies the performance by 1 minus its *wear*. A *service* takes time, and
restores the performance to 1. A *changeover* sets the machine up for the next job's *family*. All
work pauses during the machine's *downtime*.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from wearcheck.limits import Budget, Unproved

Pause = tuple[Fraction, Fraction]  # its begin and its end


class Changeovers(NamedTuple):
    """Gives a machine's changeover times, either as a table or as one time for any change."""

    pairs: dict[tuple[str, str], Fraction]  # by the family before and the family after
    any_change: Fraction  # applies only if there are no pairs

    @property
    def exist(self) -> bool:
        """Return whether any changeover is given."""
        return bool(self.pairs or self.any_change)

    def between(self, before: str | None, after: str | None) -> Fraction | None:
        """Return the time from one family to another, or None if the table lacks that pair.

        A family of None, as on a machine that is set up for nothing, needs no changeover.
        """
        if before is None or after is None:
            return Fraction(0)
        if (before, after) in self.pairs:
            return self.pairs[before, after]
        if before == after:
            return Fraction(0)
        return None if self.pairs else self.any_change


@dataclass(frozen=True)
class Instance:
    """Holds the problem, under the keys of its JSON. ``AXES`` says how each field is indexed."""

    jobs: list[str]
    machines: list[str]
    due: list[Fraction]
    weights: list[Fraction]
    release: list[Fraction]
    family: list[str | None]
    processing: list[list[Fraction | None]]  # base times; None if the job may not run there
    wear: list[list[Fraction]]
    ready: list[Fraction]  # when the machine is first free
    performance: list[Fraction]  # when it is ready
    service: list[Fraction | None]  # how long one takes, or None if it cannot be serviced
    min_performance: list[Fraction]  # no job may start below it
    set_up_for: list[str | None]  # a family, when it is ready
    changeover: list[Changeovers]
    downtime: list[list[Pause]]

    @property
    def has_changeovers(self) -> bool:
        """Return whether any machine has changeovers."""
        return any(changeovers.exist for changeovers in self.changeover)


AXES = {
    "jobs": ("jobs",),
    "machines": ("machines",),
    "due": ("jobs",),
    "weights": ("jobs",),
    "release": ("jobs",),
    "family": ("jobs",),
    "processing": ("jobs", "machines"),
    "wear": ("jobs", "machines"),
    "ready": ("machines",),
    "performance": ("machines",),
    "service": ("machines",),
    "min_performance": ("machines",),
    "set_up_for": ("machines",),
    "changeover": ("machines",),
    "downtime": ("machines",),
}


class Task(NamedTuple):
    """Names a job of a sequence, and says whether a service comes just before it."""

    job: int
    serviced: bool


Schedule = list[list[Task]]  # a sequence for each machine


class State(NamedTuple):
    """Says when a machine is free, at what performance, and for which family it is set up."""

    time: Fraction
    performance: Fraction
    family: str | None


def run_schedule(
    instance: Instance, schedule: Schedule, budget: Budget
) -> tuple[dict[int, Fraction], Instance]:
    """Return each scheduled job's finish, and the instance with its machines as they are left.

    In that instance, each machine's ready time, performance and family are those after its last
    job. The schedule may omit jobs. Raises ``Unproved`` if it is infeasible.
    """
    finishes = {}
    last_states = []
    for machine, sequence in enumerate(schedule):
        state = State(
            time=instance.ready[machine],
            performance=instance.performance[machine],
            family=instance.set_up_for[machine],
        )
        for task in sequence:
            budget.enforce()
            state = _run_task(instance, machine, state, task)
            finishes[task.job] = state.time
        last_states.append(state)
    afterwards = replace(
        instance,
        ready=[state.time for state in last_states],
        performance=[state.performance for state in last_states],
        set_up_for=[state.family for state in last_states],
    )
    return finishes, afterwards


def _run_task(instance: Instance, machine: int, state: State, task: Task) -> State:
    """Return the machine's state after any service, any changeover, any wait, and the job."""
    job = task.job
    downtime = instance.downtime[machine]
    base_time = instance.processing[job][machine]
    service = instance.service[machine] if task.serviced else Fraction(0)
    if base_time is None or service is None:
        raise Unproved(f"{instance.machines[machine]!a:.60} has an impossible job or service")
    changeover = instance.changeover[machine].between(state.family, instance.family[job])
    if changeover is None:
        raise Unproved(f"{instance.jobs[job]!a:.60} lacks a changeover time")
    performance = Fraction(1) if task.serviced else state.performance
    if performance < instance.min_performance[machine]:
        raise Unproved(f"{instance.jobs[job]!a:.60} lacks a service")

    set_up = _after_work(downtime, state.time, service + changeover)
    start = max(set_up, instance.release[job])
    return State(
        time=_after_work(downtime, start, base_time / performance),
        performance=performance * (1 - instance.wear[job][machine]),
        family=instance.family[job],
    )


def _after_work(downtime: list[Pause], time: Fraction, work: Fraction) -> Fraction:
    """Return when an amount of work ends, if it may begin at ``time`` and pauses for downtime.

    Work of length 0 ends at once, even within a pause.
    """
    for begin, end in downtime:
        if work == 0 or time + work <= begin:
            break
        if time < end:
            done_before_pause = max(begin, time) - time
            work -= done_before_pause
            time = end
    return time + work

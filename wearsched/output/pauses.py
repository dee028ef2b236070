"""Finds the *pauses* of a schedule: the times at which a machine runs none of the jobs.

A machine may be ``busy`` with earlier work until it is ready. Before each job come, in this order,
any ``service``, a ``tool wait``, a ``changeover``, and ``waiting`` for the job's release.
*Downtime* can interrupt any of these, and a job too. It consists of *off hours*, such as the nights
of a machine that works only by day, and *stoppages*, such as repairs. Only a stoppage is listed as
a pause, of the kind ``down``.

A *service* is maintenance that restores a machine's full performance.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from wearcore.arrays import Floats
from wearcore.downtime import RELATIVE_TOLERANCE, when_up
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance

PauseKind: TypeAlias = Literal["busy", "service", "tool wait", "changeover", "waiting", "down"]


class Pause(NamedTuple):
    """One pause of a machine. Only a stoppage can overlap a job or another pause.

    ``position`` is the place, in the machine's sequence, of the job before which it is listed.
    """

    kind: PauseKind
    machine: int
    position: int
    start: float
    end: float


def pauses(evaluation: Evaluation) -> Iterator[Pause]:
    """Yield the pauses machine by machine, in order, up to the end of the machine's last job."""
    instance = evaluation.instance
    free_from = evaluation.free_from
    service_until = evaluation.service_until
    changeover_from = evaluation.changeover_from
    available = evaluation.available
    waits = tool_waits(evaluation)
    for machine, jobs in enumerate(evaluation.schedule):
        downtime = instance.downtime[machine]
        found = []
        if ready := instance.ready[machine]:
            found.append(Pause("busy", machine, 0, 0.0, ready))
        for position, job in enumerate(jobs):
            before_job: list[tuple[PauseKind, float, float]] = []
            if job in evaluation.schedule.services:
                before_job.append(("service", free_from[job], service_until[job]))
            if waits[job]:
                before_job.append(("tool wait", service_until[job], changeover_from[job]))
            if available[job] > changeover_from[job]:
                before_job.append(("changeover", changeover_from[job], available[job]))
            if instance.release[job] > when_up(downtime, available[job]):
                before_job.append(("waiting", available[job], instance.release[job]))
            for kind, earliest, end in before_job:
                start = min(when_up(downtime, earliest), end)
                found.append(Pause(kind, machine, position, start, end))
        job_starts = evaluation.start[list(jobs)]
        for start, end in _stoppages(instance, machine) if jobs else ():
            if end > ready and start * (1 + RELATIVE_TOLERANCE) < evaluation.finish[jobs[-1]]:
                position = int(np.searchsorted(job_starts, end))
                found.append(Pause("down", machine, position, start, end))
        yield from sorted(found, key=lambda pause: (pause.position, pause.start))


def off_hours(instance: Instance, machine: int) -> list[tuple[float, float]]:
    """Return the spans outside the machine's own working hours, such as nights.

    They were noted when the file was read. One that is not downtime in this instance is left out.
    """
    spans = instance.notes.off_hours.get(instance.machines[machine], ())
    return [
        (begin, end) for begin, end in spans if when_up(instance.downtime[machine], begin) >= end
    ]


def _stoppages(instance: Instance, machine: int) -> Iterator[tuple[float, float]]:
    """Yield the spans of the machine's downtime, without the off hours at either end.

    A span that is only off hours is left out, and one that lasts overnight stays in one piece.
    """
    off_spans = tuple(off_hours(instance, machine))
    off_start_by_end = {end: begin for begin, end in off_spans}
    for begin, end in instance.downtime[machine]:
        since = when_up(off_spans, begin)
        until = off_start_by_end.get(end, end)
        if since < until:
            yield since, until


def tool_waits(evaluation: Evaluation) -> Floats:
    """Return, for each job, the working time that its machine loses for want of its tool."""
    if not evaluation.instance.tools:
        return np.zeros(evaluation.instance.num_jobs)
    since, until = evaluation.service_until, evaluation.changeover_from
    waits = until - since - downtime_within(evaluation, since, until)
    return np.where(waits > RELATIVE_TOLERANCE * until, waits, 0.0)


def changeover_starts(evaluation: Evaluation) -> Floats:
    """Return when the machine begins each job's changeover, which is after any downtime."""
    downtime = (evaluation.instance.downtime[machine] for machine in evaluation.machine)
    return np.array(list(map(when_up, downtime, evaluation.changeover_from.tolist())))


def downtime_within(evaluation: Evaluation, since: Floats, until: Floats) -> Floats:
    """Return, for each job, how long its machine is down from its ``since`` to its ``until``."""
    lost = np.zeros(len(since))
    for machine, spans in enumerate(evaluation.instance.downtime):
        jobs = list(evaluation.schedule[machine])
        begin, end = np.reshape(spans, (-1, 2)).T
        # This has a row for each job, and a column for each span.
        overlap = np.minimum(until[jobs, None], end) - np.maximum(since[jobs, None], begin)
        lost[jobs] = np.where(overlap > RELATIVE_TOLERANCE * end, overlap, 0).sum(axis=1)
    return lost


def name_spans(evaluation: Evaluation) -> tuple[Floats, Floats]:
    """Return the start and the end of the part of each job's bar on which a chart writes its name.

    It is the longest part that no stoppage interrupts. A late job's name is white and could not be
    read on faded off hours, so its part avoids those too.
    """
    instance = evaluation.instance
    starts, ends = evaluation.start.copy(), evaluation.finish.copy()
    for machine, spans in enumerate(instance.downtime):
        stoppages = list(_stoppages(instance, machine))
        for job in evaluation.schedule[machine] if spans else ():
            gaps = spans if evaluation.tardiness[job] else stoppages
            parts = split_at_gaps(starts[job], ends[job], gaps)
            starts[job], ends[job] = parts[np.diff(parts).argmax()]
    return starts, ends


def split_at_gaps(start: float, end: float, gaps: Sequence[tuple[float, float]]) -> Floats:
    """Return the parts of a span that lie outside the sorted ``gaps``, as rows of start and end.

    There is always one more row than there are gaps, so most rows may have no length.
    """
    edges: Floats = np.r_[0, np.ravel(gaps), np.inf].clip(start, end)
    return edges.reshape(-1, 2)

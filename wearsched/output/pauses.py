"""The times at which a machine runs none of the jobs."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from wearcore.arrays import Floats
from wearcore.downtime import OVERRUN, when_up
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance

Kind: TypeAlias = Literal["busy", "service", "tool wait", "changeover", "waiting", "down"]


class Pause(NamedTuple):
    """It begins before the job at ``position`` does. Only downtime overlaps anything."""

    kind: Kind
    machine: int
    position: int
    start: float
    end: float


def pauses(evaluation: Evaluation) -> Iterator[Pause]:
    """Each machine's in order, up to the end of its last job."""
    instance, serviced = evaluation.instance, evaluation.schedule.services
    free, fresh, available = evaluation.free_from, evaluation.service_until, evaluation.available
    tooled, waits = evaluation.changeover_from, tool_waits(evaluation)
    for machine, jobs in enumerate(evaluation.schedule):
        found, downtime = [], instance.downtime[machine]
        if ready := instance.ready[machine]:
            found.append(Pause("busy", machine, 0, 0.0, ready))
        for position, job in enumerate(jobs):
            spells: list[tuple[Kind, float, float]] = []
            if job in serviced:
                spells.append(("service", free[job], fresh[job]))
            if waits[job]:
                spells.append(("tool wait", fresh[job], tooled[job]))
            if available[job] > tooled[job]:
                spells.append(("changeover", tooled[job], available[job]))
            if instance.release[job] > when_up(downtime, available[job]):
                spells.append(("waiting", available[job], instance.release[job]))
            for kind, start, end in spells:
                found.append(
                    Pause(kind, machine, position, min(when_up(downtime, start), end), end)
                )
        starts = evaluation.start[list(jobs)]
        for begin, end in _stoppages(instance, machine) if jobs else ():
            if end > ready and begin * (1 + OVERRUN) < evaluation.finish[jobs[-1]]:
                found.append(Pause("down", machine, int(np.searchsorted(starts, end)), begin, end))
        yield from sorted(found, key=lambda pause: (pause.position, pause.start))


def off_hours(instance: Instance, machine: int) -> list[tuple[float, float]]:
    """Return the spans of downtime that are only outside the machine's own hours, as nights are."""
    spans = instance.notes.off_hours.get(instance.machines[machine], ())
    return [
        (begin, end) for begin, end in spans if when_up(instance.downtime[machine], begin) >= end
    ]


def _stoppages(instance: Instance, machine: int) -> Iterator[tuple[float, float]]:
    """Yield the rest of its downtime. One that lasts overnight stays in one piece."""
    off = tuple(off_hours(instance, machine))
    beginnings = {end: begin for begin, end in off}
    for begin, end in instance.downtime[machine]:
        since = when_up(off, begin)
        until = beginnings.get(end, end)
        if since < until:
            yield since, until


def tool_waits(evaluation: Evaluation) -> Floats:
    """Return, for each job, the working time that its machine loses for want of its tool."""
    if not evaluation.instance.tools:
        return np.zeros(evaluation.instance.num_jobs)
    since, until = evaluation.service_until, evaluation.changeover_from
    waits = until - since - downtime_within(evaluation, since, until)
    return np.where(waits > OVERRUN * until, waits, 0.0)


def changeover_starts(evaluation: Evaluation) -> Floats:
    """Return when the machine begins each job's changeover, which is after any downtime."""
    downtime = (evaluation.instance.downtime[machine] for machine in evaluation.machine)
    return np.array(list(map(when_up, downtime, evaluation.changeover_from.tolist())))


def downtime_within(evaluation: Evaluation, since: Floats, until: Floats) -> Floats:
    """For each job, how long its machine is down between these times."""
    lost = np.zeros(len(since))
    for machine, spans in enumerate(evaluation.instance.downtime):
        jobs, (begin, end) = list(evaluation.schedule[machine]), np.reshape(spans, (-1, 2)).T
        overlap = np.minimum(until[jobs, None], end) - np.maximum(since[jobs, None], begin)
        lost[jobs] = np.where(overlap > OVERRUN * end, overlap, 0).sum(axis=1)
    return lost


def longest_stretches(evaluation: Evaluation) -> tuple[Floats, Floats]:
    """Return the start and the end of each job's longest stretch that can carry its name.

    The dark name of a punctual job can be read across a night too. A late one's is white.
    """
    instance = evaluation.instance
    starts, ends = evaluation.start.copy(), evaluation.finish.copy()
    for machine, spans in enumerate(instance.downtime):
        stoppages = list(_stoppages(instance, machine))
        for job in evaluation.schedule[machine] if spans else ():
            edges = pieces(
                starts[job], ends[job], spans if evaluation.tardiness[job] else stoppages
            )
            starts[job], ends[job] = edges[np.diff(edges).argmax()]
    return starts, ends


def pieces(start: float, end: float, gaps: Sequence[tuple[float, float]]) -> Floats:
    """Return a row for each part of this span between two gaps. Most may have no length."""
    edges: Floats = np.r_[0, np.ravel(gaps), np.inf].clip(start, end)
    return edges.reshape(-1, 2)

"""The times at which a machine runs none of the jobs."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from wearcore.arrays import Floats
from wearcore.downtime import OVERRUN, when_up
from wearcore.evaluation import Evaluation


class Pause(NamedTuple):
    """It begins before the job at ``position`` does. Only downtime overlaps anything."""

    kind: Literal["busy", "service", "changeover", "waiting", "down"]
    machine: int
    position: int
    start: float
    end: float


def pauses(evaluation: Evaluation) -> Iterator[Pause]:
    """Each machine's in order, up to the end of its last job."""
    instance, serviced = evaluation.instance, evaluation.schedule.services
    free, fresh, available = evaluation.free_from, evaluation.service_until, evaluation.available
    for machine, jobs in enumerate(evaluation.schedule):
        found, downtime = [], instance.downtime[machine]
        if ready := instance.ready[machine]:
            found.append(Pause("busy", machine, 0, 0.0, ready))
        for position, job in enumerate(jobs):
            spells: list[tuple[Literal["service", "changeover", "waiting"], float, float]] = []
            if job in serviced:
                spells.append(("service", free[job], fresh[job]))
            if available[job] > fresh[job]:
                spells.append(("changeover", fresh[job], available[job]))
            if instance.release[job] > when_up(downtime, available[job]):
                spells.append(("waiting", available[job], instance.release[job]))
            for kind, start, end in spells:
                found.append(
                    Pause(kind, machine, position, min(when_up(downtime, start), end), end)
                )
        starts = evaluation.start[list(jobs)]
        for begin, end in downtime if jobs else ():
            if end > ready and begin * (1 + OVERRUN) < evaluation.finish[jobs[-1]]:
                found.append(Pause("down", machine, int(np.searchsorted(starts, end)), begin, end))
        yield from sorted(found, key=lambda pause: (pause.position, pause.start))


def downtime_within(evaluation: Evaluation, since: Floats, until: Floats) -> Floats:
    """For each job, how long its machine is down between these times."""
    lost = np.zeros(len(since))
    for machine, spans in enumerate(evaluation.instance.downtime):
        jobs, (begin, end) = list(evaluation.schedule[machine]), np.reshape(spans, (-1, 2)).T
        overlap = np.minimum(until[jobs, None], end) - np.maximum(since[jobs, None], begin)
        lost[jobs] = np.where(overlap > OVERRUN * end, overlap, 0).sum(axis=1)
    return lost


def longest_stretches(evaluation: Evaluation) -> tuple[Floats, Floats]:
    """The start and the end of each job's longest time without downtime."""
    starts, ends = evaluation.start.copy(), evaluation.finish.copy()
    for machine, spans in enumerate(evaluation.instance.downtime):
        for job in evaluation.schedule[machine] if spans else ():
            edges = np.r_[0, np.ravel(spans), np.inf].clip(starts[job], ends[job]).reshape(-1, 2)
            starts[job], ends[job] = edges[np.diff(edges).argmax()]
    return starts, ends

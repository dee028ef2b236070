"""The times at which a machine runs none of the jobs."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from wearcore.evaluation import Evaluation


class Pause(NamedTuple):
    """It comes before the job at ``position``."""

    kind: Literal["busy", "service", "waiting"]
    machine: int
    position: int
    start: float
    end: float


def pauses(evaluation: Evaluation) -> Iterator[Pause]:
    free, available = evaluation.free_from, evaluation.available
    for machine, jobs in enumerate(evaluation.schedule):
        if ready := evaluation.instance.ready[machine]:
            yield Pause("busy", machine, 0, 0.0, ready)
        for position, job in enumerate(jobs):
            if job in evaluation.schedule.services:
                yield Pause("service", machine, position, free[job], available[job])
            if evaluation.start[job] > available[job]:
                yield Pause("waiting", machine, position, available[job], evaluation.start[job])

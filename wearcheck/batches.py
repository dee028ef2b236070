"""What the completion table remembers of the present batch, which is a run of one family.

The table lets jobs repeat. If the same few could take turns for ever, it would hardly see any
changeovers. So it keeps a *memory*: the last job, and which of that job's neighbours in its family
have run too. A remembered job cannot come next. No true sequence runs a job twice, so none is lost,
whichever jobs count as neighbours.
"""

from typing import NamedTuple

import numpy as np

from wearcheck.rounding import Array

# These affect only speed and memory.
_NEIGHBOURS = 2
_LARGEST_FAMILY = 16
_MOST_JOBS = 100


class Memories(NamedTuple):
    """Lists the memories that can arise, numbered from 0. An entry of -1 stands for none."""

    first: Array  # by job: the memory after it, if it begins a batch
    last_job: Array  # by memory
    following: Array  # by memory: those that one more job of the same family can lead to


def most_memories(num_jobs: int, has_changeovers: bool) -> int:
    """Return at least the number of memories that so many jobs can have."""
    return min(num_jobs, _MOST_JOBS) << _NEIGHBOURS if has_changeovers else 0


def list_memories(family: Array, due: Array, has_changeovers: bool) -> Memories:
    """Return the memories of the jobs with these families and due dates."""
    relatives: dict[int, list[int]] = {}
    neighbours: dict[int, frozenset[int]] = {}
    if has_changeovers and len(family) <= _MOST_JOBS:
        for each in np.unique(family):
            members = sorted(np.flatnonzero(family == each).tolist(), key=due.__getitem__)
            for place, job in enumerate(members if len(members) <= _LARGEST_FAMILY else []):
                begin = max(0, min(place - _NEIGHBOURS // 2, len(members) - _NEIGHBOURS - 1))
                relatives[job] = members
                neighbours[job] = frozenset(members[begin : begin + _NEIGHBOURS + 1])

    # A memory is its last job, and the set of jobs that cannot come next.
    memories = [(job, frozenset([job])) for job in relatives]
    numbers = {memory: number for number, memory in enumerate(memories)}
    first = np.full(len(family), -1)
    first[list(relatives)] = range(len(memories))
    width = max(map(len, relatives.values()), default=0)
    following = []
    # The list grows as new memories are reached.
    for last_job, barred in memories:
        reached = []
        for job in set(relatives[last_job]) - barred:
            memory = job, (barred & neighbours[job]) | {job}
            if memory not in numbers:
                numbers[memory] = len(memories)
                memories.append(memory)
            reached.append(numbers[memory])
        following.append(reached + [-1] * (width - len(reached)))
    return Memories(
        first=first,
        last_job=np.array([job for job, _ in memories], np.int64),
        following=np.array(following, np.int64).reshape(len(memories), width),
    )

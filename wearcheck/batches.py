"""What the table of completion bounds remembers of the present *batch*, a run of one job family.

The table's dynamic programme does not know which jobs have run, so it lets jobs repeat. If the same
few could take turns for ever, it would hardly see any changeovers. So its state has a *memory*, as
in the ng-route relaxation: the last job, and which of that job's *neighbours* have run too. Those
are the jobs of its family with the nearest due dates. A remembered job cannot come next.

No true sequence runs a job twice, so none is lost, whichever jobs count as neighbours.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

from typing import NamedTuple

import numpy as np

from wearcheck.rounding import Array

# These affect only speed and memory.
_NEIGHBOURS = 2  # of each job, besides itself
_LARGEST_FAMILY = 16  # Jobs of a larger family are not remembered.
_MOST_JOBS = 100  # With more jobs, none is remembered.


class Memories(NamedTuple):
    """Lists the memories that can arise, numbered from 0. An entry of -1 stands for none."""

    first: Array  # by job: the memory after it, if it begins a batch
    last_job: Array  # by memory
    following: Array  # by memory: those that one more job of the same family can lead to


def most_memories(num_jobs: int, has_changeovers: bool) -> int:
    """Return an upper bound on the number of memories that ``list_memories`` gives so many jobs."""
    if not has_changeovers:
        return 0
    subsets_of_neighbours = 1 << _NEIGHBOURS
    return min(num_jobs, _MOST_JOBS) * subsets_of_neighbours


def list_memories(family: Array, due: Array, has_changeovers: bool) -> Memories:
    """Return the memories that can arise among the jobs with these families and due dates."""
    family_members = {}
    if has_changeovers and len(family) <= _MOST_JOBS:
        family_members = _members_of_small_families(family, due)
    neighbours = {job: _neighbours(job, members) for job, members in family_members.items()}

    # A memory is its last job, and the set of jobs that cannot come next.
    memories = [(job, frozenset([job])) for job in family_members]
    numbers = {memory: number for number, memory in enumerate(memories)}
    first = np.full(len(family), -1)
    first[list(family_members)] = range(len(memories))
    width = max(map(len, family_members.values()), default=0)
    following = []
    # This is a breadth-first search: the list grows as new memories are reached.
    for last_job, remembered in memories:
        reached = []
        for job in set(family_members[last_job]) - remembered:
            memory = job, (remembered & neighbours[job]) | {job}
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


def _members_of_small_families(family: Array, due: Array) -> dict[int, list[int]]:
    """Return, for each job of a family small enough to remember, that family's jobs by due date."""
    members_by_job = {}
    for each in np.unique(family):
        members = sorted(np.flatnonzero(family == each).tolist(), key=due.__getitem__)
        if len(members) <= _LARGEST_FAMILY:
            for job in members:
                members_by_job[job] = members
    return members_by_job


def _neighbours(job: int, members: list[int]) -> frozenset[int]:
    """Return the job and the ``_NEIGHBOURS`` jobs around it in the list of its family's members."""
    centred = members.index(job) - _NEIGHBOURS // 2
    begin = max(0, min(centred, len(members) - _NEIGHBOURS - 1))
    return frozenset(members[begin : begin + _NEIGHBOURS + 1])

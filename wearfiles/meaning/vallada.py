"""The instances of Vallada and Ruiz (2011): makespan, with changeovers between jobs.

The first line is ``n m 1`` and the second ``m``. Each job then has a line with a pair of a machine
and a time for each machine. After ``SSD``, each machine has its name and a from-to matrix.
"""

import re

from wearcore.errors import InputError
from wearcore.instance import Instance
from wearfiles.meaning.number_lines import BLANKS, COUNT, LINE_END, NumberLines, check_counts

_OPENING = re.compile(
    rf"{BLANKS}{COUNT}[ \t]+{COUNT}[ \t]+{COUNT}{LINE_END}{BLANKS}{COUNT}{LINE_END}", re.ASCII
)


def is_vallada(text: str) -> bool:
    """Return whether the text begins with a line of three whole numbers, and a line of one."""
    return bool(_OPENING.match(text))


def instance_from_vallada(name: str, text: str) -> Instance:
    """Return the instance, with the makespan as its objective. Each job is a family of its own."""
    lines = NumberLines(text)
    with lines.placing_errors(name, "Vallada and Ruiz"):
        num_jobs, num_machines = _sizes(lines)
        jobs = [str(number) for number in range(1, num_jobs + 1)]
        machines = [f"M{number}" for number in range(num_machines)]
        processing = [_times(lines, job, num_machines) for job in jobs]
        lines.expect("SSD", "which opens the changeovers")
        changeovers = [_matrix(lines, machine, jobs) for machine in machines]
        lines.expect_end()
        return Instance(
            processing,
            None,
            jobs=jobs,
            machines=machines,
            family=jobs,
            changeover=changeovers,
            objective="makespan",
        )


def _sizes(lines: NumberLines) -> tuple[int, int]:
    """Return the numbers of jobs and machines. Flow shops begin alike, but with more stages."""
    num_jobs, num_machines, stages = map(int, next(lines).split())
    check_counts(num_jobs, num_machines)
    if stages != 1:
        raise InputError(f"the third number counts the stages, and must be 1, not {stages}")
    if (repeated := int(next(lines))) != num_machines:
        raise InputError(f"expected the number of machines again, {num_machines}, not {repeated}")
    return num_jobs, num_machines


def _times(lines: NumberLines, job: str, num_machines: int) -> list[float]:
    """Return a job's time on each machine."""
    pairs = lines.numbers(2 * num_machines, f"the machines and times of job {job}")
    if pairs[::2] != [str(machine) for machine in range(num_machines)]:
        raise InputError(f"job {job} must name the machines 0 to {num_machines - 1}, in order")
    return list(map(float, pairs[1::2]))


def _matrix(lines: NumberLines, machine: str, jobs: list[str]) -> dict[str, dict[str, float]]:
    """Return a machine's changeovers, by the job before and then by the job after."""
    lines.expect(machine, "which opens that machine's changeovers")
    matrix = {}
    for job in jobs:
        times = lines.numbers(len(jobs), f"the changeovers after job {job} on {machine}")
        matrix[job] = dict(zip(jobs, map(float, times), strict=True))
        # Other authors put a first job's setup there, which would be lost.
        if own := matrix[job][job]:
            raise InputError(f"the changeover from job {job} to itself must be 0, not {own:g}")
    return matrix

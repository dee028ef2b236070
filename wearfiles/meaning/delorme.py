"""The instances of Delorme, Iori and Mendes (2021): makespan, with wear and services.

A line each gives the number of machines, the number of jobs, the jobs' times and the machines'
service times. Then each job has a line with its factor on each machine. A factor f multiplies the
time of every later job until the next service, which is a wear of 1 - 1/f.
"""

import functools
import re
from fractions import Fraction

import numpy as np

from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.notes import Warned
from wearfiles.cells.rows import Notify
from wearfiles.meaning.number_lines import BLANKS, COUNT, LINE_END, NumberLines, check_counts

_OPENING = re.compile(f"({BLANKS}{COUNT}{LINE_END}){{2}}", re.ASCII)
# The published factors are all below 1.1. A lost decimal point makes one a hundred times that.
_DOUBTFUL_FACTOR = 10


def is_delorme(text: str) -> bool:
    """Return whether the text begins with two lines of one whole number each."""
    return bool(_OPENING.match(text))


def instance_from_delorme(name: str, text: str, notify: Notify) -> Instance:
    """Return the instance, with the makespan as its objective."""
    lines = NumberLines(text)
    with lines.placing_errors(name, "Delorme, Iori and Mendes"):
        num_machines = int(next(lines))
        num_jobs = int(next(lines))
        check_counts(num_jobs, num_machines)
        times = lines.numbers(num_jobs, "the jobs' times")
        services = lines.numbers(num_machines, "the machines' service times")
        wear_of = functools.cache(_wear)
        factors: list[str] = []
        wear = []
        for job in range(1, num_jobs + 1):
            row = lines.numbers(num_machines, f"the factors of job {job}")
            wear.append(list(map(wear_of, row)))
            factors += row
            if float(largest := max(row, key=float)) >= _DOUBTFUL_FACTOR:
                doubt = f"job {job} slows a machine {largest} times; is a decimal point missing?"
                notify(Warned(f"{name}, row {lines.row}: {doubt}"))
        lines.expect_end()
        _check_last_factor(text, factors)
        return Instance(
            np.tile(np.array(times, dtype=float)[:, None], num_machines),
            wear,
            service=np.array(services, dtype=float),
            objective="makespan",
        )


def _wear(factor: str) -> float:
    """Return 1 - 1/f, rounded only once, so that a certificate can recover the exact fraction."""
    exact = Fraction(factor)
    if exact < 1:
        raise InputError(f"a factor must be 1 or more, not {factor}")
    return float(1 - 1 / exact)


def _check_last_factor(text: str, factors: list[str]) -> None:
    """Refuse a file that may have been cut within its last number, as 1.05 is to 1.0."""
    *others, last = factors
    if text.endswith(last) and len(last) < max(map(len, others), default=len(last) + 1):
        cure = "if it is whole, end its line with a line break"
        raise InputError(f"the file may be cut short in its last factor, {last}; {cure}")

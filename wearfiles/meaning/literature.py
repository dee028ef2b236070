"""The instance formats of three papers, which are lines of numbers with spaces between them.

Each is told by its first lines. In all of them, ``#`` starts a comment.

Tanaka and Araki (tardiness on identical machines): a line ``n m``, then ``job time due`` for each
job.

Vallada and Ruiz (2011; makespan, with changeovers between jobs): the first line is ``n m 1`` and
the second ``m``. Each job then has a line with a pair of a machine and a time for each machine.
After ``SSD``, each machine has its name and a from-to matrix.

Delorme, Iori and Mendes (2021; makespan, with wear and services): a line each gives the number of
machines, the number of jobs, the jobs' times and the machines' service times. Then each job has a
line with its factor on each machine. A factor f multiplies the time of every later job until the
next service, which is a wear of 1 - 1/f.

A *service* is maintenance that restores a machine's full performance.
"""

import functools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from wearcore.errors import CellError, InputError
from wearcore.instance import Instance, needs_due_dates
from wearcore.limits import check_size
from wearcore.notes import Warned
from wearfiles.cells.rows import Notify, shown

# Parts of the patterns that tell these formats apart.
_BLANKS = r"(?:\s|#[^\r\n]*)*+"
_COUNT = r"\d{1,9}"
_LINE_END = r"[ \t]*(?=[#\r\n]|$)"

_NUMBER = re.compile(r"\d{1,15}(?:\.\d{1,30})?", re.ASCII)


class _NumberLines:
    """Gives the lines that hold anything, one at a time. ``#`` starts a comment.

    ``row`` is the number of the line that was given last.
    """

    def __init__(self, text: str) -> None:
        self.row = 1
        self._text = text.replace("\r\n", "\n").replace("\r", "\n")
        self._matches = re.finditer(r"(?m)^[ \t\f\v]*+([^#\n]+)", self._text)
        self._position = 0

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        match = next(self._matches)
        self.row += self._text.count("\n", self._position, match.start())
        self._position = match.start()
        return match[1].strip(" \t")

    def line(self, meaning: str) -> str:
        """Return the next line, which must be there."""
        if (line := next(self, None)) is None:
            raise InputError(f"the file ends here, before {meaning}")
        return line

    def numbers(self, count: int, meaning: str) -> list[str]:
        """Return the words of the next line, which must be so many numbers of 0 or more."""
        words = self.line(meaning).split()
        for word in words:
            if not _NUMBER.fullmatch(word):
                raise InputError(f"expected {meaning}, but {shown(word)} is no number of 0 or more")
        if len(words) != count:
            raise InputError(f"expected {count} numbers for {meaning}, but found {len(words)}")
        return words

    def expect(self, word: str, meaning: str) -> None:
        """Pass the next line, which must hold just this word."""
        if (line := self.line(f"{word!r}, {meaning}")).casefold() != word.casefold():
            raise InputError(f"expected {word!r}, {meaning}, not {shown(line)}")

    def expect_end(self) -> None:
        """Refuse any further line, since it could change the problem."""
        if (line := next(self, None)) is not None:
            raise InputError(f"expected the end of the file, not {shown(line)}")

    @contextmanager
    def placing_errors(self, name: str, authors: str) -> Iterator[None]:
        """Give each error the file, the row, and the format that the file was taken to have."""
        try:
            yield
        except InputError as error:
            taken = f"the file begins as those of {authors} do"
            raise type(error)(f"{name}, row {self.row}: {error} ({taken})") from None


def _check_counts(num_jobs: int, num_machines: int) -> None:
    """Refuse the numbers of jobs and machines that a file announces, if no instance has them."""
    check_size(num_jobs, num_machines)
    if not num_jobs or not num_machines:
        raise InputError("an instance needs at least one job and one machine")


_TANAKA_OPENING = re.compile(rf"{_BLANKS}{_COUNT}[ \t]+{_COUNT}{_LINE_END}", re.ASCII)
_TANAKA_TIME = r"-?\d{1,15}(?:\.\d+)?"
_TANAKA_JOB = re.compile(rf"(\S+)\s+({_TANAKA_TIME})\s+({_TANAKA_TIME})", re.ASCII)


def is_tanaka(text: str) -> bool:
    """Return whether the text begins with a line of two whole numbers."""
    return bool(_TANAKA_OPENING.match(text))


def instance_from_tanaka(name: str, text: str, objective: str) -> Instance:
    """Return an instance of Tanaka and Araki. It may lack due dates if the objective needs none."""
    lines = _NumberLines(text)
    num_jobs, num_machines = map(int, next(lines).split())
    rows: list[int] = []
    jobs: list[tuple[str, ...]] = []
    has_due_dates = True
    try:
        _check_counts(num_jobs, num_machines)
        for line in lines:
            if not jobs:
                has_due_dates = needs_due_dates(objective) or len(line.split()) != 2
            fields = (
                _tanaka_dated_job(line)
                if has_due_dates
                else _tanaka_numbered_job(line, len(jobs) + 1)
            )
            if len(jobs) == num_jobs:
                raise InputError(f"there are more than the {num_jobs} jobs announced")
            rows.append(lines.row)
            jobs.append(fields)
        if len(jobs) < num_jobs:
            raise InputError(f"the file ends after {len(jobs)} of the {num_jobs} jobs announced")
        names, times, *others = zip(*jobs, strict=True)
        processing = np.tile(np.array(times, dtype=float)[:, None], num_machines)
        due = np.array(others[0], dtype=float) if has_due_dates else None
        return Instance(processing, None, due, jobs=names, objective=objective)
    except CellError as error:
        raise InputError(f"{name}, row {rows[error.job]}: {error}") from None
    except InputError as error:
        raise type(error)(f"{name}, row {lines.row}: {error}") from None


def _tanaka_dated_job(line: str) -> tuple[str, ...]:
    """Return a job's name, its time and its due date."""
    if not (match := _TANAKA_JOB.fullmatch(line)):
        raise InputError(f"expected a job, its time and its due date, not {shown(line)}")
    return match.groups()


def _tanaka_numbered_job(line: str, number: int) -> tuple[str, ...]:
    """Return a job's name and its time. Only that it counts up tells the name from more data."""
    if not (match := re.fullmatch(rf"({number})\s+({_TANAKA_TIME})", line, re.ASCII)):
        raise InputError(f"expected the job's number, {number}, and its time, not {shown(line)}")
    return match.groups()


_VALLADA_OPENING = re.compile(
    rf"{_BLANKS}{_COUNT}[ \t]+{_COUNT}[ \t]+{_COUNT}{_LINE_END}{_BLANKS}{_COUNT}{_LINE_END}",
    re.ASCII,
)


def is_vallada(text: str) -> bool:
    """Return whether the text begins with a line of three whole numbers, and a line of one."""
    return bool(_VALLADA_OPENING.match(text))


def instance_from_vallada(name: str, text: str) -> Instance:
    """Return an instance of Vallada and Ruiz, in which each job is a family of its own."""
    lines = _NumberLines(text)
    with lines.placing_errors(name, "Vallada and Ruiz"):
        num_jobs, num_machines = _vallada_sizes(lines)
        jobs = [str(number) for number in range(1, num_jobs + 1)]
        machines = [f"M{number}" for number in range(num_machines)]
        processing = [_vallada_times(lines, job, num_machines) for job in jobs]
        lines.expect("SSD", "which opens the changeovers")
        changeovers = [_vallada_matrix(lines, machine, jobs) for machine in machines]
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


def _vallada_sizes(lines: _NumberLines) -> tuple[int, int]:
    """Return the numbers of jobs and machines. Flow shops begin alike, but with more stages."""
    num_jobs, num_machines, stages = map(int, next(lines).split())
    _check_counts(num_jobs, num_machines)
    if stages != 1:
        raise InputError(f"the third number counts the stages, and must be 1, not {stages}")
    if (repeated := int(next(lines))) != num_machines:
        raise InputError(f"expected the number of machines again, {num_machines}, not {repeated}")
    return num_jobs, num_machines


def _vallada_times(lines: _NumberLines, job: str, num_machines: int) -> list[float]:
    """Return a job's time on each machine."""
    pairs = lines.numbers(2 * num_machines, f"the machines and times of job {job}")
    if pairs[::2] != [str(machine) for machine in range(num_machines)]:
        raise InputError(f"job {job} must name the machines 0 to {num_machines - 1}, in order")
    return list(map(float, pairs[1::2]))


def _vallada_matrix(
    lines: _NumberLines, machine: str, jobs: list[str]
) -> dict[str, dict[str, float]]:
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


_DELORME_OPENING = re.compile(f"({_BLANKS}{_COUNT}{_LINE_END}){{2}}", re.ASCII)
# The published factors are all below 1.1. A lost decimal point makes one a hundred times that.
_DOUBTFUL_FACTOR = 10


def is_delorme(text: str) -> bool:
    """Return whether the text begins with two lines of one whole number each."""
    return bool(_DELORME_OPENING.match(text))


def instance_from_delorme(name: str, text: str, notify: Notify) -> Instance:
    """Return an instance of Delorme, Iori and Mendes, and warn of any unlikely factor."""
    lines = _NumberLines(text)
    with lines.placing_errors(name, "Delorme, Iori and Mendes"):
        num_machines = int(next(lines))
        num_jobs = int(next(lines))
        _check_counts(num_jobs, num_machines)
        times = lines.numbers(num_jobs, "the jobs' times")
        services = lines.numbers(num_machines, "the machines' service times")
        wear_of = functools.cache(_wear_of_factor)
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


def _wear_of_factor(factor: str) -> float:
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

"""Tanaka and Araki's instances: a line ``n m``, then ``job time due``; ``#`` starts a comment."""

import re

import numpy as np

from wearcore.errors import CellError, InputError
from wearcore.instance import Instance, needs_due_dates
from wearfiles.cells.rows import shown
from wearfiles.meaning.number_lines import BLANKS, COUNT, LINE_END, NumberLines, check_counts

_OPENING = re.compile(rf"{BLANKS}{COUNT}[ \t]+{COUNT}{LINE_END}", re.ASCII)
_TIME = r"-?\d{1,15}(?:\.\d+)?"
_JOB = re.compile(rf"(\S+)\s+({_TIME})\s+({_TIME})", re.ASCII)


def is_tanaka(text: str) -> bool:
    """Return whether the text begins with a line of two whole numbers."""
    return bool(_OPENING.match(text))


def instance_from_tanaka(name: str, text: str, objective: str) -> Instance:
    """Return the instance. If the objective needs no due dates, all of them may be left out."""
    lines = NumberLines(text)
    num_jobs, num_machines = map(int, next(lines).split())
    rows: list[int] = []
    jobs: list[tuple[str, ...]] = []
    has_due_dates = True
    try:
        check_counts(num_jobs, num_machines)
        for line in lines:
            if not jobs:
                has_due_dates = needs_due_dates(objective) or len(line.split()) != 2
            fields = _dated_job(line) if has_due_dates else _numbered_job(line, len(jobs) + 1)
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


def _dated_job(line: str) -> tuple[str, ...]:
    """Return a job's name, its time and its due date."""
    if not (match := _JOB.fullmatch(line)):
        raise InputError(f"expected a job, its time and its due date, not {shown(line)}")
    return match.groups()


def _numbered_job(line: str, number: int) -> tuple[str, ...]:
    """Return a job's name and its time. Only that it counts up tells the name from more data."""
    if not (match := re.fullmatch(rf"({number})\s+({_TIME})", line, re.ASCII)):
        raise InputError(f"expected the job's number, {number}, and its time, not {shown(line)}")
    return match.groups()

"""Tanaka and Araki's instances: a line ``n m``, then ``job time due``; ``#`` starts a comment."""

import re
from collections.abc import Iterator

import numpy as np

from wearcore.errors import CellError, InputError
from wearcore.instance import Instance
from wearcore.limits import check_size
from wearfiles.cells.rows import shown

_OPENING = re.compile(r"(?:\s|#[^\r\n]*)*+\d{1,9}[ \t]+\d{1,9}[ \t]*(?:[#\r\n]|$)", re.ASCII)
_JOB = re.compile(r"(\S+)\s+(-?\d{1,15}(?:\.\d+)?)\s+(-?\d{1,15}(?:\.\d+)?)", re.ASCII)


def is_tanaka(text: str) -> bool:
    return bool(_OPENING.match(text))


def instance_from_tanaka(name: str, text: str) -> Instance:
    lines = _lines(text)
    number, sizes = next(lines)
    num_jobs, num_machines = map(int, sizes.split())
    numbers: list[int] = []
    jobs: list[tuple[str, ...]] = []
    try:
        check_size(num_jobs, num_machines)
        if not num_jobs or not num_machines:
            raise InputError("an instance needs at least one job and one machine")
        for number, line in lines:
            if not (match := _JOB.fullmatch(line)):
                raise InputError(f"expected a job, its time and its due date, not {shown(line)}")
            if len(jobs) == num_jobs:
                raise InputError(f"there are more than the {num_jobs} jobs announced")
            numbers.append(number)
            jobs.append(match.groups())
        if len(jobs) < num_jobs:
            raise InputError(f"the file ends after {len(jobs)} of the {num_jobs} jobs announced")
        names, times, due = zip(*jobs, strict=True)
        processing = np.tile(np.array(times, dtype=float)[:, None], num_machines)
        return Instance(processing, None, np.array(due, dtype=float), jobs=names)
    except CellError as error:
        raise InputError(f"{name}, row {numbers[error.job]}: {error}") from None
    except InputError as error:
        raise type(error)(f"{name}, row {number}: {error}") from None


def _lines(text: str) -> Iterator[tuple[int, str]]:
    number, position = 1, 0
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for match in re.finditer(r"(?m)^[ \t\f\v]*+([^#\n]+)", text):
        number += text.count("\n", position, match.start())
        position = match.start()
        yield number, match[1].strip(" \t")

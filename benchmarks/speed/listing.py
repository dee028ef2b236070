"""Reading a folder's *listing*: the CSV file that says what is known of each instance's optimum."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

from wearcore.errors import InputError

_OPTIMA = "optima.csv"
_UPPER_BOUNDS = "best-known.csv"
_BOUNDS = "bounds.csv"
# The objective that each column of values is about.
_OBJECTIVES = {
    "total_tardiness": "tardiness",
    "late_jobs": "late-jobs",
    "total_completion": "completion",
    "makespan": "makespan",
}


class Known(NamedTuple):
    """Holds two values between which an instance's optimum lies. Each is 0 or more."""

    lower: float
    upper: float


class Listing(NamedTuple):
    """Holds what is ``known`` by each file's name. Without an ``objective``, each file has its own.

    ``has_bounds`` says whether both ends are bounds that another solver reached, and so are only as
    exact as its tolerance.
    """

    known: dict[str, Known]
    objective: str | None
    has_bounds: bool


def read_listing(folder: Path) -> Listing:
    """Return the listing in the first that the folder has of its three possible files.

    optima.csv has exact values, best-known.csv has upper bounds, and bounds.csv has both bounds.
    """
    paths = (folder / name for name in (_OPTIMA, _UPPER_BOUNDS, _BOUNDS))
    path = next(filter(Path.is_file, paths), folder / _OPTIMA)
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file)
            rows = list(reader)
    except (OSError, UnicodeError, csv.Error):
        names = f"{_OPTIMA} or {_UPPER_BOUNDS}, nor a {_BOUNDS}"
        raise InputError(f"{folder} has no readable {names}") from None
    if path.name == _BOUNDS:
        lower = _column(path, rows, "lower_bound")
        upper = _column(path, rows, "upper_bound")
        bounds = {name: Known(lower[name], upper[name]) for name in upper}
        return Listing(bounds, objective=None, has_bounds=True)
    headers = [header for header in _OBJECTIVES if header in (reader.fieldnames or ())]
    # Beside total_tardiness, any other column is only a remark.
    if len(headers) != 1 and "total_tardiness" not in headers:
        raise InputError(f"{path} needs just one of the columns {', '.join(_OBJECTIVES)}")
    known = {
        name: Known(value if path.name == _OPTIMA else 0.0, value)
        for name, value in _column(path, rows, headers[0]).items()
    }
    return Listing(known, objective=_OBJECTIVES[headers[0]], has_bounds=False)


def _column(path: Path, rows: list[dict[str, str]], header: str) -> dict[str, float]:
    """Return a column's numbers by the instance file in their row. Each must be finite, from 0."""
    try:
        values = {row["file"]: float(row[header]) for row in rows}
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: each row needs a file and a {header}") from None
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise InputError(f"{path}: the {header} for {name} must be finite, and 0 or more")
    return values

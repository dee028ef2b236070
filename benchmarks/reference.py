"""Files of optima, which anyone can re-check. The packaged one is the *reference set*.

Such a file is CSV, plain or gzipped. Each row names an instance as a *case* (the generator's
arguments, or a file's name), and gives its checksum, its best known schedule and a lower bound.
"""

import csv
import gzip
import io
import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.cases import (
    PAPERS_OBJECTIVE,
    Case,
    case_checksum,
    case_from_dict,
    case_order,
    is_papers,
    parse_schedule,
    schedule_text,
    shared_objective,
)
from benchmarks.gaps import Optimum
from benchmarks.spreadsheet import csv_table
from wearcheck.objective import OBJECTIVES
from wearcore.atomic import write_atomically
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearcore.limits import MAX_FILE_BYTES
from wearfiles.tables.names import restore

# A file has the lowest version that holds it, so that older releases read all that they can.
REFERENCE_FORMAT_VERSION = 1
# For shops and for files, which older releases would take for the paper's instances.
GENERAL_FORMAT_VERSION = 2
# For other objectives, whose bounds they would take for bounds on tardiness.
OBJECTIVE_FORMAT_VERSION = 3
PACKAGED = Path(__file__).parent / "data" / "optima.csv.gz"

_COLUMNS = ("checksum", "status", "total_tardiness", "lower_bound", "method", "runtime", "schedule")
# Sums of the same terms may differ in their last digits from one platform to another.
_TOLERANCE = 1e-10
_GZIP_MARK = b"\x1f\x8b"


@dataclass(frozen=True)
class Entry:
    """Holds what a file of optima claims about one instance. ``fault`` checks it."""

    case: Case
    checksum: str
    status: str
    optimum: Optimum

    def fault(self) -> str | None:
        """Return what is wrong with the entry, or None if nothing is found.

        This checks all that needs no solving: the checksum, the schedule and its value, and that
        the bound and the status fit that value. The bound itself is taken on trust.
        """
        claimed = self.optimum.value
        bound = self.optimum.lower_bound
        try:
            instance = self.case.instance()
            if (found := case_checksum(self.case, instance)) != self.checksum:
                return f"the instance's checksum is {found}, not {self.checksum}"
            scored = evaluate(instance, self.optimum.schedule)
        except InputError as error:
            return str(error)
        for name, found_figure, stated in (
            (OBJECTIVES[instance.objective], scored.value, claimed),
            ("total tardiness", scored.total_tardiness, self.optimum.total_tardiness),
        ):
            if not math.isclose(found_figure, stated, rel_tol=_TOLERANCE):
                return f"the schedule's {name} is {found_figure!r}, not {stated!r}"
        if not 0 <= bound <= claimed:
            return f"the lower bound {bound!r} is not between 0 and the value {claimed!r}"
        if self.status != self.optimum.status:
            return f"the value and the bound make it {self.optimum.status}, not {self.status}"
        return None


def locate(source: str) -> Path:
    """Return the path that a user means by ``source``. "reference" stands for the packaged set."""
    return PACKAGED if source == "reference" else Path(source)


def write_optima(entries: Iterable[Entry], path: Path) -> None:
    """Write the entries as a file of optima, which is compressed if its name ends in ``.gz``."""
    ordered = sorted(entries, key=lambda entry: case_order(entry.case))
    cases = [entry.case for entry in ordered]
    version = REFERENCE_FORMAT_VERSION if all(map(is_papers, cases)) else GENERAL_FORMAT_VERSION
    columns = list(_COLUMNS)
    if shared_objective(cases) != PAPERS_OBJECTIVE:
        version = OBJECTIVE_FORMAT_VERSION
        columns.insert(columns.index("total_tardiness"), "value")
    case_columns = dict.fromkeys(name for case in cases for name in case.to_dict())
    rows = (_row(entry, version) for entry in ordered)
    data = csv_table(["format_version", *case_columns, *columns], rows)
    if path.suffix.lower() == ".gz":
        # Without a time stamp, the same entries always give the same bytes.
        data = gzip.compress(data, mtime=0)
    write_atomically(path, data)


def _row(entry: Entry, version: int) -> dict[str, object]:
    """Return an entry's cells by column, for a file of this format version."""
    return {
        "format_version": version,
        **entry.case.to_dict(),
        "checksum": entry.checksum,
        "status": entry.status,
        **vars(entry.optimum),
        "runtime": f"{entry.optimum.runtime:.4g}",
        "schedule": schedule_text(entry.optimum.schedule),
    }


def read_entries(path: Path) -> dict[Case, Entry]:
    """Return the entries of a file of optima by case. Their claims are not checked here."""
    reader = csv.DictReader(io.StringIO(_read_text(path), newline=""), restval="")
    entries: dict[Case, Entry] = {}
    try:
        for row in reader:
            entry = _parse_row(row)
            if entry.case in entries:
                raise ValueError(f"{entry.case} is listed twice")
            entries[entry.case] = entry
    except KeyError as column:
        raise InputError(f"{path} is not a file of optima: it has no column {column}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return entries


def _parse_row(row: dict[str, str]) -> Entry:
    """Return the entry in one row. A missing column raises KeyError, and a bad cell ValueError."""
    if not REFERENCE_FORMAT_VERSION <= int(row["format_version"]) <= OBJECTIVE_FORMAT_VERSION:
        raise ValueError(f"format version {row['format_version']} needs a newer wearsched")
    has_other_objective = row.get("objective", "") not in ("", PAPERS_OBJECTIVE)
    optimum = Optimum(
        schedule=parse_schedule(row["schedule"]),
        value=float(row["value" if has_other_objective else "total_tardiness"]),
        lower_bound=float(row["lower_bound"]),
        method=row["method"],
        runtime=float(row["runtime"]),
        total_tardiness=float(row["total_tardiness"]),
    )
    if "instance" in row:
        # The name may have been escaped, to keep a spreadsheet from taking it for a formula.
        row["instance"] = restore(row["instance"])
    return Entry(case_from_dict(row), row["checksum"], row["status"], optimum)


def _read_text(path: Path) -> str:
    """Return a file's text, unpacked if it is gzipped. Refuse an unreadable or oversized one."""
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(_GZIP_MARK)
            stream = gzip.GzipFile(fileobj=file) if is_packed else file
            data = stream.read(MAX_FILE_BYTES + 1)
        text = data.decode("utf-8-sig")
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return text

"""The reference set: optima of instances, in a file that anyone can re-check."""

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

# Version 2 is for shops and for files, which older releases would take for the paper's instances.
# Version 3 is for other objectives, whose bounds they would take for bounds on tardiness.
REFERENCE_FORMAT_VERSION, GENERAL_FORMAT_VERSION, OBJECTIVE_FORMAT_VERSION = 1, 2, 3
PACKAGED = Path(__file__).parent / "data" / "optima.csv.gz"

_COLUMNS = ("checksum", "status", "total_tardiness", "lower_bound", "method", "runtime", "schedule")
# Sums of the same terms may differ in their last digits from one platform to another.
_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Entry:
    """What a file claims about one instance."""

    case: Case
    checksum: str
    status: str
    optimum: Optimum

    def fault(self) -> str | None:
        """Check all that can be checked without solving the instance."""
        claimed, bound = self.optimum.value, self.optimum.lower_bound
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
    """The word ``reference`` stands for the packaged set."""
    return PACKAGED if source == "reference" else Path(source)


def write_optima(entries: Iterable[Entry], path: Path) -> None:
    """Write CSV, compressed if the name ends in ``.gz``."""
    ordered = sorted(entries, key=lambda entry: case_order(entry.case))
    cases = [entry.case for entry in ordered]
    version = REFERENCE_FORMAT_VERSION if all(map(is_papers, cases)) else GENERAL_FORMAT_VERSION
    columns = list(_COLUMNS)
    if shared_objective(cases) != PAPERS_OBJECTIVE:
        version = OBJECTIVE_FORMAT_VERSION
        columns.insert(columns.index("total_tardiness"), "value")
    rows = (
        {
            "format_version": version,
            **entry.case.to_dict(),
            "checksum": entry.checksum,
            "status": entry.status,
            **vars(entry.optimum),
            "runtime": f"{entry.optimum.runtime:.4g}",
            "schedule": schedule_text(entry.optimum.schedule),
        }
        for entry in ordered
    )
    names = dict.fromkeys(name for entry in ordered for name in entry.case.to_dict())
    data = csv_table(["format_version", *names, *columns], rows)
    write_atomically(path, gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data)


def read_entries(path: Path) -> dict[Case, Entry]:
    """The entries of a file, not yet checked."""
    reader = csv.DictReader(io.StringIO(_text(path), newline=""), restval="")
    entries: dict[Case, Entry] = {}
    try:
        for row in reader:
            entry = _entry(row)
            if entries.setdefault(entry.case, entry) is not entry:
                raise ValueError(f"{entry.case} is listed twice")
    except KeyError as column:
        raise InputError(f"{path} is not a file of optima: it has no column {column}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return entries


def _entry(row: dict[str, str]) -> Entry:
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
        row["instance"] = restore(row["instance"])
    return Entry(case_from_dict(row), row["checksum"], row["status"], optimum)


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_FILE_BYTES + 1)
        text = data.decode("utf-8-sig")
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return text

"""Reading known optima from either of their sources: a file of optima, or a study's folder."""

from pathlib import Path

from benchmarks.cases import Case
from benchmarks.reference import Entry, read_entries
from benchmarks.study.store import read_records
from wearcore.errors import InputError


def read_optima(source: Path) -> dict[Case, Entry]:
    """Return the optima in a file or in a study's folder, by case. They are not checked here."""
    entries = _from_study(source) if source.is_dir() else read_entries(source)
    if not entries:
        raise InputError(f"{source} holds no optima")
    return entries


def _from_study(folder: Path) -> dict[Case, Entry]:
    """Return an entry for each finished instance of a study that has an optimum, proved or not."""
    return {
        case: Entry(case, record.checksum, record.optimum.status, record.optimum)
        for case, record in read_records(folder).items()
        if record.optimum is not None
    }

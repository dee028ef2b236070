"""Optima from a study's folder, or from a file."""

from pathlib import Path

from benchmarks.cases import Case
from benchmarks.reference import Entry, read_entries
from benchmarks.study.store import read_records
from wearcore.errors import InputError


def read_optima(source: Path) -> dict[Case, Entry]:
    """The entries of a reference file or of a study's folder, not yet checked."""
    entries = _from_study(source) if source.is_dir() else read_entries(source)
    if not entries:
        raise InputError(f"{source} holds no optima")
    return entries


def _from_study(folder: Path) -> dict[Case, Entry]:
    return {
        case: Entry(case, record.checksum, record.optimum.status, record.optimum)
        for case, record in read_records(folder).items()
        if record.optimum is not None
    }

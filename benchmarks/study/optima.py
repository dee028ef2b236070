"""Optima from a study's folder, or from a file."""

from pathlib import Path

from benchmarks.draws import Draw
from benchmarks.reference import Entry, read_entries
from benchmarks.study.store import read_records
from wearcore.errors import InputError


def read_optima(source: Path) -> dict[Draw, Entry]:
    """The entries of a reference file or of a study's folder, not yet checked."""
    entries = _from_study(source) if source.is_dir() else read_entries(source)
    if not entries:
        raise InputError(f"{source} holds no optima")
    return entries


def _from_study(folder: Path) -> dict[Draw, Entry]:
    return {
        draw: Entry(draw, record.checksum, record.optimum.status, record.optimum)
        for draw, record in read_records(folder).items()
        if record.optimum is not None
    }

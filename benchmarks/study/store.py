"""A study's folder, from which a study that was stopped or killed can be resumed.

Its *header*, ``study.json``, has the format version, the settings, the checksums of any instance
files, and the environments that ran it. Its *journal*, ``records.jsonl``, gains a line for each
finished instance. A lock keeps a second study out of the folder.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

from benchmarks.cases import PAPERS_OBJECTIVE, Case
from benchmarks.study.record import Record
from wearcore.atomic import write_atomically
from wearcore.errors import InputError
from wearcore.schedule import some_of

# A study has the lowest version that holds it, so that older releases extend only what they can.
STUDY_FORMAT_VERSION = 1
CERTIFIED_FORMAT_VERSION = 2
GENERAL_FORMAT_VERSION = 3
OBJECTIVE_FORMAT_VERSION = 4
# These are stored only if they are set.
_OPTIONAL_SETTINGS = ("certify", "runs", "shop", "objective")

CERTIFICATES_FOLDER = "certificates"
SETTINGS_FILE = "study.json"
JOURNAL_FILE = "records.jsonl"
_LOCK_FILE = ".lock"
# A study writes these, so it refuses a folder in which they are someone else's.
_OUTPUTS = ("results.csv", "report.html", "summary.md", "tables.md", "tables.tex")


class _Journal(NamedTuple):
    """Holds a journal's intact records, and whether any line is torn, unreadable or repeated."""

    records: dict[Case, Record]
    is_damaged: bool


class Store:
    """Adds results to a study's folder, and holds all its ``records``. ``open_store`` makes one."""

    def __init__(self, folder: Path, header: dict[str, Any], records: dict[Case, Record]) -> None:
        """Take over a folder, given its settings file as ``header`` and its journal's records."""
        self.folder = folder
        self.records = records
        self._header = header

    @property
    def environments(self) -> list[dict[str, str]]:
        """Each combination of versions and hardware that contributed a record."""
        return list(self._header["environments"])

    def note_instance_files(self, checksums: dict[str, str], notify: Callable[[str], None]) -> None:
        """Store the checksums of the study's instance files, which are given by file name.

        Raises ``InputError`` if a file has changed since its result was stored. If one without a
        result has changed, ``notify`` is told.
        """
        noted = self._header.get("instances", {})
        with_result = {str(case): record.checksum for case, record in self.records.items()}
        before = noted | with_result
        changed = [name for name, now in checksums.items() if before.get(name, now) != now]
        if finished := [name for name in changed if name in with_result]:
            raise InputError(
                f"the instance in {some_of(finished)} has changed since the study in {self.folder} "
                "ran it. Restore the file, give it a new name, or choose another folder"
            )
        for name in changed:
            notify(f"{name} has changed since the study began. It had no result, and runs as it is")
        updated = noted | checksums
        if updated != noted:
            self._header["instances"] = updated
            _write_header(self.folder, self._header)

    def add(
        self, record: Record, environment: dict[str, str], certificate: bytes | None = None
    ) -> None:
        """Append a record to the journal, and return only once it is on the disk.

        Any certificate and a new environment are written first, so that no record lacks them.
        """
        if certificate is not None:
            with _as_input_errors(self.folder):
                (self.folder / CERTIFICATES_FOLDER).mkdir(exist_ok=True)
            write_atomically(certificate_path(self.folder, record.case), certificate)
        if environment not in self.environments:
            self._header["environments"].append(environment)
            _write_header(self.folder, self._header)
        with _as_input_errors(self.folder), (self.folder / JOURNAL_FILE).open("ab") as journal:
            journal.write(record.to_line())
            journal.flush()
            os.fsync(journal.fileno())
        self.records[record.case] = record


def format_version(settings: dict[str, Any]) -> int:
    """Return the lowest format version that can hold a study with these settings."""
    if settings.get("objective"):
        return OBJECTIVE_FORMAT_VERSION
    has_instance_files = not settings["cells"]
    if settings["heuristics"] or settings.get("shop") or has_instance_files:
        return GENERAL_FORMAT_VERSION
    return CERTIFIED_FORMAT_VERSION if settings.get("certify") else STUDY_FORMAT_VERSION


@contextmanager
def open_store(
    folder: Path,
    settings: dict[str, Any],
    notify: Callable[[str], None],
    earlier_settings: dict[str, Any] | None = None,
) -> Iterator[Store]:
    """Create or reopen a study's folder, locked for this process, and give its ``Store``.

    A folder with results must have the same ``settings``. One that has ``earlier_settings``, which
    are the same in an older format, is brought up to date. ``notify`` is told of any repair.
    """
    with _as_input_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and a study needs a folder")
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / _LOCK_FILE).open("ab")
    with lock:
        _lock(lock, folder)
        header = _matching_header(folder, settings, earlier_settings)
        yield Store(folder, header, _repair_journal(folder, notify))


def _repair_journal(folder: Path, notify: Callable[[str], None]) -> dict[Case, Record]:
    """Rewrite the journal without damaged lines, or records whose certificate is lost.

    Returns the records that are left. ``notify`` is told of what was dropped.
    """
    records, is_damaged = _read_journal(folder)
    if is_damaged:
        notify(f"{folder / JOURNAL_FILE} has a torn or damaged line: that instance runs again")
    lost = [
        case
        for case, record in records.items()
        if record.check and not certificate_path(folder, case).is_file()
    ]
    for case in lost:
        notify(f"{certificate_path(folder, case)} is missing: that instance runs again")
        del records[case]
    if is_damaged or lost:
        lines = b"".join(record.to_line() for record in records.values())
        write_atomically(folder / JOURNAL_FILE, lines)
    return records


def certificate_path(folder: Path, case: Case) -> Path:
    """Return where a study's folder keeps the certificate of an instance."""
    return folder / CERTIFICATES_FOLDER / f"{case.stem}.json.gz"


def read_records(folder: Path) -> dict[Case, Record]:
    """Return the records of a study's finished instances. The study may still be running."""
    _read_header(folder)  # This refuses a folder that is no study's, or of a newer format.
    return _read_journal(folder).records


def _matching_header(
    folder: Path, settings: dict[str, Any], earlier_settings: dict[str, Any] | None
) -> dict[str, Any]:
    """Return the folder's header if it has these settings, and otherwise write one that does.

    Raises ``InputError`` if that would mix results of different settings, or claim a folder with
    someone else's files.
    """
    environments = []
    if not (folder / SETTINGS_FILE).exists():
        for name in (JOURNAL_FILE, *_OUTPUTS):
            if (folder / name).exists():
                raise InputError(
                    f"{folder} has a {name} but no {SETTINGS_FILE}: choose another folder"
                )
    else:
        header = _read_header(folder)
        stored = header["settings"]
        differences = [
            _describe_difference(name, stored.get(name), value)
            for name, value in (dict.fromkeys(_OPTIONAL_SETTINGS) | settings).items()
            if stored.get(name) != value
        ]
        if not differences:
            return header
        if stored == earlier_settings:
            environments = header["environments"]
        # A folder without results has nothing to mix: its first command may have been a mistake.
        elif _read_journal(folder).records:
            raise InputError(
                f"{folder} holds a study with other settings: {'; '.join(differences)}. "
                f"Repeat the settings in its {SETTINGS_FILE}, or choose another folder"
            )
    version = format_version(settings)
    header = {"format_version": version, "settings": settings, "environments": environments}
    _write_header(folder, header)
    return header


def _describe_difference(name: str, stored: Any, asked: Any) -> str:
    """Return words for an error message on how a stored setting differs from the one asked for."""
    if name == "certify":
        return f"it was run {'with' if stored else 'without'} --certify"
    if name == "objective":
        return f"its objective is {stored or PAPERS_OBJECTIVE}, not {asked or PAPERS_OBJECTIVE}"
    if name == "cells":
        if bool(stored) != bool(asked):
            return f"it was run {'without' if stored else 'with'} --instances"
        return "it has other cells"
    if name == "heuristics" and isinstance(stored, dict):
        if stored.keys() == asked.keys():
            changed = ", ".join(own for own in asked if asked[own] != stored[own])
            return f"the code of {changed} has changed"
        stored = list(stored)
        asked = list(asked)
    return f"its {name} is {json.dumps(stored)}, not {json.dumps(asked)}"


def _read_header(folder: Path) -> dict[str, Any]:
    """Return a study's header. Raise ``InputError`` if it is missing, damaged or too new."""
    path = folder / SETTINGS_FILE
    if not path.exists():
        raise InputError(f"{folder} is not a study's folder: it has no {SETTINGS_FILE}")
    try:
        with _as_input_errors(folder):
            header: dict[str, Any] = json.loads(path.read_bytes())
        version = header["format_version"]
        if version in range(STUDY_FORMAT_VERSION, OBJECTIVE_FORMAT_VERSION + 1):
            # Each conversion fails on a part of the wrong shape.
            header["settings"] = dict(header["settings"])
            header["environments"] = [dict(entry) for entry in header["environments"]]
            if "instances" in header:
                header["instances"] = dict(header["instances"])
            return header
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    raise InputError(f"{path} has format version {version!r}, which needs a newer wearsched")


def _write_header(folder: Path, header: dict[str, Any]) -> None:
    """Replace a study's header atomically, so that a kill cannot leave half of it."""
    write_atomically(folder / SETTINGS_FILE, json.dumps(header, indent=1).encode() + b"\n")


def _read_journal(folder: Path) -> _Journal:
    """Return the intact records of a study's journal, and whether it holds anything else."""
    path = folder / JOURNAL_FILE
    with _as_input_errors(folder):
        data = path.read_bytes() if path.exists() else b""
    # A kill can leave the last line without its line break.
    *lines, torn_line = data.split(b"\n")
    records = {record.case: record for record in map(Record.from_line, lines) if record}
    return _Journal(records, is_damaged=bool(torn_line) or len(records) < len(lines))


def _lock(file: IO[bytes], folder: Path) -> None:
    """Lock the open file, or raise ``InputError`` if another study holds it.

    The system drops the lock when the file is closed or the process dies, so it is never stale.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another study is running in {folder}") from None
    except OSError as error:
        raise InputError(f"cannot lock {folder}: {error.strerror}; use a local disk") from None


@contextmanager
def _as_input_errors(folder: Path) -> Iterator[None]:
    """Turn any ``OSError`` within the block into an ``InputError`` that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot use the folder {folder}: {error.strerror or error}") from None

"""A study's folder: its settings, and a journal with a line for each finished instance."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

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
_OPTIONAL_SETTINGS = ("certify", "runs", "shop", "objective")
CERTIFICATES_FOLDER = "certificates"
SETTINGS_FILE = "study.json"
JOURNAL_FILE = "records.jsonl"
_LOCK_FILE = ".lock"
_OUTPUTS = ("results.csv", "report.html", "summary.md", "tables.md", "tables.tex")


class Store:
    """The one writer of a folder. ``open_store`` makes one."""

    def __init__(self, folder: Path, header: dict[str, Any], records: dict[Case, Record]) -> None:
        self.folder = folder
        self.records = records
        self._header = header

    @property
    def environments(self) -> list[dict[str, str]]:
        """Each combination of versions and hardware that contributed a record."""
        return list(self._header["environments"])

    def expect(self, checksums: dict[str, str], notify: Callable[[str], None]) -> None:
        """Note each file's checksum. Refuse a file that has changed since its result was stored."""
        known = self._header.get("instances", {})
        stored = {str(case): record.checksum for case, record in self.records.items()}
        before = known | stored
        changed = [name for name, now in checksums.items() if before.get(name, now) != now]
        if finished := [name for name in changed if name in stored]:
            raise InputError(
                f"the instance in {some_of(finished)} has changed since the study in {self.folder} "
                "ran it. Restore the file, give it a new name, or choose another folder"
            )
        for name in changed:
            notify(f"{name} has changed since the study began. It had no result, and runs as it is")
        if known | checksums != known:
            self._header["instances"] = known | checksums
            _write_header(self.folder, self._header)

    def add(
        self, record: Record, environment: dict[str, str], certificate: bytes | None = None
    ) -> None:
        """When this returns, the record is on disk, after its certificate."""
        if certificate is not None:
            with _explaining(self.folder):
                (self.folder / CERTIFICATES_FOLDER).mkdir(exist_ok=True)
            write_atomically(certificate_path(self.folder, record.case), certificate)
        if environment not in self.environments:
            self._header["environments"].append(environment)
            _write_header(self.folder, self._header)
        with _explaining(self.folder), (self.folder / JOURNAL_FILE).open("ab") as journal:
            journal.write(record.to_line())
            journal.flush()
            os.fsync(journal.fileno())
        self.records[record.case] = record


def format_version(settings: dict[str, Any]) -> int:
    if settings.get("objective"):
        return OBJECTIVE_FORMAT_VERSION
    if settings["heuristics"] or settings.get("shop") or not settings["cells"]:
        return GENERAL_FORMAT_VERSION
    return CERTIFIED_FORMAT_VERSION if settings.get("certify") else STUDY_FORMAT_VERSION


@contextmanager
def open_store(
    folder: Path,
    settings: dict[str, Any],
    notify: Callable[[str], None],
    earlier_settings: dict[str, Any] | None = None,
) -> Iterator[Store]:
    """Create or reopen a folder, for this process alone and only with the same settings.

    A folder that has ``earlier_settings``, the same in an older format, is brought up to date.
    """
    with _explaining(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and a study needs a folder")
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / _LOCK_FILE).open("ab")
    with lock:
        _lock(lock, folder)
        header = _matching_header(folder, settings, earlier_settings)
        records, untidy = _read_journal(folder)
        if untidy:
            notify(f"{folder / JOURNAL_FILE} has a torn or damaged line: that instance runs again")
        lost = [
            case
            for case, record in records.items()
            if record.check and not certificate_path(folder, case).is_file()
        ]
        for case in lost:
            notify(f"{certificate_path(folder, case)} is missing: that instance runs again")
            del records[case]
        if untidy or lost:
            lines = b"".join(record.to_line() for record in records.values())
            write_atomically(folder / JOURNAL_FILE, lines)
        yield Store(folder, header, records)


def certificate_path(folder: Path, case: Case) -> Path:
    return folder / CERTIFICATES_FOLDER / f"{case.stem}.json.gz"


def read_records(folder: Path) -> dict[Case, Record]:
    """The finished instances of a study, which may still be running."""
    _read_header(folder)
    return _read_journal(folder)[0]


def _matching_header(
    folder: Path, settings: dict[str, Any], earlier_settings: dict[str, Any] | None
) -> dict[str, Any]:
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
            _difference(name, stored.get(name), value)
            for name, value in (dict.fromkeys(_OPTIONAL_SETTINGS) | settings).items()
            if stored.get(name) != value
        ]
        if not differences:
            return header
        if stored == earlier_settings:
            environments = header["environments"]
        # A folder without results has nothing to mix: its first command may have been a mistake.
        elif _read_journal(folder)[0]:
            raise InputError(
                f"{folder} holds a study with other settings: {'; '.join(differences)}. "
                f"Repeat the settings in its {SETTINGS_FILE}, or choose another folder"
            )
    version = format_version(settings)
    header = {"format_version": version, "settings": settings, "environments": environments}
    _write_header(folder, header)
    return header


def _difference(name: str, stored: Any, asked: Any) -> str:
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
            changed = ", ".join(name for name in asked if asked[name] != stored[name])
            return f"the code of {changed} has changed"
        stored, asked = list(stored), list(asked)
    return f"its {name} is {json.dumps(stored)}, not {json.dumps(asked)}"


def _read_header(folder: Path) -> dict[str, Any]:
    path = folder / SETTINGS_FILE
    if not path.exists():
        raise InputError(f"{folder} is not a study's folder: it has no {SETTINGS_FILE}")
    try:
        with _explaining(folder):
            header: dict[str, Any] = json.loads(path.read_bytes())
        version = header["format_version"]
        if version in range(STUDY_FORMAT_VERSION, OBJECTIVE_FORMAT_VERSION + 1):
            return header | {
                "settings": dict(header["settings"]),
                "environments": [dict(entry) for entry in header["environments"]],
                **({"instances": dict(header["instances"])} if "instances" in header else {}),
            }
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    raise InputError(f"{path} has format version {version!r}, which needs a newer wearsched")


def _write_header(folder: Path, header: dict[str, Any]) -> None:
    write_atomically(folder / SETTINGS_FILE, json.dumps(header, indent=1).encode() + b"\n")


def _read_journal(folder: Path) -> tuple[dict[Case, Record], bool]:
    """The sound records, and whether the file holds anything else."""
    path = folder / JOURNAL_FILE
    with _explaining(folder):
        *lines, unfinished = (path.read_bytes() if path.exists() else b"").split(b"\n")
    records = {record.case: record for record in map(Record.from_line, lines) if record}
    return records, bool(unfinished) or len(records) < len(lines)


def _lock(file: IO[bytes], folder: Path) -> None:
    """The system drops this lock when the process dies, so that it is never stale."""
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
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot use the folder {folder}: {error.strerror or error}") from None

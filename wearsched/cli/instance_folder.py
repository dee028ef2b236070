"""Reads the folder of instances that ``--instances`` names, for ``study`` and ``optima``."""

from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from typer import Option

from wearcore.errors import InputError
from wearsched.cli.reading import Reader
from wearsched.cli.streams import notify
from wearsched.output.text import count, visible

if TYPE_CHECKING:
    from benchmarks.cases import InstanceFile

Instances: TypeAlias = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="Take the instances from the files in this folder."),
]
Pattern: TypeAlias = Annotated[
    str | None,
    Option(metavar="GLOB", help="With --instances, only the files that match, as in 'wt40*'."),
]

# Hidden files, Excel's lock files, notes and shop files are never instances.
_IGNORED = (".*", "~$*", "readme*", "license*", "*.md", "*.toml")
_MOST_FAULTS_SHOWN = 10


def read_folder(
    folder: Path | None, pattern: str | None, read: Reader
) -> tuple["InstanceFile", ...]:
    """Read every instance in the folder, in the order of their names, or none without a folder.

    All files are tried before an ``InputError`` is raised, so that it can list several faults.
    """
    from benchmarks.cases import InstanceFile

    if folder is None:
        if read.given_options:
            raise InputError(f"{read.given_options[0]} needs --instances")
        if pattern:
            raise InputError("--pattern needs --instances")
        return ()
    files: list[InstanceFile] = []
    faults = []
    for path in _instance_paths(folder, pattern, read):
        try:
            # How the first file was read stands for all. Warnings are about each.
            instance = read(str(path), quietly=bool(files))
            files.append(InstanceFile.of(visible(path.name), instance))
        except InputError as error:
            faults.append(str(error) if path.name in str(error) else f"{path}: {error}")
    if faults:
        advice = f"{count(len(faults), 'file')} in {folder} cannot be read. Mend or move each, or"
        lines = [*faults[:_MOST_FAULTS_SHOWN], f"{advice} choose the instances with --pattern"]
        raise InputError("\n".join(lines))
    notify(f"read {count(len(files), 'instance')} from {folder}")
    return tuple(files)


def _instance_paths(folder: Path, pattern: str | None, read: Reader) -> list[Path]:
    """Return the folder's files that match the pattern, sorted, or raise ``InputError`` if none do.

    Notes, hidden files and the files that the reading options name are left out.
    """
    others = {Path(file).resolve() for file in read.other_files if file}
    try:
        paths = [
            path
            for path in sorted(folder.iterdir())
            if not path.is_dir()
            and fnmatch(path.name, pattern or "*")
            and not any(fnmatch(path.name.lower(), ignored) for ignored in _IGNORED)
            and path.resolve() not in others
        ]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None
    if not paths:
        matching = f" that match {pattern!r}" if pattern else ""
        raise InputError(f"the folder {folder} has no instance files{matching}")
    return paths

"""The command ``wearsched template``, which writes a sample jobs file for the user to fill in."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from wearcore.errors import InputError
from wearsched.cli.streams import tell


def template(
    file: Annotated[Path, Argument(metavar="FILE", help="A new .csv, .xlsx or .json file.")] = Path(
        "jobs.csv"
    ),
) -> None:
    """Write a starter jobs file to fill in."""
    from wearcore.atomic import check_writable
    from wearfiles import write_template
    from wearfiles.cells.rows import typed

    check_writable(file)
    if file.is_file():
        raise InputError(f"{file} already exists, and may hold your jobs: choose another name")
    write_template(file)
    tell(f"Wrote {file}. Put your jobs in it, then run: wearsched solve {typed(str(file))}")

"""The command ``wearsched export``, which writes an instance's MILP for another solver."""

from pathlib import Path
from typing import Annotated

from typer import Option

from wearsched.cli.reading import JobsFile, Reader, with_reading_options
from wearsched.cli.streams import notify, tell


@with_reading_options
def export(
    read: Reader,
    file: JobsFile,
    out: Annotated[
        Path, Option("--out", "-o", metavar="FILE", help="The file to write: .lp or .mps.")
    ],
    method: Annotated[
        str, Option(metavar="NAME", help="The model: compact or levels.")
    ] = "compact",
) -> None:
    """Write the MILP as LP or MPS, for another solver."""
    from wearcore.atomic import check_writable

    check_writable(out, [file])
    instance = read(file)

    from linearization.export import export_model

    export_model(instance, out, method, notify=notify)
    tell(f"Wrote {out}")

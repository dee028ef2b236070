"""The command ``wearsched init``, which drafts a shop file from an export of jobs."""

from pathlib import Path
from typing import Annotated

from typer import Option

from wearcore.atomic import check_writable, write_atomically
from wearcore.errors import InputError
from wearsched.cli.reading import JobsFile, Reader, with_reading_options
from wearsched.cli.streams import notify, tell


@with_reading_options
def init(
    read: Reader,
    file: JobsFile,
    out: Annotated[Path, Option("--out", "-o", metavar="FILE", help="A new shop file.")] = Path(
        "shop.toml"
    ),
) -> None:
    """Draft a shop file from an export: what each column is, the machines, and their hours.

    Correct it once. After that, give it with --shop, and nothing is guessed.
    """
    from wearfiles.cells.rows import typed
    from wearsched.output.shop_draft import draft_shop_file

    if out.is_file() or out.is_symlink():
        raise InputError(f"{out} already exists: edit it, or name another with --out")
    check_writable(out)
    if read.keywords["shop"]:
        raise InputError("init makes a new shop file: leave out --shop")
    if read.keywords["continue_from"]:
        raise InputError("a shop file holds no day's state: leave out --continue-from")
    text, checks = draft_shop_file(file, read.keywords, out.parent)
    write_atomically(out, text.encode())
    for check in checks:
        notify(f"check {check}")
    command = f"wearsched solve {typed(file)} --shop {typed(str(out))} --start now"
    tell(f"Wrote {out}. Correct it, then run: {command}")

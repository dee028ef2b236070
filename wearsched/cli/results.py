"""Checks where a command's results are to go, and then prints and writes them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from typer import Option

from wearcore.atomic import check_writable
from wearcore.errors import InputError
from wearsched.cli.streams import print_result, tell

if TYPE_CHECKING:
    from wearsched.output.summary import Outcome

AsJson: TypeAlias = Annotated[
    bool, Option("--json", help="Print one JSON object, and not the tables.")
]
Variation: TypeAlias = Annotated[
    str | None,
    Option(
        metavar="SHARE",
        help="How much each job's time varies, such as 15%. Reports the expected total, and each "
        "job's chance of being late.",
    ),
]
Destinations: TypeAlias = Annotated[
    list[Path] | None,
    Option(
        "--out",
        "-o",
        metavar="FILE",
        help="Also write the schedule (.csv, .xlsx, .json) or its Gantt chart (.png, .svg, "
        ".html). May be repeated.",
    ),
]


def check_files(
    inputs: Sequence[str | None],
    destinations: Sequence[Path] | None,
    certificate: Path | None = None,
) -> None:
    """Raise ``InputError``, before any work, if the files that a command was given cannot serve.

    Only one input can be standard input. Each output must be writable, and must not replace an
    input. The certificate must not be one of the ``destinations`` too.
    """
    from wearsched.output.files import check_destination

    if inputs.count("-") > 1:
        raise InputError("only one file can come from standard input")
    sources = [source for source in inputs if source is not None]
    for path in destinations or ():
        check_destination(path, sources)
    if certificate is not None:
        check_writable(certificate, sources)
        if certificate.resolve() in [path.resolve() for path in destinations or ()]:
            raise InputError(f"{certificate} is named for both the certificate and --out")


def deliver(
    outcome: "Outcome",
    as_json: bool,
    destinations: Sequence[Path] | None,
    earlier_failures: Sequence[str] = (),
    written_certificate: Path | None = None,
) -> None:
    """Print a result or an evaluation, and write it to each file, even if another fails.

    All failures, with the messages in ``earlier_failures``, are raised as one ``InputError`` at the
    end. A certificate that is already saved is announced with the other files.
    """
    from wearsched.output.files import json_text, write_result
    from wearsched.output.terminal import terminal_text

    failures = list(earlier_failures)
    try:
        print_result(json_text(outcome) if as_json else terminal_text(outcome))
    except InputError as failure:
        failures.append(str(failure))
    if written_certificate is not None:
        tell(f"Wrote {written_certificate}")
    for path in destinations or ():
        try:
            write_result(outcome, path)
            tell(f"Wrote {path}")
        except InputError as failure:
            failures.append(str(failure))
    if failures:
        raise InputError("\n".join(failures))

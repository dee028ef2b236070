"""The command ``wearsched verify``, which checks the proof in a certificate from ``solve``."""

import functools
import json
from typing import Annotated

from typer import Argument, Exit, Option

from wearcheck.limits import Budget
from wearcore.errors import InputError
from wearsched.cli.reading import Reader, with_reading_options
from wearsched.cli.results import check_files
from wearsched.cli.streams import print_result, stderr_is_terminal, tell
from wearsched.output.text import visible

EXIT_NOT_VALID = 1


@with_reading_options
def verify(
    read: Reader,
    certificate: Annotated[
        str, Argument(metavar="CERTIFICATE", help="A file from solve --certificate.")
    ],
    instance: Annotated[
        str | None, Option(metavar="FILE", help="Also check that it is about this jobs file.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Give up after this long; inf for no limit.")
    ] = Budget.seconds,
    memory_limit: Annotated[
        float, Option(metavar="MB", help="Give up if the check needs more.")
    ] = Budget.megabytes,
) -> None:
    """Check a certificate, trusting nothing of the solver.

    The exit code is 0 if it is valid, 1 if its proof does not support its claim, and 2 if it is
    not a certificate.
    """
    from wearcheck.verdict import Verdict
    from wearsched import verifying

    progress = tell if stderr_is_terminal() else None
    try:
        check_files([certificate, instance, *read.other_files], None)
        if instance is None and read.given_options:
            raise InputError("the options for reading jobs need --instance FILE")
        verdict = verifying.verify_against(
            certificate,
            None if instance is None else functools.partial(read, instance),
            read.objective,
            verifying.checked_budget(time_limit, memory_limit, progress),
        )
    except InputError as error:
        if as_json:
            print_result(json.dumps(Verdict(reason=str(error)).to_dict()))
        raise
    lines = str(verdict).splitlines()
    if verdict.valid and instance is not None:
        lines.append(f"Its instance is that of {instance}.")
    print_result(json.dumps(verdict.to_dict()) if as_json else "\n".join(map(visible, lines)))
    if not verdict.valid:
        raise Exit(EXIT_NOT_VALID)

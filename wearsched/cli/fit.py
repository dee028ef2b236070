"""The command ``wearsched fit``, which estimates the machines' wear from a log of past jobs."""

import functools
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wearcore.atomic import check_writable
from wearcore.errors import InputError
from wearsched.cli.reading import Reader, with_reading_options
from wearsched.cli.results import AsJson
from wearsched.cli.streams import notify, print_result, tell


@functools.partial(with_reading_options, only=("only", "sheet", "encoding", "decimal", "dates"))
def fit(
    read: Reader,
    log: Annotated[
        str, Argument(metavar="LOG", help="Past jobs: CSV, TSV or xlsx, or - for standard input.")
    ],
    out: Annotated[
        list[Path] | None,
        Option(
            "--out",
            "-o",
            metavar="FILE",
            help="Also write the fit (.json), for a shop file's key 'fit', or its chart (.png, "
            ".svg). May be repeated.",
        ),
    ] = None,
    as_json: AsJson = False,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=HEADER",
            help="Say what a column is: machine, family, standard, actual, service, start, end, "
            "piece-standard, piece-actual, quantity or ignore. A unit may follow the role, as in "
            "actual(min). May be repeated.",
        ),
    ] = None,
) -> None:
    """Estimate wear from the jobs that machines have run.

    \b
    The log has a row for each job, in running order or with a start:
      machine,family,standard,actual,service
      Press A,Steel,2.5,2.71,yes

    Times are in hours, unless they name a unit. The service is yes if one came just before.
    A start and an end may stand for the actual time, and times per piece take a quantity.
    """
    from wearsched import fitting
    from wearsched.output.fit_output import FIT_SUFFIXES, fit_json, fit_text, write_fit

    for path in out or ():
        if path.suffix.lower() not in FIT_SUFFIXES:
            raise InputError(
                f"cannot write {path}: its name must end in {' or '.join(FIT_SUFFIXES)}"
            )
        check_writable(path, [log])
    found = fitting.fit(log, column=column, notify=notify, **read.settings)
    print_result(fit_json(found) if as_json else fit_text(found))
    for path in out or ():
        write_fit(found, path)
        tell(f"Wrote {path}")

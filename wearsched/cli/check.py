"""The command ``wearsched check``, which validates and scores a schedule from any source."""

from typing import Annotated

from typer import Argument, Option

from wearcore.errors import InputError
from wearsched.cli.reading import JobsFile, Reader, with_reading_options
from wearsched.cli.results import AsJson, Destinations, Variation, check_files, deliver
from wearsched.cli.streams import notify


@with_reading_options
def check(
    read: Reader,
    file: JobsFile,
    schedule: Annotated[
        str,
        Argument(
            metavar="SCHEDULE",
            help="CSV or xlsx with the columns machine and job, or the JSON that solve writes.",
        ),
    ],
    out: Destinations = None,
    as_json: AsJson = False,
    variation: Variation = None,
    seed: Annotated[int, Option(metavar="N", help="Decides the samples for --variation.")] = 0,
) -> None:
    """Validate and score anyone's schedule.

    Times and the value are computed afresh from the jobs file. An invalid schedule gets a message
    that says why, and exit code 2.
    """
    from wearfiles import read_schedule
    from wearsched.overlaps import overlap_notice
    from wearsched.scoring import evaluate

    check_files([file, schedule, *read.other_files], out)
    instance = read(file)
    given = read_schedule(schedule, instance, notify=notify)
    # This first evaluation has no variation, so any fault that it finds is the schedule's.
    try:
        plan = evaluate(instance, given)
    except InputError as error:
        raise InputError(f"{schedule}: {error}") from None
    if notice := overlap_notice(plan):
        notify(notice)
    deliver(evaluate(instance, given, variation=variation, seed=seed), as_json, out)

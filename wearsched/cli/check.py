"""``wearsched check``."""

from typing import Annotated

from typer import Argument

from wearsched.cli.reading import JobsFile, Reader, reads_instances
from wearsched.cli.results import AsJson, Destinations, check_files, deliver
from wearsched.cli.streams import notify


@reads_instances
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
) -> None:
    """Validate and score anyone's schedule.

    Times and tardiness are computed afresh from the jobs file. An invalid schedule gets a message
    that says why, and exit code 2.
    """
    from wearcore.evaluation import evaluate
    from wearfiles import read_schedule

    check_files([file, schedule, *read.other_files], out)
    instance = read(file)
    deliver(evaluate(instance, read_schedule(schedule, instance, notify=notify)), as_json, out)

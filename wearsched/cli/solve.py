"""The command ``wearsched solve``, which finds the best schedule and proves how good it is."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from milp.options import Options
from wearcore.errors import InputError
from wearsched.cli.interrupts import Interrupts
from wearsched.cli.progress import ProgressLine
from wearsched.cli.reading import JOBS_FILE_HELP, Reader, with_reading_options
from wearsched.cli.results import AsJson, Destinations, Variation, check_files, deliver
from wearsched.cli.streams import notify

if TYPE_CHECKING:
    from milp.result import Progress

_METHOD_HELP = (
    "auto, columns, levels or compact prove the optimum. search is local search alone. "
    "TR-p, TR-d, TR-e, TR-z, UR-p, UR-d, UR-e and UR-z are the paper's heuristics."
)


@with_reading_options
def solve(
    read: Reader,
    file: Annotated[str | None, Argument(metavar="FILE", help=JOBS_FILE_HELP)] = None,
    example: Annotated[
        bool, Option("--example", help="Solve the paper's 12-job example, in place of a file.")
    ] = False,
    out: Destinations = None,
    as_json: AsJson = False,
    certificate: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Also write a proof that anyone can verify: .json or .json.gz."
        ),
    ] = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Stop after this long; inf for no limit.")
    ] = Options.time_limit,
    gap: Annotated[
        float, Option(metavar="FRACTION", help="Stop at this proved gap; 0.01 is 1%.")
    ] = Options.gap,
    method: Annotated[str, Option(metavar="NAME", help=_METHOD_HELP)] = Options.method,
    variant: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The heuristics as 'described' in the paper, or as 'published' in its tables.",
        ),
    ] = Options.variant,
    initial: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Start from this schedule: CSV, xlsx or JSON. New jobs are added to it, and gone "
            "ones dropped.",
        ),
    ] = None,
    stability: Annotated[
        str | None,
        Option(
            metavar="X",
            help="With --initial, give up at most this much of the value, such as 2 or 5%, in "
            "order to move fewer jobs.",
        ),
    ] = None,
    fixed: Annotated[
        str | None,
        Option(metavar="FILE", help="A schedule of the jobs that must run first, just as given."),
    ] = None,
    variation: Variation = None,
    hedge: Annotated[
        bool, Option("--hedge", help="With --variation, seek the least expected total.")
    ] = False,
    no_warm_start: Annotated[
        bool, Option("--no-warm-start", help="Give the exact method no starting schedule.")
    ] = False,
    plain_start: Annotated[
        bool, Option("--plain-start", help="Do not improve the start by local search.")
    ] = False,
    iterations: Annotated[
        int | None, Option(metavar="N", help="Local search steps; makes 'search' repeatable.")
    ] = Options.iterations,
    seed: Annotated[
        int, Option(metavar="N", help="Decides ties, the search's choices and the samples.")
    ] = Options.seed,
    threads: Annotated[int, Option(metavar="N", help="The most cores to use.")] = Options.threads,
    memory_limit: Annotated[
        float, Option(metavar="MB", help="The memory budget of 'columns'.")
    ] = Options.memory_limit,
) -> None:
    """Find the schedule with the least total tardiness, or the best by another objective.

    At the time limit, or on Ctrl-C, you get the best schedule so far, and a proved bound on how
    much better any other could be.
    """
    if example and file is not None:
        raise InputError("give a jobs file or --example, not both")
    if not example and file is None:
        raise InputError("name a jobs file, or try: wearsched solve --example")
    with Interrupts() as interrupts:
        import wearfiles
        from wearfiles.reading import read_initial

        check_files([file, initial, fixed, *read.other_files], out, certificate)
        if file is None:
            instance = wearfiles.example().with_objective(read.objective)
        else:
            instance = read(file)
        initial_schedule = fixed_schedule = None
        if initial is not None:
            instance, given = read_initial(initial, instance, notify)
            initial_schedule = given.to_dict(instance)
        if fixed is not None:
            fixed_schedule = wearfiles.read_schedule(fixed, instance, notify=notify, partial=True)

        from wearsched import api

        with ProgressLine(time_limit, objective=instance.objective) as progress_line:

            def on_progress(progress: "Progress") -> None:
                """Show the progress, and let Ctrl-C stop the solve unless it is compiling."""
                interrupts.stage = "preparing" if progress.phase == "compiling" else "solving"
                progress_line.show(progress)

            failures = []
            try:
                result = api.solve(
                    instance,
                    method=method,
                    time_limit=time_limit,
                    initial=initial_schedule,
                    seed=seed,
                    variant=variant,
                    gap=gap,
                    threads=threads,
                    warm_start=not no_warm_start,
                    improve_start=not plain_start,
                    iterations=iterations,
                    memory_limit=memory_limit,
                    progress=on_progress,
                    fixed=fixed_schedule,
                    notify=notify,
                    certificate=certificate,
                    stability=stability or 0,
                    variation=variation,
                    hedge=hedge,
                )
            except api.CertificateNotWritten as failure:
                result = failure.result
                failures.append(str(failure))
            interrupts.stage = "delivering"
        deliver(
            result, as_json, out, failures, written_certificate=None if failures else certificate
        )

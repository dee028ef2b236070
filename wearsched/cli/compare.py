"""``wearsched compare``."""

import json
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, TypeAlias

from typer import Argument, Option

from milp.options import Options
from wearsched.cli.interrupts import Interrupts
from wearsched.cli.progress import ProgressLine
from wearsched.cli.reading import JOBS_FILE_HELP, Reader, reads_instances
from wearsched.cli.results import check_files
from wearsched.cli.streams import notify, print_result
from wearsched.output.text import visible

if TYPE_CHECKING:
    from benchmarks.gaps import Optimum
    from wearcore.instance import Instance

Heuristics: TypeAlias = Annotated[
    list[str] | None,
    Option(
        metavar="MODULE:FUNCTION",
        help="Also score your own function from an Instance to a schedule. Put NAME= in front to "
        "label it. May be repeated.",
    ),
]
TimeLimit: TypeAlias = Annotated[
    float, Option(metavar="SECONDS", help="For the exact method, on each instance; inf for none.")
]
Variant: TypeAlias = Annotated[
    str, Option(metavar="NAME", help="TR and UR as 'described' in the paper, or as 'published'.")
]


@reads_instances
def compare(
    read: Reader,
    files: Annotated[list[str], Argument(metavar="FILE...", help=JOBS_FILE_HELP)],
    heuristic: Heuristics = None,
    variant: Variant = Options.variant,
    method: Annotated[
        str, Option(metavar="NAME", help="The exact method: auto, columns, levels or compact.")
    ] = Options.method,
    time_limit: TimeLimit = Options.time_limit,
    seed: Annotated[int, Option(metavar="N", help="Decides ties in TR and UR.")] = Options.seed,
    threads: Annotated[int, Option(metavar="N", help="The most cores to use.")] = Options.threads,
    as_json: Annotated[
        bool, Option("--json", help="Print a JSON object for each file, one on each line.")
    ] = False,
) -> None:
    """Score heuristics against the optimum: each one's value, gap and time.

    The gap is (value - optimum) / optimum. If the time limit leaves the optimum unproved, the gap
    is an interval.
    """
    from benchmarks.comparison import Comparison
    from benchmarks.gaps import exact_options
    from benchmarks.trials import paper_trials
    from benchmarks.user_heuristics import find_heuristics
    from wearcore.children import Children

    options = exact_options(Options(method, time_limit, seed, variant, threads=threads))
    check_files(files, None)
    instances = [read(file) for file in files]
    heuristics = find_heuristics(heuristic or ())
    with closing(Children()) as host:
        for number, (file, instance) in enumerate(zip(files, instances, strict=True)):
            optimum = _solve(instance, options)
            trials = paper_trials(instance, options.variant, seed)
            trials |= {own.name: own.run(instance, host) for own in heuristics}
            comparison = Comparison.of(instance, optimum, trials)
            if as_json:
                print_result(json.dumps({"file": file} | comparison.to_dict(), allow_nan=False))
            else:
                lines = [*([""] if number else []), file, *str(comparison).split("\n")]
                print_result("\n".join(map(visible, lines)))


def _solve(instance: "Instance", options: Options) -> "Optimum":
    from benchmarks.gaps import Optimum, solve_exactly

    with Interrupts(), ProgressLine(options.time_limit, keeps=False) as line:
        return Optimum.of(solve_exactly(instance, options, line.show, on_death=notify))

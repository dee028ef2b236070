"""The command ``wearsched compare``, which scores heuristics against each instance's optimum.

The heuristics are the paper's eight, named TR-d, UR-d and so on, and any of the user's. A *trial*
is one heuristic's run on one instance. ``study`` shares some of the options.
"""

import json
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from typer import Argument, Option

from milp.options import Options
from wearcore.atomic import check_writable
from wearcore.errors import InputError
from wearsched.cli.interrupts import Interrupts
from wearsched.cli.progress import ProgressLine
from wearsched.cli.reading import JOBS_FILE_HELP, Reader, with_reading_options
from wearsched.cli.results import check_files
from wearsched.cli.streams import notify, print_result, tell
from wearsched.output.text import visible

if TYPE_CHECKING:
    from benchmarks.gaps import Optimum
    from benchmarks.study.record import Record
    from wearcore.instance import Instance

Heuristics: TypeAlias = Annotated[
    list[str] | None,
    Option(
        metavar="MODULE:FUNCTION",
        help="Also score your own function from an Instance to a schedule. Put NAME= in front to "
        "label it. May be repeated.",
    ),
]
Runs: TypeAlias = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Call each of your functions that has a parameter 'seed' N times, with seeds that "
        "count up from --seed.",
    ),
]
TimeLimit: TypeAlias = Annotated[
    float, Option(metavar="SECONDS", help="For the exact method, on each instance; inf for none.")
]
Variant: TypeAlias = Annotated[
    str, Option(metavar="NAME", help="TR and UR as 'described' in the paper, or as 'published'.")
]


@with_reading_options
def compare(
    read: Reader,
    files: Annotated[list[str], Argument(metavar="FILE...", help=JOBS_FILE_HELP)],
    heuristic: Heuristics = None,
    runs: Runs = None,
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
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="Write the summary as .csv.")
    ] = None,
) -> None:
    """Score heuristics against the optimum: each one's value, gap and time.

    The gap is (value - optimum) / optimum. If the time limit leaves the optimum unproved, the gap
    is an interval. Several files end with a summary.
    """
    from benchmarks.cases import InstanceFile, shared_objective
    from benchmarks.comparison import Comparison
    from benchmarks.gaps import exact_options
    from benchmarks.study.record import Record
    from benchmarks.trials import paper_trials
    from benchmarks.user_heuristics import find_heuristics
    from wearcore.children import Children

    options = exact_options(
        Options(method=method, time_limit=time_limit, seed=seed, variant=variant, threads=threads)
    )
    check_files(files, None)
    if out is not None:
        if out.suffix.lower() != ".csv":
            raise InputError(f"cannot write {out}: the name must end in .csv")
        check_writable(out, filter(None, [*files, *read.other_files]))
    instances = [read(file) for file in files]
    cases = [InstanceFile.of(file, each) for file, each in zip(files, instances, strict=True)]
    shared_objective(cases)
    heuristics = find_heuristics(heuristic or (), seed, runs)
    records = []
    # The user's functions run in a child process, which may crash or print without harm.
    with closing(Children()) as children:
        for number, (file, instance) in enumerate(zip(files, instances, strict=True)):
            optimum = _find_optimum(instance, options)
            trials = paper_trials(instance, options.variant, seed)
            trials |= {own.name: own.run(instance, children) for own in heuristics}
            comparison = Comparison.of(instance, optimum, trials)
            records.append(
                Record(case=cases[number], checksum="", trials=trials, optimum=comparison.optimum)
            )
            if as_json:
                print_result(json.dumps({"file": file} | comparison.to_dict(), allow_nan=False))
            else:
                lines = [file, *str(comparison).split("\n")]
                if number > 0:
                    lines.insert(0, "")
                print_result("\n".join(map(visible, lines)))
    _summarise(records, out, shown=len(files) > 1 and not as_json)


def _summarise(records: list["Record"], out: Path | None, shown: bool) -> None:
    """Sum up all the files: on stdout if that is to be ``shown``, and as CSV in any ``out``."""
    if not shown and out is None:
        return
    from benchmarks.study.measures import Measures
    from benchmarks.study.results import write_summary
    from wearsched.report.summary import plain_summary

    measures = Measures(records)
    if shown:
        print_result(f"\nSummary\n{plain_summary(measures)}")
    if out is not None:
        write_summary(measures, out)
        tell(f"Wrote {out}")


def _find_optimum(instance: "Instance", options: Options) -> "Optimum":
    """Solve an instance while showing progress. Ctrl-C ends the command, and keeps nothing."""
    from benchmarks.gaps import Optimum, solve_exactly

    line = ProgressLine(options.time_limit, ctrl_c_keeps_best=False, objective=instance.objective)
    with Interrupts(), line:
        return Optimum.of(solve_exactly(instance, options, line.show, on_death=notify))

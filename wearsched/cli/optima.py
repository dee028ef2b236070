"""The command ``wearsched optima``, which re-checks a stored set of optima and can write it out.

Each *entry* of such a set has a *case*, which says how to draw its instance or names its file, and
the best schedule and bound that were found for it.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from wearcore.errors import InputError
from wearsched.cli.instance_folder import Instances, Pattern, read_folder
from wearsched.cli.reading import Reader, with_reading_options
from wearsched.cli.streams import print_result, tell
from wearsched.output.text import count, visible

EXIT_CHECK_FAILED = 1
_MOST_FAULTS_SHOWN = 20


@with_reading_options
def optima(
    read: Reader,
    file: Annotated[
        str | None,
        Argument(metavar="FILE", help="A file of optima. By default, the packaged reference set."),
    ] = None,
    from_study: Annotated[
        Path | None, Option(metavar="DIR", help="Take the optima of this study.")
    ] = None,
    instances: Instances = None,
    pattern: Pattern = None,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="Write them, once checked: .csv or .csv.gz."),
    ] = None,
) -> None:
    """Re-check a set of optima, or write one.

    Draws or reads each instance again, compares its checksum, evaluates the stored schedule, and
    checks the bound and the status against that value. It does not repeat the proofs.
    """
    from benchmarks.cases import shared_objective
    from benchmarks.reference import PACKAGED, locate, write_optima
    from benchmarks.study.optima import read_optima
    from wearcore.atomic import check_writable

    if file is not None and from_study is not None:
        raise InputError("give a file of optima or --from-study, not both")
    source = from_study or (PACKAGED if file is None else locate(file))
    if out is not None:
        if not out.name.lower().endswith((".csv", ".csv.gz")):
            raise InputError(f"cannot write {out}: the name must end in .csv or .csv.gz")
        instance_files = instances.glob("*") if instances else ()
        check_writable(out, [source, *source.glob("results.csv"), *instance_files])
    stored = read_optima(source)
    objective = shared_objective(stored)
    if read.objective not in (None, objective):
        raise InputError(f"the optima in {source} are for {objective}, and not {read.objective}")
    read = Reader(read.settings | {"objective": objective})
    # A stored case only names its file, so the case that was read from the folder replaces it.
    files = {str(case): case for case in read_folder(instances, pattern, read)}
    entries = [replace(entry, case=files.get(str(case), case)) for case, entry in stored.items()]
    faults = [f"{entry.case}: {fault}" for entry in entries if (fault := entry.fault())]
    checked = count(len(entries), "instance")
    if faults:
        lines = [*faults[:_MOST_FAULTS_SHOWN], f"{len(faults):,} of {checked} failed the check."]
        print_result("\n".join(map(visible, lines)))
        raise Exit(EXIT_CHECK_FAILED)
    proved = sum(entry.optimum.proved for entry in entries)
    print_result(
        f"{checked} checked: every checksum, schedule and value agrees. "
        f"Recorded as optimal: {proved:,}; as unproved: {len(entries) - proved:,}."
    )
    if out is not None:
        write_optima(entries, out)
        tell(f"Wrote {out}")

"""The command ``wearsched study``, which measures heuristics against the optimum on many instances.

The instances are read from a folder, or else *drawn* at random: some *replications* for each
*cell*, which is a combination of the factors' values. This module turns the options into a
``Design``.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from milp.options import Options
from wearcore.errors import InputError
from wearsched.cli import generate
from wearsched.cli.compare import Heuristics, Runs, TimeLimit, Variant
from wearsched.cli.instance_folder import Instances, Pattern, read_folder
from wearsched.cli.reading import Reader, with_reading_options


def _list_option(*names: str, text: str) -> Any:
    """Return a Typer option that takes a factor's values, with ``text`` as its help."""
    return Option(*names, metavar="LIST", help=text)


@with_reading_options
def study(
    read: Reader,
    out: Annotated[
        Path, Option("--out", "-o", metavar="DIR", help="The folder for results and report.")
    ],
    instances: Instances = None,
    pattern: Pattern = None,
    replications: Annotated[
        int | None,
        Option(metavar="N", help="Instances of each cell: 50, or 5 with --preset small."),
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", help="Decides the instances, the ties and the runs.")
    ] = 0,
    variant: Variant = Options.variant,
    heuristic: Heuristics = None,
    runs: Runs = None,
    no_exact: Annotated[
        bool, Option("--no-exact", help="Run only the heuristics, and solve nothing.")
    ] = False,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="The exact method: auto, columns, levels or compact."),
    ] = None,
    time_limit: TimeLimit = Options.time_limit,
    optima: Annotated[
        str | None,
        Option(
            metavar="SOURCE",
            help="Take the optima from a file, from a study's folder, or from 'reference', the "
            "packaged set, and do not solve.",
        ),
    ] = None,
    solve_rest: Annotated[
        bool, Option("--solve-rest", help="Solve what --optima lacks or leaves unproved.")
    ] = False,
    certify: Annotated[
        bool, Option("--certify", help="Solve each instance with a certificate; check and keep it.")
    ] = False,
    preset: Annotated[
        str,
        Option(
            metavar="NAME",
            help="'paper': its 54 cells. 'small': 6 to 12 jobs, solved by the q-level MILP.",
        ),
    ] = "paper",
    machines: Annotated[
        list[str] | None,
        _list_option(
            "--machines", "-m", text="Values of m. Paper: 5,10,20. For files, as in solve."
        ),
    ] = None,
    jobs_per_machine: Annotated[
        list[str] | None, _list_option(text="Values of n/m. Paper: 4,7,10.")
    ] = None,
    jobs: Annotated[
        list[str] | None, _list_option("--jobs", "-n", text="Values of n, in place of n/m.")
    ] = None,
    wear: Annotated[
        list[str] | None,
        _list_option("--wear", "--det", text="Of none, low and high. Paper: low,high."),
    ] = None,
    tightness: Annotated[
        list[str] | None,
        _list_option("--tightness", "--est", text="Values of est. Paper: 2,3.5,5."),
    ] = None,
    kind: generate.Kind = "paper",
    spread: generate.Spread = None,
    weights: generate.Weights = 1,
    releases: generate.Releases = 0.0,
    service: generate.Service = None,
    families: generate.Families = 0,
    changeover: generate.Changeover = None,
    downtime: generate.Downtime = 0.0,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes; one for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Measure each heuristic's gap to the optimum: on the paper's design, shops or your files.

    Writes results.csv, report.html, and the tables as Markdown and LaTeX. Each finished instance
    is stored at once: the same command resumes a stopped study, and more replications or files
    extend it.
    """
    from benchmarks.cases import PAPERS_OBJECTIVE, ShopOptions, shared_objective
    from benchmarks.gaps import exact_options
    from benchmarks.reference import locate
    from benchmarks.study.design import Design
    from benchmarks.study.optima import read_optima
    from benchmarks.user_heuristics import find_heuristics
    from linearization.size import MODELLED_OBJECTIVES
    from wearcore.children import usable_cores
    from wearsched.cli.study_grid import choose_cells, find_preset
    from wearsched.cli.study_run import run_study

    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}")
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    if solve_rest and (no_exact or optima is None):
        raise InputError("--solve-rest needs --optima, and cannot go with --no-exact")
    if certify and no_exact:
        raise InputError("--certify solves every instance, and cannot go with --no-exact")
    defaults = find_preset(preset)
    shop = ShopOptions(
        kind=kind,
        spread=spread,
        weights=weights,
        releases=releases,
        service=service,
        families=families,
        changeover=changeover,
        downtime=downtime,
    )
    if instances is not None:
        drawing_options = {
            "replications": replications,
            "preset": None if preset == "paper" else preset,
            "jobs": jobs,
            "jobs-per-machine": jobs_per_machine,
            "wear": wear,
            "tightness": tightness,
        }
        _refuse_drawing_options(drawing_options | shop.to_dict())
        if instances.resolve() == out.resolve():
            raise InputError(f"{out} holds the instances: choose another folder for --out")
        # These two options also say how a file is read.
        for_reading = {"machines": machines and machines[-1], "changeover": changeover}
        read = Reader(read.settings | for_reading)
        shop = ShopOptions()
    objective = read.objective or PAPERS_OBJECTIVE
    files = read_folder(instances, pattern, read)
    if files:
        objective = shared_objective(files)
    if not method:
        # A preset may name a MILP, which cannot certify, and does not model every objective.
        method = defaults.method if objective in MODELLED_OBJECTIVES and not certify else "auto"
    factors = tightness, wear, machines, jobs_per_machine, jobs
    cells = () if files else choose_cells(defaults, *factors, shop)
    options = Options(
        method=method, time_limit=time_limit, seed=seed, variant=variant, certify=certify
    )
    design = Design(
        cells=cells,
        replications=defaults.replications if replications is None else replications,
        options=exact_options(options),
        solves=solve_rest or certify or not (no_exact or optima is not None),
        takes_optima=optima is not None,
        heuristics=find_heuristics(heuristic or (), seed, runs),
        runs=runs,
        shop=shop,
        files=files,
        objective=objective,
    )
    known_optima = {} if optima is None else read_optima(locate(optima))
    run_study(design, known_optima, out, workers or usable_cores(), scheduler)


def _refuse_drawing_options(values: dict[str, Any]) -> None:
    """Raise ``InputError`` if an option for drawn instances was given along with ``--instances``.

    ``values`` has None for an option that was not given. ``--changeover`` serves for files too.
    """
    for name, value in values.items():
        if value is not None and name != "changeover":
            raise InputError(f"--{name} is for drawn instances, and cannot go with --instances")

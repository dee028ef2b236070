"""The command ``wearsched generate``, which draws an instance. ``study`` shares its options.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

from pathlib import Path
from typing import Annotated, TypeAlias

from typer import Option

from wearsched.cli.streams import print_result, tell

Kind: TypeAlias = Annotated[
    str,
    Option(
        metavar="NAME",
        help="paper, or a shop: identical, alike, speeds, types, products or unrelated.",
    ),
]
Spread: TypeAlias = Annotated[
    float | None,
    Option(metavar="X", help="A shop's range of due dates, over its horizon. [default: 0.6]"),
]
Weights: TypeAlias = Annotated[int, Option(metavar="N", help="Draw weights from 1 to N.")]
Releases: TypeAlias = Annotated[
    float, Option(metavar="X", help="Spread release times over this share of the horizon.")
]
Service: TypeAlias = Annotated[
    str | None, Option(metavar="TIMES", help="The machines' service times, as in 10 or 5-20.")
]
Families: TypeAlias = Annotated[int, Option(metavar="N", help="Put each job in one of N families.")]
Changeover: TypeAlias = Annotated[
    str | None, Option(metavar="TIMES", help="The times between families. [default: 10-30]")
]
Downtime: TypeAlias = Annotated[
    float, Option(metavar="X", help="Each machine is down for this share of the horizon.")
]


def generate(
    jobs: Annotated[int, Option("--jobs", "-n", metavar="N", help="Number of jobs.")] = 20,
    machines: Annotated[
        int, Option("--machines", "-m", metavar="N", help="Number of machines.")
    ] = 5,
    wear: Annotated[
        str, Option(metavar="LEVEL", help="low, high or none. The paper's: 0-5%, or 5-10% a job.")
    ] = "low",
    tightness: Annotated[
        float,
        Option(metavar="X", help="Larger gives earlier due dates. The paper uses 2, 3.5 and 5."),
    ] = 2.0,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    replication: Annotated[
        int, Option(metavar="N", help="Which of the seed's instances, as numbered in a study.")
    ] = 0,
    kind: Kind = "paper",
    spread: Spread = None,
    weights: Weights = 1,
    releases: Releases = 0.0,
    service: Service = None,
    families: Families = 0,
    changeover: Changeover = None,
    downtime: Downtime = 0.0,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="Write .csv, .xlsx or .json, not to stdout."),
    ] = None,
) -> None:
    """Draw a random instance as CSV: as the paper does, or like a real shop."""
    import wearfiles
    from wearcore import generator

    instance = generator.generate(
        jobs,
        machines,
        wear,
        tightness,
        seed,
        replication,
        kind=kind,
        spread=spread,
        weights=weights,
        releases=releases,
        service=generator.parse_time_range(service),
        families=families,
        changeover=generator.parse_time_range(changeover, "--changeover"),
        downtime=downtime,
    )
    if out is None:
        print_result(wearfiles.instance_csv(instance), encoding="utf-8")
    else:
        wearfiles.write(instance, out)
        tell(f"Wrote {out}")

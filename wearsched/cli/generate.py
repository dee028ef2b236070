"""``wearsched generate``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from wearsched.cli.streams import print_result, tell


def generate(
    jobs: Annotated[int, Option("--jobs", "-n", metavar="N", help="Number of jobs.")] = 20,
    machines: Annotated[
        int, Option("--machines", "-m", metavar="N", help="Number of machines.")
    ] = 5,
    wear: Annotated[
        str, Option(metavar="LEVEL", help="low (0 to 5% a job), high (5 to 10%) or none.")
    ] = "low",
    tightness: Annotated[
        float,
        Option(metavar="X", help="Larger gives earlier due dates. The paper uses 2, 3.5 and 5."),
    ] = 2.0,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    replication: Annotated[
        int, Option(metavar="N", help="Which of the seed's instances, as numbered in a study.")
    ] = 0,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="Write .csv, .xlsx or .json, not to stdout."),
    ] = None,
) -> None:
    """Draw a random instance as the paper does, as CSV."""
    from wearcore import formats, generator

    instance = generator.generate(jobs, machines, wear, tightness, seed, replication)
    if out is None:
        print_result(formats.instance_csv(instance), encoding="utf-8")
    else:
        formats.write(instance, out)
        tell(f"Wrote {out}")

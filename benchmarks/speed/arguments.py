"""The command-line options that several benchmarks share, and the instances that they describe.

A *family* is a kind of job, such as those of one material.
"""

import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from wearcore.errors import InputError
from wearcore.generator import PAPER_GRID, DesignCell, generate, parse_time_range
from wearcore.instance import Instance

TimeLimit = Annotated[float, typer.Option(help="Seconds for each run.")]
Method = Annotated[str, typer.Option(help="A method of wearsched solve.")]
Objective = Annotated[str, typer.Option(help="An objective of wearsched solve.")]
Certify = Annotated[
    bool, typer.Option("--certify", help="Count a proof only once its certificate is checked.")
]
Threads = Annotated[int, typer.Option(help="Threads for each run.")]
Log = Annotated[
    Path | None, typer.Option(help="A JSON-lines file of runs. Those in it are not repeated.")
]
Sizes = Annotated[list[str] | None, typer.Option(help="Jobs x machines, as in 75x5. Repeatable.")]
Wears = Annotated[list[str] | None, typer.Option(help="none, low or high. Repeatable.")]
Tightnesses = Annotated[
    list[float] | None, typer.Option(help="The paper's est. Repeatable. [default: 2, 3.5, 5]")
]
Replications = Annotated[int, typer.Option(min=1, help="Instances of each cell.")]
Kinds = Annotated[list[str] | None, typer.Option(help="A kind of wearsched generate. Repeatable.")]
Releases = Annotated[float, typer.Option(help="As for wearsched generate.")]
Families = Annotated[int, typer.Option(help="As for wearsched generate.")]
Downtime = Releases
Seed = Annotated[int, typer.Option(help="Decides the instances.")]


class Drawn(NamedTuple):
    """Holds a generated instance, its name in logs, and the ``cell`` of factors that it has."""

    name: str
    cell: DesignCell
    instance: Instance


def draw_instances(
    sizes: Iterable[str],
    wears: Iterable[str],
    tightnesses: Iterable[float] | None,
    replications: int,
    seed: int,
    *,
    releases: float = 0.0,
    service: str | None = None,
    kind: str = "paper",
    families: int = 0,
) -> Iterator[Drawn]:
    """Yield ``replications`` instances for each distinct combination of size, wear and tightness.

    The tightnesses of the due dates are by default the paper's. The keywords go to the generator.
    """
    tightnesses = tightnesses or sorted({cell.est for cell in PAPER_GRID})
    combinations = dict.fromkeys(itertools.product(map(parse_size, sizes), wears, tightnesses))
    for (jobs, machines), wear, tightness in combinations:
        for replication in range(replications):
            instance = generate(
                jobs,
                machines,
                wear=wear,
                tightness=tightness,
                seed=seed,
                replication=replication,
                kind=kind,
                releases=releases,
                service=parse_time_range(service),
                families=families,
            )
            name = f"{jobs}x{machines}-{wear}-est{tightness:g}-{replication}"
            yield Drawn(name, DesignCell(est=tightness, det=wear, m=machines, n=jobs), instance)


def parse_size(text: str) -> tuple[int, int]:
    """Return the numbers of jobs and of machines in a size such as ``75x5``."""
    if not (match := re.fullmatch(r"(\d+)x(\d+)", text.lower())):
        raise InputError(f"a size is jobs x machines, as in 75x5, not {text!r}")
    return int(match[1]), int(match[2])

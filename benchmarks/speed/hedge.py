"""The benchmark of what hedging saves on busy shops whose job times vary.

A plain plan is optimal for the stated times. A *hedged* one aims at the least expected tardiness.
"""

import statistics
from collections.abc import Iterable, Iterator
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from benchmarks.speed.shops import HEAVIEST, TIGHTNESS
from wearcore.generator import generate
from wearcore.instance import Instance
from wearcore.random_shops import SHOP_KINDS

# The solver's own samples have the seed 0, so it has seen none of these.
_JUDGING_SEED = 1


def hedge(
    size: arguments.Sizes = None,
    seed: arguments.Seed = 0,
    replications: arguments.Replications = 2,
    variation: Annotated[float, typer.Option(help="Of each job's time.")] = 0.15,
    time_limit: arguments.TimeLimit = 10,
) -> None:
    """Compare the expected totals of plain and hedged plans, on samples that neither has seen."""
    from heuristics.risk import assess
    from milp import pipeline
    from milp.options import Options

    rows = []
    ratios = []
    for shop_name, instance in _busy_shops(size or ("40x5",), replications, seed):
        row = {"Shop": shop_name}
        expected = {}
        for plan, hedges in ("Plain", False), ("Hedged", True):
            options = Options(time_limit=time_limit, variation=variation, hedge=hedges)
            result = pipeline.solve(instance, options)
            risk = assess(result.evaluation, variation, seed=_JUDGING_SEED).risk
            assert risk is not None
            expected[plan] = risk.expected_tardiness
            row[f"{plan}: total"] = f"{result.total_tardiness:.1f}"
            row[f"{plan}: expected"] = f"{risk.expected_tardiness:.1f}"
            row[f"{plan}: late"] = f"{sum(risk.late_chance.values()):.1f}"
            if hedges:
                row["Hedged: s"] = report.seconds(result.runtime)
        if min(expected.values()) > 0:
            ratios.append(expected["Hedged"] / expected["Plain"])
        rows.append(row)
    mean = f"{statistics.geometric_mean(ratios):.3f}" if ratios else "unknown"
    report.print_table(f"Hedged over plain, in the geometric mean: {mean}", rows)
    report.print_environment()


def _busy_shops(
    sizes: Iterable[str], replications: int, seed: int
) -> Iterator[tuple[str, Instance]]:
    """Yield a name and a busy shop for each size, replication and kind. Half have weights."""
    for size in sizes:
        jobs, machines = arguments.parse_size(size)
        for number, kind in enumerate(SHOP_KINDS * replications):
            replication = number // len(SHOP_KINDS)
            instance = generate(
                jobs,
                machines,
                wear="low",
                tightness=TIGHTNESS["busy"],
                seed=seed,
                replication=replication,
                kind=kind,
                weights=HEAVIEST if (number + replication) % 2 else 1,
            )
            yield f"{kind} {size} {replication}", instance

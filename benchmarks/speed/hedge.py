"""What hedging saves on busy shops whose times vary."""

import statistics
from typing import Annotated

import typer

from benchmarks.speed import arguments, report
from wearcore.generator import generate
from wearcore.shops import SHOP_KINDS

_BUSY = 1 / 0.7


def hedge(
    size: arguments.Sizes = None,
    seed: arguments.Seed = 0,
    replications: arguments.Replications = 2,
    variation: Annotated[float, typer.Option(help="Of each job's time.")] = 0.15,
    time_limit: arguments.TimeLimit = 10,
) -> None:
    """Expected totals of plain and of hedged plans, on samples that neither solve has seen."""
    from heuristics.risk import assess
    from milp import pipeline
    from milp.options import Options

    rows, ratios = [], []
    for text in size or ("40x5",):
        for number, kind in enumerate(SHOP_KINDS * replications):
            replication = number // len(SHOP_KINDS)
            shape, weights = arguments.parse_size(text), 5 if (number + replication) % 2 else 1
            instance = generate(*shape, "low", _BUSY, seed, replication, kind=kind, weights=weights)
            row, expected = {"Shop": f"{kind} {text} {replication}"}, []
            for name, hedges in ("Plain", False), ("Hedged", True):
                options = Options(time_limit=time_limit, variation=variation, hedge=hedges)
                result = pipeline.solve(instance, options)
                risk = assess(result.evaluation, variation, seed=1).risk
                assert risk is not None
                expected.append(risk.expected_tardiness)
                row[f"{name}: total"] = f"{result.total_tardiness:.1f}"
                row[f"{name}: expected"] = f"{risk.expected_tardiness:.1f}"
                row[f"{name}: late"] = f"{sum(risk.late_chance.values()):.1f}"
            if min(expected) > 0:
                ratios.append(expected[1] / expected[0])
            rows.append(row | {"Hedged: s": report.seconds(result.runtime)})
    mean = f"{statistics.geometric_mean(ratios):.3f}" if ratios else "unknown"
    report.print_table(f"Hedged over plain, in the geometric mean: {mean}", rows)
    report.print_environment()

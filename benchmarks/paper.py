"""The figures that the paper prints, for comparison. ``data/README.md`` gives the credit."""

import csv
from pathlib import Path

from heuristics.names import HEURISTICS
from wearcore.generator import Cell

CITATION = (
    "Ruiz-Torres, Ablanedo-Rosas, Alomoto and Jadan Avilés, “Minimizing tardiness in parallel "
    "machine scheduling with resource deterioration”"
)

_FILES = {
    4: "table4-mean-tardiness.csv",
    5: "table5-error-percent.csv",
    6: "table6-best-percent.csv",
}


def paper_table(number: int) -> dict[Cell, dict[str, float]]:
    """Table 4, 5 or 6, by cell and heuristic. Table 6 leaves out UR-e, which was never best."""
    with (Path(__file__).parent / "data" / _FILES[number]).open(encoding="utf-8") as file:
        return {
            Cell(float(row["est"]), row["det"], int(row["m"]), int(row["n"])): {
                name: float(row.get(name, 0)) for name in HEURISTICS
            }
            for row in csv.DictReader(file)
        }

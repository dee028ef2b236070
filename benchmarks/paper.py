"""The figures that the paper prints, to compare a study with. ``data/README.md`` has the credit."""

import csv
from pathlib import Path

from heuristics.names import HEURISTICS
from wearcore.generator import DesignCell

CITATION = (
    "Ruiz-Torres, Ablanedo-Rosas, Alomoto and Jadan Avilés, “Minimizing tardiness in parallel "
    "machine scheduling with resource deterioration”"
)

_FILES = {
    4: "table4-mean-tardiness.csv",
    5: "table5-error-percent.csv",
    6: "table6-best-percent.csv",
}


def paper_table(number: int) -> dict[DesignCell, dict[str, float]]:
    """Return the paper's Table 4, 5 or 6, by cell of its design and by heuristic.

    They hold the mean tardiness, the error against the best heuristic, and the share of instances
    on which each is best. Table 6 has no column for UR-e, which gets 0 here.
    """
    table = {}
    with (Path(__file__).parent / "data" / _FILES[number]).open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            cell = DesignCell(float(row["est"]), row["det"], int(row["m"]), int(row["n"]))
            table[cell] = {name: float(row.get(name, 0)) for name in HEURISTICS}
    return table

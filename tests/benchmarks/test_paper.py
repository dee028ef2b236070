"""The transcribed tables agree with the totals that the paper prints."""

import csv
from pathlib import Path

import numpy as np
import pytest

from benchmarks import paper
from wearcore.generator import PAPER_GRID


def overall(number):
    return np.mean([list(row.values()) for row in paper.paper_table(number).values()], axis=0)


@pytest.mark.parametrize("number", [4, 5, 6])
def test_each_table_covers_the_grid(number):
    assert tuple(paper.paper_table(number)) == PAPER_GRID


def test_table_5_has_the_mean_errors_of_the_text():
    assert overall(5) == pytest.approx([23.1, 9.8, 16.7, 7.0, 25.5, 75.6, 21.4, 7.1], abs=0.051)


def test_table_6_has_its_printed_sums_and_the_shares_of_the_text():
    lines = (Path(paper.__file__).parent / "data" / "table6-best-percent.csv").read_text()
    sums = [float(row["sum"]) for row in csv.DictReader(lines.splitlines())]
    assert [sum(row.values()) for row in paper.paper_table(6).values()] == sums
    assert overall(6)[[3, 7]] == pytest.approx([30.3, 27.7], abs=0.05)
    assert round(overall(6).sum()) == 106

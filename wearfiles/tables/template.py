"""The content of the starter file."""

import math

from wearcore.instance import Instance
from wearfiles.cells.rows import Cell

GUIDE_TITLE, SUMMARY_TITLE = "Guide", "Summary"
GUIDE: list[list[Cell]] = [
    ["Column", "What to write"],
    ["job", "A name for the job. Use one row for each job."],
    [
        "due",
        "When it is due: counted from the start in the unit of the times, or a date with --start.",
    ],
    [
        "p_<machine>",
        "The job's time on that machine when fresh. Leave empty if it cannot run there.",
    ],
    ["e_<machine>", "The share of its speed that the machine loses by running the job, as 5%."],
    ["weight", "Optional. How much each unit of the job's lateness counts."],
    ["release", "Optional. The job cannot start before this time."],
    ["format_version", "Makes older releases of wearsched refuse the file, and not misread it."],
    ["Machines: ready", "Optional. The machine is busy until this time."],
    [
        "Machines: performance",
        "Optional. Its speed by then: 100% if fresh, 80% if worn by a fifth.",
    ],
    [
        "Machines: service",
        "Optional. How long it takes to restore it to 100%. Empty if it cannot be.",
    ],
    ["More machines", "Add a p_ column and an e_ column for each."],
    ["No wear", "Delete all the e_ columns."],
]


def starter() -> Instance:
    """A small instance that shows each feature of the format."""
    return Instance(
        processing=[[4.0, 6.0], [3.0, 2.5], [8.0, math.inf], [5.0, 5.0], [2.0, 3.0]],
        wear=[[0.05, 0.02], [0.01, 0.04], [0.08, 0], [0.03, 0.06], [0, 0.01]],
        due=[6, 4, 12, 8, 5],
        weights=[1, 1, 2, 1, 1],
        jobs=["Shaft", "Bracket", "Housing", "Flange", "Cover"],
        machines=["Lathe", "Mill"],
    )

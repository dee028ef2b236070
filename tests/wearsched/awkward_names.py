"""A schedule whose names would be markup, formulas or commands if they were not kept as text."""

import numpy as np

from wearcore.evaluation import evaluate
from wearcore.instance import Instance

JOBS = ["$x$", "<b>", "=1+1", "[red]", "$\\frac{", "a&b", "Ñu", "</svg>", "\x1b[2J", "旋盤"]
MACHINES = ["<script>alert(1)</script>", "$y_$", "idle\x07"]


def awkward_evaluation():
    due = [5, 1, 20, 2, 3, 9, 9, 4, 4, 4]
    instance = Instance(np.full((10, 3), 5), 0.05, due, None, JOBS, MACHINES)
    return evaluate(instance, [range(5), range(5, 10), []])

"""Choosing net duals for the relaxation in which jobs may repeat. Any choice is valid."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milp.bounds.ascent import Ascent
from milp.bounds.completion import count_uses, fill
from milp.bounds.items import Items
from milp.bounds.tables import Table
from wearcore.arrays import Floats, Ints
from wearcore.work import FOLLOWED_CELL, PYTHON_STEP, WORK


class Sketched(NamedTuple):
    """A group of identical machines. ``tune_net_duals`` overwrites the items' duals."""

    items: Items
    sketch: Table
    machines: int


def tune_net_duals(
    groups: Sequence[Sketched], ascent: Ascent, highest: Floats, flag: Ints
) -> Iterator[tuple[float, Floats]]:
    """Yield better and better guesses at the bound, each with its net duals."""

    def guess(net_duals: Floats) -> tuple[float, Floats]:
        value, slope = np.minimum(net_duals, highest).sum(), (net_duals < highest).astype(float)
        for items, sketch, machines in groups:
            items["dual"] = net_duals[items["job"]]
            items["multiplier"] = 0
            cells = sketch.columns * len(sketch.slowness) * math.isqrt(sketch.layers)
            flag[WORK] += PYTHON_STEP + FOLLOWED_CELL * cells
            value += machines * fill(sketch, items, flag)
            slope[items["job"]] -= machines * count_uses(sketch, items)
        return value, slope

    for value, net_duals in ascent.climb(guess):
        if flag[0]:
            return
        yield value, np.clip(net_duals, 0, highest)

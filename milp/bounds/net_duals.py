"""Choosing net duals for the relaxation in which jobs may repeat. Any choice is valid."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milp.bounds.ascent import ascend
from milp.bounds.completion import fill
from milp.bounds.items import Items
from milp.bounds.tables import Table
from milp.bounds.uses import count_uses
from wearcore.arrays import Floats, Ints
from wearcore.work import PYTHON_STEP, WORK


class Sketched(NamedTuple):
    """A group of identical machines. ``tune_rewards`` overwrites the items' duals."""

    items: Items
    sketch: Table
    machines: int


def tune_net_duals(
    groups: Sequence[Sketched], start: Floats, highest: Floats, target: float, flag: Ints
) -> Iterator[tuple[float, Floats]]:
    """Yield better and better guesses at the bound, each with its net duals.

    ``target`` is about what the bound should reach.
    """

    def guess(net_duals: Floats) -> tuple[float, Floats]:
        value, slope = np.minimum(net_duals, highest).sum(), (net_duals < highest).astype(float)
        for items, sketch, machines in groups:
            items["dual"], items["multiplier"], uses = (
                net_duals[items["job"]],
                0,
                np.zeros(len(items)),
            )
            flag[WORK] += PYTHON_STEP
            value += machines * fill(sketch, items, flag)
            count_uses(sketch, items, np.zeros_like(sketch.value), uses)
            slope[items["job"]] -= machines * uses
        return value, slope

    for value, net_duals in ascend(guess, start, target):
        if flag[0]:
            return
        yield value, np.clip(net_duals, 0, highest)

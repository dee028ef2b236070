"""Choosing rewards for the relaxation in which jobs may repeat. Any choice gives a valid bound."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from milp.bounds.ascent import ascend
from milp.bounds.completion import fill
from milp.bounds.offers import Offers
from milp.bounds.tables import Table
from milp.bounds.uses import count_uses
from wearcore.arrays import Floats, Ints


class Sketched(NamedTuple):
    """A group of identical machines. ``tune_rewards`` overwrites the offers' prizes."""

    offers: Offers
    sketch: Table
    machines: int


def tune_rewards(
    groups: Sequence[Sketched], start: Floats, highest: Floats, target: float, flag: Ints
) -> Iterator[tuple[float, Floats]]:
    """Yield better and better guesses at the bound, each with its rewards.

    ``target`` is about what the bound should reach.
    """

    def guess(rewards: Floats) -> tuple[float, Floats]:
        value, slope = np.minimum(rewards, highest).sum(), (rewards < highest).astype(float)
        for offers, sketch, machines in groups:
            offers["prize"], offers["credit"], uses = (
                rewards[offers["job"]],
                0,
                np.zeros(len(offers)),
            )
            value += machines * fill(sketch, offers, flag)
            count_uses(sketch, offers, np.zeros_like(sketch.value), uses)
            slope[offers["job"]] -= machines * uses
        return value, slope

    for value, rewards in ascend(guess, start, target):
        if flag[0]:
            return
        yield value, np.clip(rewards, 0, highest)

"""Prices for a network that is too large for a quick LP, by subgradient steps.

Once nodes are levels their ranges are narrow, so only the jobs' rewards need to change.
"""

from collections.abc import Callable

import numpy as np

from linearization.fixing import Paths, Prices, reduced_costs
from linearization.network import SINK, SOURCE, Network
from wearcore.arrays import Ints

_ITERATIONS = 150
# The step shrinks by this factor after so many iterations without a better bound.
_SHRINK, _PATIENCE = 0.6, 8


def ascend(
    network: Network, start: Prices, cutoff: float, checkpoint: Callable[[], None]
) -> Prices:
    """Return the prices with the best bound that was met."""
    costs = reduced_costs(network, start._replace(job=np.zeros_like(start.job)))
    best, best_bound = start, -np.inf
    rewards, pace, stalled = start.job, 1.0, 0
    for _ in range(_ITERATIONS):
        checkpoint()
        prices = start._replace(job=rewards)
        paths = Paths(network, costs - rewards[network.steps.job], prices, cutoff)
        stalled += 1
        if paths.bound > best_bound:
            best, best_bound, stalled = prices, paths.bound, 0
        elif stalled % _PATIENCE == 0:
            pace *= _SHRINK
        missing = 1 - _uses(network, paths)
        if not missing.any():
            break
        rewards = rewards + pace * (cutoff - paths.bound) / (missing @ missing) * missing
    return best


def _uses(network: Network, paths: Paths) -> Ints:
    """Return how often each job is on the machines' cheapest paths."""
    steps = network.steps
    is_first = steps.tail == SOURCE
    least = np.where(is_first, paths.cheapest[steps.machine], paths.to_sink[steps.tail])
    cheapest = np.flatnonzero(paths.onward == least)
    onward = np.zeros(network.nodes, np.int64)
    onward[steps.tail[cheapest]] = cheapest
    first = cheapest[is_first[cheapest]]
    taken = first[np.unique(steps.machine[first], return_index=True)[1]]
    uses = np.zeros(network.layout.instance.num_jobs, np.int64)
    while len(taken):
        np.add.at(uses, steps.job[taken], 1)
        heads = steps.head[taken]
        taken = onward[heads[heads != SINK]]
    return uses

"""Subgradient ascent: better duals for a network that is too large for a quick LP.

In the network, each machine's sequence is a path of arcs, and an arc is a job in a position. The
duals give each job a reward, and each machine then takes its cheapest path on its own. That yields
a lower bound. The ascent raises the reward of a job that no path runs, and lowers that of one that
is run twice.

It is meant for a network whose nodes have been split by the machine's performance. The arcs' ranges
are then narrow, so the duals on time and on slowdown can stay as they are.
"""

from collections.abc import Callable

import numpy as np

from linearization.fixing import Duals, ShortestPaths, reduced_costs
from linearization.network import SINK, SOURCE, Network
from wearcore.arrays import Ints

_ITERATIONS = 150
# The step shrinks by a factor after each run of so many iterations without a better bound.
_PATIENCE = 8
_STEP_SHRINKAGE = 0.6


def improve_duals(
    network: Network, start: Duals, cutoff: float, checkpoint: Callable[[], None]
) -> Duals:
    """Return the duals that gave the best bound in an ascent from ``start``.

    Each step is Polyak's, and aims at ``cutoff``, the cost of a known schedule. ``checkpoint`` is
    called at each iteration, and may raise.
    """
    costs_before_rewards = reduced_costs(network, start._replace(job=np.zeros_like(start.job)))
    best = start
    best_bound = -np.inf
    rewards = start.job
    step_factor = 1.0
    since_best = 0
    for _ in range(_ITERATIONS):
        checkpoint()
        duals = start._replace(job=rewards)
        costs = costs_before_rewards - rewards[network.arcs.job]
        paths = ShortestPaths(network, costs, duals, cutoff)
        since_best += 1
        if paths.bound > best_bound:
            best = duals
            best_bound = paths.bound
            since_best = 0
        elif since_best % _PATIENCE == 0:
            step_factor *= _STEP_SHRINKAGE

        subgradient = 1 - _job_counts(network, paths)
        if not subgradient.any():
            break
        step = step_factor * (cutoff - paths.bound) / (subgradient @ subgradient)
        rewards = rewards + step * subgradient
    return best


def _job_counts(network: Network, paths: ShortestPaths) -> Ints:
    """Return how often each job is run if every machine follows one of its cheapest paths."""
    arcs = network.arcs
    is_first = arcs.tail == SOURCE
    least_cost = np.where(is_first, paths.by_machine[arcs.machine], paths.from_node[arcs.tail])
    best_arcs = np.flatnonzero(paths.from_arc == least_cost)
    best_arc_from = np.zeros(network.num_nodes, np.int64)
    best_arc_from[arcs.tail[best_arcs]] = best_arcs

    # Walk all the paths at once, from one first arc for each machine that is not idle.
    first_arcs = best_arcs[is_first[best_arcs]]
    _, one_per_machine = np.unique(arcs.machine[first_arcs], return_index=True)
    current = first_arcs[one_per_machine]
    counts = np.zeros(network.layout.instance.num_jobs, np.int64)
    while len(current):
        np.add.at(counts, arcs.job[current], 1)
        heads = arcs.head[current]
        current = best_arc_from[heads[heads != SINK]]
    return counts

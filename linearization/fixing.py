"""Dropping the steps that a known schedule's value rules out, by their reduced costs.

The reduced costs are computed here from the data, so they are valid for any prices at all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linearization.cutoff import SLACK
from linearization.levels import Tally
from linearization.network import SINK, SOURCE, Network, Steps
from wearcore.arrays import Floats, Ints

# Far above the relative rounding error of a few operations, and of a sum along a path.
_ROUNDING = 1e-12
# This bounds the memory of the pairs in one position, most of which are dropped at once.
_PAIRS_A_STEP = 5


class Prices(NamedTuple):
    """A reward for each job, and at each node a price of 0 or more on time and on slowdown."""

    job: Floats
    time: Floats
    slowdown: Floats

    @classmethod
    def none(cls, network: Network) -> "Prices":
        jobs = network.layout.instance.num_jobs
        return cls(np.zeros(jobs), np.zeros(network.nodes), np.zeros(network.nodes))


@dataclass(frozen=True)
class Fixed:
    """What is left of a network, with a lower bound on its schedules and each step's level."""

    network: Network
    bound: float
    level: Ints
    prices: Prices  # Each new node has those of the node from which it comes.


class _States(NamedTuple):
    """New nodes: the node that each comes from, its level, its ranges and its cheapest path."""

    node: Ints
    origin: Ints
    level: Ints
    earliest: Floats
    latest: Floats
    least: Floats
    most: Floats
    cost: Floats


def reduced_costs(network: Network, prices: Prices) -> Floats:
    """Return, for each step, a lower bound on its reduced cost anywhere in its ranges."""
    steps, corners = network.steps, network.corners
    paid = corners.cost + prices.time[steps.head] * corners.finish
    paid += prices.slowdown[steps.head] * corners.carried
    earned = prices.time[steps.tail] * corners.start
    earned += prices.slowdown[steps.tail] * corners.slowdown
    reward = prices.job[steps.job]
    size = paid + earned + network.layout.instance.weights[steps.job] * corners.finish
    least: Floats = (paid - earned - _ROUNDING * size).min(axis=0)
    return least - reward - _ROUNDING * np.abs(reward)


class Paths:
    """The cheapest paths of a network, and what a path may cost if its schedule is to be kept.

    ``to_sink`` goes by node, ``onward`` by step, and ``cheapest`` and ``limit`` by machine.
    """

    def __init__(self, network: Network, costs: Floats, prices: Prices, cutoff: float) -> None:
        steps = network.steps
        self.to_sink = np.full(network.nodes, np.inf)
        self.to_sink[SINK] = 0.0
        for layer in reversed(network.layers):
            onward = costs[layer] + self.to_sink[steps.head[layer]]
            np.minimum.at(self.to_sink, steps.tail[layer], onward)
        self.onward = costs + self.to_sink[steps.head]
        # A machine may stay idle, at no cost.
        cheapest, first = np.zeros(network.layout.instance.num_machines), steps.tail == SOURCE
        np.minimum.at(cheapest, steps.machine[first], self.onward[first])
        self.cheapest = cheapest
        error = _ROUNDING * (np.abs(prices.job).sum() - cheapest.sum())
        self.bound = float(prices.job.sum() + cheapest.sum() - error)
        self.limit = cheapest + cutoff * (1 + SLACK) - self.bound


def fix(
    network: Network,
    prices: Prices,
    cutoff: float,
    tally: Tally,
    most_steps: float,
    checkpoint: Callable[[], None],
) -> Fixed | None:
    """Split each node by ``tally``, and keep the steps of all schedules within ``cutoff``.

    Return None if more than ``most_steps`` would have to be tried.
    """
    old, old_costs = network.steps, reduced_costs(network, prices)
    paths = Paths(network, old_costs, prices, cutoff)
    node, zero = np.array([SOURCE]), np.zeros(1)
    source = _States(node, node, tally.empty, zero, zero, zero, zero, zero)
    states = source
    layers, origins = [], [np.array([SOURCE, SINK])]
    tried = 0
    for layer in network.layers:
        checkpoint()
        order = layer.start + np.argsort(old.tail[layer], kind="stable")
        first = np.searchsorted(old.tail[order], states.origin)
        counts = np.searchsorted(old.tail[order], states.origin, side="right") - first
        if counts.sum() > _PAIRS_A_STEP * most_steps:
            return None
        # Pair each new node with each step that left the node from which it comes.
        state = np.repeat(np.arange(len(counts)), counts)
        step = order[np.arange(len(state)) + (first + counts - counts.cumsum())[state]]
        hopeful = states.cost[state] + paths.onward[step] <= paths.limit[old.machine[step]]
        hopeful &= tally.has_room(states.level[state], old.job[step], old.machine[step])
        tried += int(hopeful.sum())
        if tried > most_steps:
            return None
        before = _States._make(values[state[hopeful]] for values in states)
        steps = _after(before, old.take(step[hopeful]), network)
        costs = reduced_costs(Network(network.layout, steps), prices)
        reached = before.cost + costs
        kept = reached + paths.to_sink[steps.head] <= paths.limit[steps.machine]
        kept &= (steps.earliest <= steps.latest) & (steps.least <= steps.most)
        steps, level = steps.take(kept), before.level[kept]
        after = tally.add(level, steps.job, steps.machine)
        heads, new = _merge(network, steps, after, reached[kept], sum(map(len, origins)))
        steps = steps._replace(tail=before.node[kept], head=heads)
        layers.append((*steps, level, costs[kept], reached[kept]))
        origins.append(new.origin)
        states = _States._make(map(np.concatenate, zip(source, new, strict=True)))
    *columns, level, costs, reached = map(np.concatenate, zip(*layers, strict=True))
    split = Network(network.layout, Steps._make(columns))
    # The narrower ranges have raised the costs, so the paths are now known more exactly.
    paths = Paths(split, costs, prices, cutoff)
    kept = reached + paths.to_sink[split.steps.head] <= paths.limit[split.steps.machine]
    origin = np.concatenate(origins)
    inherited = Prices(prices.job, prices.time[origin], prices.slowdown[origin])
    return Fixed(
        Network(network.layout, split.steps.take(kept)), paths.bound, level[kept], inherited
    )


def _after(before: _States, steps: Steps, network: Network) -> Steps:
    """Narrow each step's ranges to what the node before it, and its deadline, allow."""
    instance = network.layout.instance
    opening = np.maximum(instance.release[steps.job], instance.ready[steps.machine])
    least = np.maximum(steps.least, before.least)
    last_start = steps.deadline - instance.processing[steps.job, steps.machine] * (1 + least)
    latest = np.maximum(before.latest, opening * (1 + _ROUNDING))
    return steps._replace(
        earliest=np.maximum(steps.earliest, before.earliest),
        latest=np.minimum(np.minimum(steps.latest, last_start), latest),
        least=least,
        most=np.minimum(steps.most, before.most),
    )


def _merge(
    network: Network, steps: Steps, level: Ints, cost: Floats, first_node: int
) -> tuple[Ints, _States]:
    """Give the steps that have one head and leave one level a new head, and describe those."""
    instance = network.layout.instance
    time = instance.processing[steps.job, steps.machine]
    wear = instance.wear[steps.job, steps.machine]
    names = np.unique(level, return_inverse=True)[1] * network.nodes + steps.head
    _, sample, new = np.unique(names, return_index=True, return_inverse=True)

    def extreme(choose: np.ufunc, values: Floats) -> Floats:
        chosen = values[sample]
        choose.at(chosen, new, values)
        return chosen

    latest = np.minimum(steps.latest + time * (1 + steps.most), steps.deadline)
    states = _States(
        node=first_node + np.arange(len(sample)),
        origin=steps.head[sample],
        level=level[sample],
        earliest=extreme(np.minimum, steps.earliest + time * (1 + steps.least)) * (1 - _ROUNDING),
        latest=extreme(np.maximum, latest) * (1 + _ROUNDING),
        least=extreme(np.minimum, (steps.least + wear) / (1 - wear)) * (1 - _ROUNDING),
        most=extreme(np.maximum, (steps.most + wear) / (1 - wear)) * (1 + _ROUNDING),
        cost=extreme(np.minimum, cost),
    )
    return np.where(steps.head == SINK, SINK, first_node + new), states

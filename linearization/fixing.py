"""Reduced-cost fixing: dropping the arcs of a network that no good schedule can use.

In the network, each machine's sequence is a path from the source to the sink. An *arc* is a job in
a position, with a range for its start and one for its *slowdown*, 1/q - 1 at performance q. The
*cutoff* is the total weighted tardiness of a known schedule.

Given *duals*, each arc has a reduced cost, and a schedule costs at least the jobs' duals plus the
reduced costs along its paths. An arc goes if even its cheapest path takes that sum past the cutoff.
The reduced costs are computed here from the data, so this is valid for any duals at all.

The same pass *splits* each node by the jobs that came before it, as far as a ``LevelEncoding``
tells those apart. That narrows the ranges of the arcs after it, which raises their reduced costs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linearization.cutoff import SLACK
from linearization.levels import LevelEncoding
from linearization.network import SINK, SOURCE, Arcs, Network, slowdown_after
from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance

# Far above the relative rounding error of a few operations, and of a sum along a path.
_ROUNDING = 1e-12
# A position may have this many (node, arc) pairs for each arc that may be tried in all. That bounds
# the memory of the pairs, most of which are dropped at once.
_PAIRS_PER_ARC = 5


class Duals(NamedTuple):
    """A reward for running each job, and at each node a price on time and one on slowdown.

    The prices must be 0 or more, and 0 at the source and the sink.
    """

    job: Floats
    time: Floats
    slowdown: Floats

    @classmethod
    def zeros(cls, network: Network) -> "Duals":
        """Return duals of 0, under which an arc's reduced cost is its least weighted tardiness."""
        num_jobs = network.layout.instance.num_jobs
        return cls(np.zeros(num_jobs), np.zeros(network.num_nodes), np.zeros(network.num_nodes))


@dataclass(frozen=True)
class Pruned:
    """What splitting and fixing leave of a network.

    Attributes:
        network: The remaining arcs, between the new nodes.
        bound: A lower bound on the cost of every schedule within the cutoff.
        codes: For each arc, the code of the jobs that come before it.
        duals: The duals that were used. Each new node has the prices of the node it was split from.
    """

    network: Network
    bound: float
    codes: Ints
    duals: Duals


class _Nodes(NamedTuple):
    """Nodes of the split network, as parallel arrays.

    ``parent`` is the old node that each was split from, and ``code`` stands for the jobs before it.
    The ranges of time and of slowdown cover all paths to it, of which the cheapest has ``cost``.
    """

    number: Ints
    parent: Ints
    code: Ints
    min_time: Floats
    max_time: Floats
    min_slowdown: Floats
    max_slowdown: Floats
    cost: Floats

    def take(self, chosen: Ints) -> "_Nodes":
        """Return the nodes at these indices, which may repeat."""
        return _Nodes._make(values[chosen] for values in self)


def reduced_costs(network: Network, duals: Duals) -> Floats:
    """Return, for each arc, a lower bound on its reduced cost anywhere in its ranges.

    An arc pays its job's weighted tardiness, and its head's prices on the time and the slowdown
    that it leaves. It earns its job's reward, and its tail's prices on those that it starts with.
    """
    arcs = network.arcs
    corners = network.corners
    paid = corners.cost + duals.time[arcs.head] * corners.finish
    paid += duals.slowdown[arcs.head] * corners.slowdown_after
    earned = duals.time[arcs.tail] * corners.start
    earned += duals.slowdown[arcs.tail] * corners.slowdown
    reward = duals.job[arcs.job]
    magnitude = paid + earned + network.layout.instance.weights[arcs.job] * corners.finish
    least: Floats = (paid - earned - _ROUNDING * magnitude).min(axis=0)
    return least - reward - _ROUNDING * np.abs(reward)


class ShortestPaths:
    """The cheapest paths to the sink under the arcs' reduced ``costs``, and the bound they give.

    Attributes:
        from_node: For each node, the cost of its cheapest path to the sink.
        from_arc: For each arc, the cost of the cheapest path to the sink that begins with it.
        by_machine: For each machine, the cost of its cheapest whole path, or 0 if that is less.
        bound: A lower bound on the cost of every schedule in the network.
        limit: For each machine, the most that its path can cost in a schedule within the cutoff.
    """

    def __init__(self, network: Network, costs: Floats, duals: Duals, cutoff: float) -> None:
        arcs = network.arcs
        self.from_node = np.full(network.num_nodes, np.inf)
        self.from_node[SINK] = 0.0
        for layer in reversed(network.layers):
            onward = costs[layer] + self.from_node[arcs.head[layer]]
            np.minimum.at(self.from_node, arcs.tail[layer], onward)
        self.from_arc = costs + self.from_node[arcs.head]

        # A machine may stay idle, at no cost.
        self.by_machine = np.zeros(network.layout.instance.num_machines)
        is_first = arcs.tail == SOURCE
        np.minimum.at(self.by_machine, arcs.machine[is_first], self.from_arc[is_first])

        error = _ROUNDING * (np.abs(duals.job).sum() - self.by_machine.sum())
        self.bound = float(duals.job.sum() + self.by_machine.sum() - error)
        self.limit = self.by_machine + cutoff * (1 + SLACK) - self.bound

    def are_within_limit(self, arcs: Arcs, cost_to_head: Floats) -> Bools:
        """Return which arcs can still reach the sink within the limit, at this cost so far."""
        within: Bools = cost_to_head + self.from_node[arcs.head] <= self.limit[arcs.machine]
        return within


def split_and_fix(
    network: Network,
    duals: Duals,
    cutoff: float,
    encoding: LevelEncoding,
    most_arcs: float,
    checkpoint: Callable[[], None],
) -> Pruned | None:
    """Split each node by the code of the jobs before it, and drop the arcs that cost too much.

    Every schedule within ``cutoff`` survives. The pass goes forward through the positions, so a
    node that is dropped is never extended. It gives up, and returns None, if it would have to try
    more than ``most_arcs`` arcs. ``checkpoint`` is called at each position, and may raise.
    """
    instance = network.layout.instance
    old = network.arcs
    paths = ShortestPaths(network, reduced_costs(network, duals), duals, cutoff)
    source = _source(encoding)
    frontier = source  # the new nodes that the next position's arcs can leave
    parents = [np.array([SOURCE, SINK])]
    layers = []
    num_tried = 0
    for layer in network.layers:
        checkpoint()
        pairs = _pair_with_arcs(frontier, old, layer, _PAIRS_PER_ARC * most_arcs)
        if pairs is None:
            return None
        # A first test by the old arcs' costs is quick, and drops most pairs.
        node, arc = pairs
        hopeful = frontier.cost[node] + paths.from_arc[arc] <= paths.limit[old.machine[arc]]
        hopeful &= encoding.has_room(frontier.code[node], old.job[arc], old.machine[arc])
        num_tried += int(hopeful.sum())
        if num_tried > most_arcs:
            return None

        # The others become arcs with narrower ranges, and are tested at their own costs.
        tails = frontier.take(node[hopeful])
        arcs = _narrowed(instance, old.take(arc[hopeful]), tails)
        costs = reduced_costs(Network(network.layout, arcs), duals)
        cost_to_head = tails.cost + costs
        kept = paths.are_within_limit(arcs, cost_to_head)
        kept &= (arcs.min_start <= arcs.max_start) & (arcs.min_slowdown <= arcs.max_slowdown)
        arcs = arcs.take(kept)
        codes = tails.code[kept]

        codes_after = encoding.add(codes, arcs.job, arcs.machine)
        first_number = sum(map(len, parents))
        heads, new = _split_heads(network, arcs, codes_after, cost_to_head[kept], first_number)
        arcs = arcs._replace(tail=tails.number[kept], head=heads)
        layers.append((*arcs, codes, costs[kept], cost_to_head[kept]))
        parents.append(new.parent)
        frontier = _Nodes._make(map(np.concatenate, zip(source, new, strict=True)))

    *arc_fields, codes, costs, cost_to_head = map(np.concatenate, zip(*layers, strict=True))
    arcs = Arcs._make(arc_fields)
    # The narrower ranges have raised the costs, so the paths to the sink give a sharper test.
    paths = ShortestPaths(Network(network.layout, arcs), costs, duals, cutoff)
    kept = paths.are_within_limit(arcs, cost_to_head)
    parent = np.concatenate(parents)
    return Pruned(
        network=Network(network.layout, arcs.take(kept)),
        bound=paths.bound,
        codes=codes[kept],
        duals=Duals(duals.job, duals.time[parent], duals.slowdown[parent]),
    )


def _source(encoding: LevelEncoding) -> _Nodes:
    """Return the source as a list of one node: no jobs so far, no time, no slowdown and no cost."""
    zero = np.zeros(1)
    return _Nodes(
        number=np.array([SOURCE]),
        parent=np.array([SOURCE]),
        code=encoding.empty,
        min_time=zero,
        max_time=zero,
        min_slowdown=zero,
        max_slowdown=zero,
        cost=zero,
    )


def _pair_with_arcs(
    nodes: _Nodes, arcs: Arcs, layer: slice, most_pairs: float
) -> tuple[Ints, Ints] | None:
    """Pair each new node with each old arc in ``layer`` that leaves the node's parent.

    Return the pairs as indices into ``nodes`` and into ``arcs``, or None if they are too many.
    """
    by_tail = layer.start + np.argsort(arcs.tail[layer], kind="stable")
    first = np.searchsorted(arcs.tail[by_tail], nodes.parent)
    counts = np.searchsorted(arcs.tail[by_tail], nodes.parent, side="right") - first
    if counts.sum() > most_pairs:
        return None
    node = np.repeat(np.arange(len(counts)), counts)
    pairs_before = counts.cumsum() - counts
    rank_within_node = np.arange(len(node)) - pairs_before[node]
    return node, by_tail[first[node] + rank_within_node]


def _narrowed(instance: Instance, arcs: Arcs, tails: _Nodes) -> Arcs:
    """Return the arcs with only the ranges that their new tails, and their deadlines, allow."""
    min_slowdown = np.maximum(arcs.min_slowdown, tails.min_slowdown)
    shortest_duration = instance.processing[arcs.job, arcs.machine] * (1 + min_slowdown)
    start_by_deadline = arcs.deadline - shortest_duration
    # A job starts when the one before it ends, unless it must wait for its release or its machine.
    opening = np.maximum(instance.release[arcs.job], instance.ready[arcs.machine])
    start_by_tail = np.maximum(tails.max_time, opening * (1 + _ROUNDING))
    return arcs._replace(
        min_start=np.maximum(arcs.min_start, tails.min_time),
        max_start=np.minimum(np.minimum(arcs.max_start, start_by_deadline), start_by_tail),
        min_slowdown=min_slowdown,
        max_slowdown=np.minimum(arcs.max_slowdown, tails.max_slowdown),
    )


def _split_heads(
    network: Network, arcs: Arcs, codes_after: Ints, cost_to_head: Floats, first_number: int
) -> tuple[Ints, _Nodes]:
    """Make a new node for each distinct pair of an old head and the code that an arc leaves.

    Return each arc's new head, and the new nodes, which are numbered from ``first_number``. An arc
    into the sink keeps that head.
    """
    _, code_rank = np.unique(codes_after, return_inverse=True)
    keys = code_rank * network.num_nodes + arcs.head
    _, first_arc, node_of_arc = np.unique(keys, return_index=True, return_inverse=True)

    def by_node(extreme: np.ufunc, values: Floats) -> Floats:
        """Return, for each new node, the minimum or the maximum of its arcs' values."""
        chosen = values[first_arc]
        extreme.at(chosen, node_of_arc, values)
        return chosen

    instance = network.layout.instance
    time = instance.processing[arcs.job, arcs.machine]
    wear = instance.wear[arcs.job, arcs.machine]
    min_finish = arcs.min_start + time * (1 + arcs.min_slowdown)
    max_finish = np.minimum(arcs.max_start + time * (1 + arcs.max_slowdown), arcs.deadline)
    min_slowdown = slowdown_after(arcs.min_slowdown, wear)
    max_slowdown = slowdown_after(arcs.max_slowdown, wear)
    nodes = _Nodes(
        number=first_number + np.arange(len(first_arc)),
        parent=arcs.head[first_arc],
        code=codes_after[first_arc],
        min_time=by_node(np.minimum, min_finish) * (1 - _ROUNDING),
        max_time=by_node(np.maximum, max_finish) * (1 + _ROUNDING),
        min_slowdown=by_node(np.minimum, min_slowdown) * (1 - _ROUNDING),
        max_slowdown=by_node(np.maximum, max_slowdown) * (1 + _ROUNDING),
        cost=by_node(np.minimum, cost_to_head),
    )
    return np.where(arcs.head == SINK, SINK, first_number + node_of_arc), nodes

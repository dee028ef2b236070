"""The LP relaxation of a position model, as a flow through its network.

Each machine's sequence is a path from the source to the sink, and an *arc* is a job in a position.
An arc has a range of start times, and one of *slowdowns*, 1/q - 1 at performance q. A few *corners*
span those ranges, and each is a column of the LP. The rows say that:

- each job runs once, and each machine starts at most one path;
- as much flow leaves each inner node as enters it;
- at least as much time, and as much slowdown, leaves each inner node as enters it.

The LP serves only to find duals for pruning, which is valid for any duals. So it may be rough.
"""

import numpy as np

from linearization.fixing import Duals
from linearization.network import SINK, SOURCE, Network
from milp.highs import Mip, estimate_lp
from wearcore.arrays import Bools, Floats
from wearcore.control import Control

# No entry is above 1. Dropping those below this, or merging such near corners, only weakens duals.
_NEGLIGIBLE = 1e-6
# Costs are scaled to give the cutoff this value, and capped to stay within what HiGHS takes.
_SCALED_CUTOFF = 1e3
_MAX_SCALED_COST = 1e9


def solve_relaxation(network: Network, cutoff: float, control: Control) -> tuple[Duals, Floats]:
    """Return nearly optimal duals, and the flow on each arc. Both are 0 if HiGHS finds none.

    ``cutoff`` is the positive cost of a known schedule, and only sets the scale of the costs.
    """
    arcs = network.arcs
    corners = network.corners
    num_jobs, num_machines = network.layout.instance.processing.shape
    time_unit = corners.finish.max() or 1.0
    slowdown_unit = corners.slowdown_after.max() or 1.0
    start = corners.start / time_unit
    slowdown = corners.slowdown / slowdown_unit
    # Column c of the LP is the corner ``corner[c]`` of the arc ``arc[c]``.
    arc, corner = np.nonzero(_distinct_corners(start, slowdown).T)

    # The rows of the jobs and of the machines come first, and then three for each inner node.
    inner = np.setdiff1d(np.union1d(arcs.tail, arcs.head), [SOURCE, SINK])
    flow_row = num_jobs + num_machines + np.searchsorted(inner, np.arange(network.num_nodes))
    time_row = flow_row + len(inner)
    slowdown_row = flow_row + 2 * len(inner)
    row_counts = [num_jobs, num_machines, len(inner), 2 * len(inner)]

    # Each column has up to eight entries. Those at the source and the sink are 0, and are dropped.
    tail, head = arcs.tail[arc], arcs.head[arc]
    from_inner = np.where(tail != SOURCE, 1.0, 0.0)
    to_inner = np.where(head != SINK, 1.0, 0.0)
    rows_and_entries = (
        (arcs.job[arc], np.ones(len(arc))),
        (num_jobs + arcs.machine[arc], 1 - from_inner),
        (flow_row[tail], from_inner),
        (flow_row[head], -to_inner),
        (time_row[tail], start[corner, arc] * from_inner),
        (time_row[head], -corners.finish[corner, arc] / time_unit * to_inner),
        (slowdown_row[tail], slowdown[corner, arc] * from_inner),
        (slowdown_row[head], -corners.slowdown_after[corner, arc] / slowdown_unit * to_inner),
    )
    rows, entries = map(np.column_stack, zip(*rows_and_entries, strict=True))
    kept = np.abs(entries) > _NEGLIGIBLE
    lp = Mip(
        cost=np.minimum(corners.cost[corner, arc] / cutoff * _SCALED_CUTOFF, _MAX_SCALED_COST),
        lower=np.zeros(len(arc)),
        upper=np.full(len(arc), np.inf),
        integer=np.zeros(len(arc), np.bool_),
        row_lower=np.repeat([1, -np.inf, 0, 0], row_counts),
        row_upper=np.repeat([1, 1, 0, np.inf], row_counts),
        starts=np.append(0, kept.sum(axis=1).cumsum()),
        rows=rows[kept],
        entries=entries[kept],
    )

    values, row_duals = estimate_lp(lp, control)
    row_duals *= cutoff / _SCALED_CUTOFF
    duals = Duals.zeros(network)._replace(job=row_duals[:num_jobs])
    duals.time[inner] = np.maximum(row_duals[time_row[inner]], 0.0) / time_unit
    duals.slowdown[inner] = np.maximum(row_duals[slowdown_row[inner]], 0.0) / slowdown_unit
    return duals, np.bincount(arc, values, len(network)).astype(np.float64)


def _distinct_corners(start: Floats, slowdown: Floats) -> Bools:
    """Return which corners differ from all earlier ones of their arc, so that none is repeated.

    The arguments and the result have a row for each corner and a column for each arc. Both
    arguments are scaled to at most 1, so one absolute tolerance serves.
    """
    distinct = np.ones(start.shape, np.bool_)
    for corner in range(1, len(start)):
        start_distance = np.abs(start[:corner] - start[corner])
        slowdown_distance = np.abs(slowdown[:corner] - slowdown[corner])
        distinct[corner] = (start_distance + slowdown_distance).min(axis=0) > _NEGLIGIBLE
    return distinct

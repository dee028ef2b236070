"""The LP relaxation of a position model, as a flow through its network.

A column is a corner of a step. The rows place each job once, start each machine at most once, and
carry the flow, the time and the slowdown across each node.
"""

import numpy as np

from linearization.fixing import Prices
from linearization.network import SINK, SOURCE, Network
from milp.highs import Mip, estimate_lp
from wearcore.arrays import Bools, Floats
from wearcore.control import Control

# No entry is above 1. Dropping small ones, or merging near corners, can only weaken the prices.
_NEGLIGIBLE = 1e-6
# The cutoff in the LP's units, and a cap on costs that keeps them within what HiGHS takes.
_TOTAL, _DEAREST = 1e3, 1e9


def relax(network: Network, cutoff: float, control: Control) -> tuple[Prices, Floats]:
    """Return nearly optimal prices, and each step's flow. Both are 0 if HiGHS finds none."""
    steps, corners = network.steps, network.corners
    jobs, machines = network.layout.instance.processing.shape
    time_unit, slowdown_unit = corners.finish.max() or 1.0, corners.carried.max() or 1.0
    start, slowdown = corners.start / time_unit, corners.slowdown / slowdown_unit
    step, corner = np.nonzero(_distinct(start, slowdown).T)

    inner = np.setdiff1d(np.union1d(steps.tail, steps.head), [SOURCE, SINK])
    flow_row = jobs + machines + np.searchsorted(inner, np.arange(network.nodes))
    time_row, slowdown_row = flow_row + len(inner), flow_row + 2 * len(inner)
    tail, head = steps.tail[step], steps.head[step]
    follows, leads = tail != SOURCE, head != SINK
    terms = (
        (steps.job[step], np.ones(len(step))),
        (jobs + steps.machine[step], 1.0 * ~follows),
        (flow_row[tail], 1.0 * follows),
        (flow_row[head], -1.0 * leads),
        (time_row[tail], start[corner, step] * follows),
        (time_row[head], -corners.finish[corner, step] / time_unit * leads),
        (slowdown_row[tail], slowdown[corner, step] * follows),
        (slowdown_row[head], -corners.carried[corner, step] / slowdown_unit * leads),
    )
    rows, entries = map(np.column_stack, zip(*terms, strict=True))
    used = np.abs(entries) > _NEGLIGIBLE
    families = [jobs, machines, len(inner), 2 * len(inner)]
    lp = Mip(
        cost=np.minimum(corners.cost[corner, step] / cutoff * _TOTAL, _DEAREST),
        lower=np.zeros(len(step)),
        upper=np.full(len(step), np.inf),
        integer=np.zeros(len(step), np.bool_),
        row_lower=np.repeat([1, -np.inf, 0, 0], families),
        row_upper=np.repeat([1, 1, 0, np.inf], families),
        starts=np.append(0, used.sum(axis=1).cumsum()),
        rows=rows[used],
        entries=entries[used],
    )
    values, duals = estimate_lp(lp, control)
    duals *= cutoff / _TOTAL
    prices = Prices.none(network)._replace(job=duals[:jobs])
    prices.time[inner] = np.maximum(duals[time_row[inner]], 0.0) / time_unit
    prices.slowdown[inner] = np.maximum(duals[slowdown_row[inner]], 0.0) / slowdown_unit
    return prices, np.bincount(step, values, len(network)).astype(np.float64)


def _distinct(start: Floats, slowdown: Floats) -> Bools:
    """Return which corners differ from all the earlier ones of their step."""
    distinct = np.ones(start.shape, np.bool_)
    for corner in range(1, len(start)):
        apart = np.abs(start[:corner] - start[corner]) + np.abs(
            slowdown[:corner] - slowdown[corner]
        )
        distinct[corner] = apart.min(axis=0) > _NEGLIGIBLE
    return distinct

"""Timing a whole shop whose machines share tools.

A plan's own sums are those of the shop without tools. A wait for a tool can reach any machine, so
the true cost of a change comes only from running all of them again, as the evaluator does.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearcore.arrays import Floats, Ints
from wearcore.kernels.jit import as_index, inlined, kernel, subroutine
from wearcore.kernels.plan import Plan, state_at
from wearcore.kernels.shop import SERVICE, Shop, State, advance, job_work
from wearcore.tools import NO_TOOL, Tools

_PROGRESS = np.dtype(
    [
        # A machine's state, before the position that it has come to.
        ("time", np.float64),
        ("slowness", np.float64),
        ("family", np.int64),
        ("pause", np.int64),
        ("position", np.int64),
        ("last_finish", np.float64),  # of its jobs so far
        ("cost", np.float64),
    ]
)


class Tooling(NamedTuple):
    """A shop's tools, and one plan's times with them."""

    needed: Ints  # by job
    mounted: Ints  # by machine
    first_copy: Ints  # A tool's copies are numbered from here, up to the next tool's first.
    free_from: Floats  # by copy
    jobs: Ints  # the plan's sequences, into which a change is written in order to try it
    length: Ints
    present: NDArray[Any]  # by machine, at the end of the plan
    trial: NDArray[Any]  # and at the end of the change that was tried last


def make_tooling(shop: Shop, plan: Plan, tools: Tools) -> Tooling:
    """Return a plan's times with these tools. The shop must be a ``literal_shop``."""
    machines = len(plan.length)
    tooling = Tooling(
        needed=tools.needed.copy(),
        mounted=tools.mounted.copy(),
        first_copy=np.append(0, tools.counts.cumsum()),
        free_from=np.zeros(tools.counts.sum()),
        jobs=np.zeros((machines, 2 * plan.jobs.shape[1]), np.int64),
        length=np.zeros(machines, np.int64),
        present=np.zeros(machines, _PROGRESS),
        trial=np.zeros(machines, _PROGRESS),
    )
    retime(shop, plan, tooling)
    return tooling


@kernel
def retime(shop: Shop, plan: Plan, tooling: Tooling) -> None:
    """Bring the present times up to date with the plan."""
    for machine in range(len(plan.length)):
        undo_change(plan, tooling, machine)
    _run_shop(shop, plan, tooling, tooling.present)


@inlined
def undo_change(plan: Plan, tooling: Tooling, machine: int) -> None:
    """Give a machine the sequence that it has in the plan."""
    tooling.length[machine] = plan.length[machine]
    for position in range(plan.length[machine]):
        tooling.jobs[machine, position] = plan.jobs[machine, position]


@inlined
def price_change(shop: Shop, plan: Plan, tooling: Tooling) -> float:
    """Return what the change in the tooling's sequences adds to the plan's cost."""
    _run_shop(shop, plan, tooling, tooling.trial)
    change = 0.0
    for machine in range(len(plan.length)):
        old = tooling.present[machine]
        new = tooling.trial[machine]
        change += new.cost - old.cost + plan.makespan_weight * (new.time - old.time)
    return change


@subroutine
def price_insertion(
    shop: Shop, plan: Plan, tooling: Tooling, machine: int, position: int, job: int
) -> float:
    """Return the cost that a job would add before a position."""
    tooling.jobs[machine, position] = job
    for later in range(position, plan.length[machine]):
        tooling.jobs[machine, later + 1] = plan.jobs[machine, later]
    tooling.length[machine] += 1
    change = price_change(shop, plan, tooling)
    undo_change(plan, tooling, machine)
    return change


@inlined
def shop_work(shop: Shop) -> int:
    """Return the work of timing the whole shop with its tools."""
    machines, jobs = shop.time.shape
    return int(jobs * (job_work(shop) + 10 + machines // 2))


@subroutine
def _run_shop(shop: Shop, plan: Plan, tooling: Tooling, machines: NDArray[Any]) -> None:
    """Run the tooling's sequences. The machine that falls free first is served first."""
    tooling.free_from[:] = 0.0
    for machine, own in enumerate(machines):
        own.time, own.slowness, own.family, own.pause = state_at(plan, machine, 0)
        own.position = 0
        own.last_finish = own.cost = 0.0
        if tooling.mounted[machine] != NO_TOOL:
            _run_batch(shop, tooling, machine, own, tooling.mounted[machine])
    while True:
        first = -1
        soonest = math.inf
        for machine, own in enumerate(machines):
            if own.position < tooling.length[machine] and own.time < soonest:
                first = machine
                soonest = own.time
        if first < 0:
            return
        own = machines[as_index(first)]
        _run_batch(shop, tooling, first, own, _next_tool(tooling, first, own.position))


@inlined
def _next_tool(tooling: Tooling, machine: int, position: int) -> int:
    """Return the tool of a machine's first job from a position on, or ``NO_TOOL``."""
    for later in range(position, tooling.length[as_index(machine)]):
        job = tooling.jobs[as_index(machine), as_index(later)]
        if job != SERVICE:
            return int(tooling.needed[as_index(job)])
    return NO_TOOL


@inlined
def _first_free_copy(tooling: Tooling, tool: int) -> int:
    """Return the copy of a tool that is given back first."""
    first: int = tooling.first_copy[tool]
    for copy in range(first + 1, tooling.first_copy[tool + 1]):
        if tooling.free_from[copy] < tooling.free_from[first]:
            first = copy
    return first


@inlined
def _run_batch(shop: Shop, tooling: Tooling, machine: int, own: Any, tool: int) -> None:
    """Run a machine's next jobs, with their services, for as long as they need this tool."""
    machine = as_index(machine)
    copy = 0
    tool_free = 0.0
    if tool != NO_TOOL:
        copy = _first_free_copy(tooling, tool)
        tool_free = tooling.free_from[copy]
    state = State(own.time, own.slowness, own.family, own.pause)
    position = own.position
    while position < tooling.length[machine] and _next_tool(tooling, machine, position) == tool:
        job = tooling.jobs[machine, as_index(position)]
        if job != SERVICE and tool_free > state.time:
            # A forced service, too, comes before the wait.
            if state.slowness > shop.machine[machine].slowest:
                state, _ = advance(shop, machine, SERVICE, state)
            state = State(max(state.time, tool_free), state.slowness, state.family, state.pause)
        state, cost = advance(shop, machine, job, state)
        own.cost += cost
        if job != SERVICE:
            own.last_finish = state.time
        position += 1
    own.time, own.slowness, own.family, own.pause = state
    own.position = position
    if tool != NO_TOOL:
        tooling.free_from[copy] = state.time

"""Timing a whole plan in compiled code, in a shop whose machines share tools.

A plan's own running sums ignore tools. A wait for a tool can delay any machine, so the true cost of
a change comes only from running all of them again, by the evaluator's rule: the machine that falls
free first takes the copy of its next tool that is free first. It keeps that copy for a *batch*,
which is its consecutive jobs that need the tool. Sequences hold jobs and ``SERVICE``.

To *price* a change is to compute what it adds to the cost.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *service* is
maintenance that restores a machine's full performance. A *family* is a kind of job, such as those
of one material.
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

# The record of how far one machine has come in a run of the whole shop.
_PROGRESS = np.dtype(
    [
        # The machine's ``State`` before the position that it has come to.
        ("time", np.float64),
        ("slowness", np.float64),
        ("family", np.int64),
        ("pause", np.int64),
        ("position", np.int64),
        # The finish of its last job so far, and the cost of all of them.
        ("last_finish", np.float64),
        ("cost", np.float64),
    ]
)


class Tooling(NamedTuple):
    """A shop's tools, one plan's times with them, and room for trying a change to that plan."""

    needed: Ints  # Each job's tool, or ``NO_TOOL``.
    mounted: Ints  # The tool that each machine starts with, or ``NO_TOOL``.
    first_copy: Ints  # A tool's copies are numbered from its entry here, up to the next tool's.
    free_from: Floats  # Scratch space: when each copy is given back.
    jobs: Ints  # A copy of the plan's sequences, into which a change is written in order to try it.
    length: Ints  # The length of each of those.
    current: NDArray[Any]  # Each machine's ``_PROGRESS`` at the end of the plan.
    trial: NDArray[Any]  # The same for the change that was tried last.


def make_tooling(shop: Shop, plan: Plan, tools: Tools) -> Tooling:
    """Return a plan's times with these tools. The shop must be a ``shop_as_stated``."""
    machines = len(plan.length)
    tooling = Tooling(
        needed=tools.needed.copy(),
        mounted=tools.mounted.copy(),
        first_copy=np.append(0, tools.counts.cumsum()),
        free_from=np.zeros(tools.counts.sum()),
        jobs=np.zeros((machines, 2 * plan.jobs.shape[1]), np.int64),
        length=np.zeros(machines, np.int64),
        current=np.zeros(machines, _PROGRESS),
        trial=np.zeros(machines, _PROGRESS),
    )
    retime(shop, plan, tooling)
    return tooling


@kernel
def retime(shop: Shop, plan: Plan, tooling: Tooling) -> None:
    """Copy the plan into the tooling, and recompute ``tooling.current`` from it."""
    for machine in range(len(plan.length)):
        undo_change(plan, tooling, machine)
    _run_shop(shop, plan, tooling, tooling.current)


@inlined
def undo_change(plan: Plan, tooling: Tooling, machine: int) -> None:
    """Reset a machine's sequence in the tooling to the one that it has in the plan."""
    tooling.length[machine] = plan.length[machine]
    for position in range(plan.length[machine]):
        tooling.jobs[machine, position] = plan.jobs[machine, position]


@inlined
def price_trial(shop: Shop, plan: Plan, tooling: Tooling) -> float:
    """Return what the change that is written in ``tooling.jobs`` would add to the plan's cost.

    As in the plan's own sums, each machine is also charged ``plan.makespan_weight`` for each unit
    of time by which its sequence ends later. The new times are left in ``tooling.trial``.

    ``retime`` must have run since the plan last changed. The caller then either makes the change in
    the plan and calls ``retime``, or calls ``undo_change``.
    """
    _run_shop(shop, plan, tooling, tooling.trial)
    change = 0.0
    for machine in range(len(plan.length)):
        old = tooling.current[machine]
        new = tooling.trial[machine]
        change += new.cost - old.cost + plan.makespan_weight * (new.time - old.time)
    return change


@subroutine
def price_insertion(
    shop: Shop, plan: Plan, tooling: Tooling, machine: int, position: int, job: int
) -> float:
    """Return the cost that a job would add before a position, with all waits for tools."""
    tooling.jobs[machine, position] = job
    for later in range(position, plan.length[machine]):
        tooling.jobs[machine, later + 1] = plan.jobs[machine, later]
    tooling.length[machine] += 1
    change = price_trial(shop, plan, tooling)
    undo_change(plan, tooling, machine)
    return change


@inlined
def shop_work(shop: Shop) -> int:
    """Return the nominal nanoseconds that timing the whole shop with its tools takes."""
    machines, jobs = shop.time.shape
    return int(jobs * (job_work(shop) + 10 + machines // 2))


@subroutine
def _run_shop(shop: Shop, plan: Plan, tooling: Tooling, machines: NDArray[Any]) -> None:
    """Run the sequences in ``tooling.jobs``, and leave each one's ``_PROGRESS`` in ``machines``.

    A machine that starts with a mounted tool runs its batch first. After that, the next batch is
    always that of the machine that falls free first.
    """
    tooling.free_from[:] = 0.0
    for machine, progress in enumerate(machines):
        progress.time, progress.slowness, progress.family, progress.pause = state_at(
            plan, machine, 0
        )
        progress.position = 0
        progress.last_finish = 0.0
        progress.cost = 0.0
        if tooling.mounted[machine] != NO_TOOL:
            _run_batch(shop, tooling, machine, progress, tooling.mounted[machine])
    while True:
        first = -1
        soonest = math.inf
        for machine, progress in enumerate(machines):
            if progress.position < tooling.length[machine] and progress.time < soonest:
                first = machine
                soonest = progress.time
        if first < 0:
            return
        progress = machines[as_index(first)]
        _run_batch(shop, tooling, first, progress, _next_tool(tooling, first, progress.position))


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
    """Return the number of the copy of a tool that is given back first."""
    first: int = tooling.first_copy[tool]
    for copy in range(first + 1, tooling.first_copy[tool + 1]):
        if tooling.free_from[copy] < tooling.free_from[first]:
            first = copy
    return first


@inlined
def _run_batch(shop: Shop, tooling: Tooling, machine: int, progress: Any, tool: int) -> None:
    """Run a machine's next jobs, with their services, for as long as they need this tool.

    It takes the copy that is free first, waits for it if need be, and gives it back at the end.
    ``progress`` is the machine's record, which is advanced. ``tool`` may be ``NO_TOOL``.
    """
    machine = as_index(machine)
    copy = 0
    tool_free = 0.0
    if tool != NO_TOOL:
        copy = _first_free_copy(tooling, tool)
        tool_free = tooling.free_from[copy]
    state = State(progress.time, progress.slowness, progress.family, progress.pause)
    position = progress.position
    while position < tooling.length[machine] and _next_tool(tooling, machine, position) == tool:
        job = tooling.jobs[machine, as_index(position)]
        if job != SERVICE and tool_free > state.time:
            # A forced service, too, comes before the wait.
            if state.slowness > shop.machine[machine].slowest:
                state, _ = advance(shop, machine, SERVICE, state)
            state = State(max(state.time, tool_free), state.slowness, state.family, state.pause)
        state, cost = advance(shop, machine, job, state)
        progress.cost += cost
        if job != SERVICE:
            progress.last_finish = state.time
        position += 1
    progress.time, progress.slowness, progress.family, progress.pause = state
    progress.position = position
    if tool != NO_TOOL:
        tooling.free_from[copy] = state.time

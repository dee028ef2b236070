"""Choosing how to prove a makespan."""

import functools
from contextlib import closing

from milp.makespan.blocks import suits_blocks
from milp.makespan.deadlines import refute_deadlines
from milp.makespan.generation import BlockGeneration
from milp.makespan.tree import BlockTree
from milp.options import Options
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.instance import Instance


def solve_makespan(run: Run) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet."""
    with closing(SideSearch(run)) as search:
        if run.control.stopped:
            return
        if "blocks" in run.rules and suits_blocks(run.instance):
            BlockTree(run, search).search()
        refute_deadlines(run, search)


@functools.cache
def prepare_blocks() -> None:
    """Compile, or load, the kernel for blocks before any clock starts."""
    run = Run(
        Instance([[2], [3]], 0.1, [1, 1], performance=0.9, service=1, objective="makespan"),
        Options(),
    )
    run.offer_schedule([[0, 1]])
    generation = BlockGeneration(run)
    generation.solve(run.instance.eligible.T, generation.first_duals(), lambda _: None)

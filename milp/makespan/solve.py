"""The entry to the proofs of a makespan, which chooses between their two methods.

Branch and price over *blocks*, the sets of jobs between two services, is far stronger but suits
only some shops. Refuting *deadlines* suits all, and takes over whatever the blocks leave unproved.
"""

import functools
from contextlib import closing

import numpy as np

from milp.makespan.annealing import BlockAnnealer
from milp.makespan.blocks import suits_blocks
from milp.makespan.deadlines import refute_deadlines
from milp.makespan.generation import BlockGeneration
from milp.makespan.tree import BlockTree
from milp.options import Options
from milp.run import Run
from milp.side_search import SideSearch
from wearcore.instance import Instance

# Blocks multiply times by times, and outside this range the products could overflow or vanish.
_LEAST_TIME = 1e-100
_GREATEST_TIME = 1e100


def solve_makespan(run: Run) -> None:
    """Offer schedules and bounds to ``run``, which must hold a schedule, until they meet."""
    may_use_blocks = "blocks" in run.rules and suits_blocks(run.instance)
    times = run.instance.processing
    least_time = times[times > 0].min(initial=run.lower_bound)
    is_in_range = least_time > _LEAST_TIME and run.upper_bound < _GREATEST_TIME
    if may_use_blocks and is_in_range and not run.control.stopped:
        BlockTree(run).search()
    with closing(SideSearch(run)) as search:
        refute_deadlines(run, search)


@functools.cache
def prepare_blocks() -> None:
    """Compile or load the kernels for blocks before any clock starts, by using them on two jobs."""
    instance = Instance([[2], [3]], 0.1, [1, 1], performance=0.9, service=1, objective="makespan")
    run = Run(instance, Options())
    start = run.offer_schedule([[0, 1]])
    generation = BlockGeneration(run)
    generation.solve(
        generation.widest_limits, lambda: run.upper_bound, generation.first_duals(), lambda _: None
    )
    blocks = generation.kinds.to_blocks(start.schedule)
    BlockAnnealer(generation.kinds, np.ones(1), blocks, "").take_steps(1, 1.0, 1.0)

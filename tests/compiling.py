"""Compiling the product's kernels on two cores, before the workers of ``-n`` would each do so.

They fall into two families, which take about equally long and share little code. A kernel that is
missed here is compiled by the first test that calls it.
"""

import compileall
import gc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from milp.hedging import prepare_risk
from milp.makespan.solve import prepare_blocks
from milp.preparing import _warm_up_calls
from milp.tools import prepare_tools
from wearcore.children import Children

# So many of a solve's first warm-up calls are for the heuristics and local search.
_SEARCH_CALLS = 2


def collect_garbage_seldom():
    """Spare the collector most of its passes over the many objects that numba and imports make."""
    gc.set_threshold(100_000)


def compile_everything():
    """Fill the cache of kernels, half in this process and half in a child."""
    with ThreadPoolExecutor(1) as thread, closing(Children()) as children:
        other_half = thread.submit(children.call, _compile_proofs)
        _compile_searches()
        other_half.result()


def _calls_of_a_solve():
    return _warm_up_calls("columns", without_wear=True, with_changeovers=True)


def _compile_searches():
    for call in _calls_of_a_solve()[:_SEARCH_CALLS]:
        call()
    prepare_tools("UR-p")
    prepare_tools("search")
    prepare_risk(hedge=True)


def _compile_proofs():
    collect_garbage_seldom()
    for call in _calls_of_a_solve()[_SEARCH_CALLS:]:
        call()
    prepare_blocks()
    # Tests start many processes, and those may be told to keep no bytecode.
    for package in Path(__file__).parents[1].glob("*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=2)

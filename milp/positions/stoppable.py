"""A MIP solve that can be stopped at any moment.

HiGHS heeds no interrupt during the root LP, which takes many seconds on a large model.
Such a model is solved in a child process, which streams its progress and can be killed.
"""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from milp.highs import Mip, Outcome, solve_mip
from wearcore.arrays import Floats
from wearcore.children import Cancelled, ChildDied, Children, NoChild
from wearcore.control import Control

# With no more matrix entries than this, HiGHS answers an interrupt about as fast as a child starts.
MAX_ENTRIES_IN_PROCESS = 15_000


def solve_mip_stoppably(
    mip: Mip,
    control: Control,
    on_incumbent: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    **options: Any,
) -> Outcome:
    """Solve a MIP as ``solve_mip`` does with these ``options``, in a child process if it is large.

    If the child is stopped or dies, the outcome has no solution and no bound: only the callbacks
    have seen those. If no child can start, the MIP is solved in this process.
    """
    if len(mip.entries) <= MAX_ENTRIES_IN_PROCESS:
        return solve_mip(mip, control, on_incumbent=on_incumbent, on_bound=on_bound, **options)
    nodes = 0

    def receive(message: tuple[str, Any]) -> None:
        """Pass a message from the child on to its callback, or note its count of nodes."""
        nonlocal nodes
        match message:
            case "incumbent", values:
                on_incumbent(values)
            case "bound", bound:
                on_bound(bound)
            case "nodes", count:
                nodes = count

    with closing(Children()) as children:
        try:
            return children.stream(
                _solve_and_report, mip, options, receive=receive, stopped=lambda: control.stopped
            )
        except Cancelled:
            return Outcome(nodes=nodes)
        except NoChild:
            return solve_mip(mip, control, on_incumbent=on_incumbent, on_bound=on_bound, **options)
        except ChildDied as death:
            return Outcome(nodes=nodes, death=str(death))


def _solve_and_report(
    send: Callable[[tuple[str, Any]], None], mip: Mip, options: dict[str, Any]
) -> Outcome:
    """Solve the MIP in the child, with no time limit, and ``send`` its progress to the parent."""
    return solve_mip(
        mip,
        Control(),
        on_incumbent=lambda values: send(("incumbent", values)),
        on_bound=lambda bound: send(("bound", bound)),
        on_nodes=lambda count: send(("nodes", count)),
        **options,
    )

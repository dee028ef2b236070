"""Running a *peer*, which is another solver, on equal terms with ours.

Every peer gets the same start schedule and clock, and its answer is scored by our own evaluator.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.speed.runner import Measurement
from heuristics.construct import construct, dispatch
from heuristics.names import HEURISTICS
from milp.options import Options
from milp.result import relative_gap
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.kernels.shop import make_shop
from wearcore.objective import is_makespan
from wearcore.schedule import ScheduleLike

# Wider than our own 1e-6, so that no peer loses a proof to its feasibility tolerance.
PEER_GAP = 1e-4


class Answer(NamedTuple):
    """Holds a peer's best schedule, if any, its lower bound, and whether it claims a proof."""

    schedule: ScheduleLike | None
    bound: float
    claims_optimal: bool


def run_peer(
    instance: Instance, options: Options, search: Callable[[Evaluation, Control, int], Answer]
) -> Measurement:
    """Time a peer's ``search``, which is given a start schedule, the clock and the threads.

    The time includes making the start. A claim of a proof counts only if the peer's bound is close
    to the value that our evaluator gives the best schedule.
    """
    _best_start(instance)  # Loads the compiled heuristics before the clock starts.
    control = Control(options.time_limit)
    start = _best_start(instance)
    schedule, bound, claims_optimal = search(start, control, options.threads)
    seconds = control.elapsed
    total = start.value
    if schedule is not None:
        total = min(total, evaluate(instance, schedule).value)
    proved = total == 0 or (claims_optimal and relative_gap(total, bound) <= PEER_GAP)
    return Measurement(seconds=seconds, total=total, bound=max(bound, 0.0), proved=proved)


def _best_start(instance: Instance) -> Evaluation:
    """Return the best schedule of the paper's eight heuristics.

    For a makespan, dispatching the longest jobs first competes too, as it does in our own solver.
    """
    schedules = [construct(instance, name) for name in HEURISTICS]
    if is_makespan(instance):
        longest_first = np.argsort(-instance.processing.min(axis=1), kind="stable")
        schedules.append(dispatch(make_shop(instance, services=False), longest_first))
    starts = (evaluate(instance, schedule) for schedule in schedules)
    return min(starts, key=lambda start: start.value)

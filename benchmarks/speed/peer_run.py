"""What every peer's run shares: the start, the clock and the judging of its answer."""

from collections.abc import Callable
from typing import NamedTuple

from benchmarks.speed.runner import Measurement
from heuristics.construct import construct
from heuristics.names import HEURISTICS
from milp.options import Options
from milp.result import relative_gap
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.schedule import ScheduleLike

# Wider than our own 1e-6, so that no peer loses a proof to its feasibility tolerance.
PEER_GAP = 1e-4


class Answer(NamedTuple):
    schedule: ScheduleLike | None
    bound: float
    claims_optimal: bool


def run_peer(
    instance: Instance, options: Options, search: Callable[[Evaluation, Control, int], Answer]
) -> Measurement:
    """Hand ``search`` the best TR/UR schedule, the clock and the threads, and judge it."""
    _best_start(instance)  # Loads the compiled heuristics before the clock starts.
    control = Control(options.time_limit)
    start = _best_start(instance)
    schedule, bound, claims_optimal = search(start, control, options.threads)
    seconds, total = control.elapsed, start.total_tardiness
    if schedule is not None:
        total = min(total, evaluate(instance, schedule).total_tardiness)
    proved = total == 0 or (claims_optimal and relative_gap(total, bound) <= PEER_GAP)
    return Measurement(seconds, total, max(bound, 0.0), proved)


def _best_start(instance: Instance) -> Evaluation:
    starts = (evaluate(instance, construct(instance, name)) for name in HEURISTICS)
    return min(starts, key=lambda start: start.total_tardiness)

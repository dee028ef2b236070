"""Iterated local search with an annealing acceptance rule."""

import math
from collections.abc import Iterator

import numpy as np

from heuristics.moves import MOST_REMOVED, Snapshot, Walk, take_steps
from wearcore.control import Control
from wearcore.evaluation import Evaluation
from wearcore.kernels.plan import make_plan, make_shop, to_schedule
from wearcore.kernels.random_bits import random_state
from wearcore.schedule import Schedule

# Temperatures, as shares of the start's mean tardiness.
_HOT, _COLD = 0.15, 0.005
_STAGES = 32
_MOST_STEPS_A_CALL = 2_000
_SECONDS_BETWEEN_REPORTS = 0.25


def search(
    start: Evaluation, iterations: int, seed: int | str, control: Control, seconds: float = math.inf
) -> Iterator[Schedule]:
    """Yield better and better schedules. The last is the best.

    The search cools over ``iterations`` steps or over ``seconds``, whichever ends first. With no
    ``seconds``, the arguments alone decide the outcome, unless ``control`` stops it.
    """
    shop = make_shop(start.instance)
    plan = make_plan(shop, start.schedule)
    walk = Walk(
        fastest=np.argsort(start.instance.processing, axis=1, kind="stable").astype(np.int64),
        choices=start.instance.eligible.sum(axis=1, dtype=np.int64),
        machine_of=start.machine.copy(),
        removed=np.zeros(MOST_REMOVED, np.int64),
        touched=np.zeros(len(plan.length), np.bool_),
        accepted=Snapshot(plan.jobs.copy(), plan.length.copy(), np.array([start.total_tardiness])),
        best=Snapshot(plan.jobs.copy(), plan.length.copy(), np.array([start.total_tardiness])),
        random=random_state(f"search/{seed}"),
    )
    began = reported_at = control.elapsed
    reported = start.total_tardiness
    steps_a_call = max(1, min(_MOST_STEPS_A_CALL, iterations // _STAGES))
    done, progress = 0, 0.0
    while done < iterations and progress < 1 and walk.best.cost[0] > 0 and not control.stopped:
        # Calls start small, because a step on a long machine is slow.
        steps = min(steps_a_call, iterations - done, 8 + done // 8)
        temperature = walk.best.cost[0] / len(shop.due) * _HOT * (_COLD / _HOT) ** progress
        take_steps(shop, plan, walk, steps, temperature, control.flag)
        done += steps
        progress = max(done / iterations, (control.elapsed - began) / max(seconds, 1e-9))
        if (
            walk.best.cost[0] < reported
            and control.elapsed > reported_at + _SECONDS_BETWEEN_REPORTS
        ):
            reported, reported_at = walk.best.cost[0], control.elapsed
            yield to_schedule(walk.best.jobs, walk.best.length)
    yield to_schedule(walk.best.jobs, walk.best.length)

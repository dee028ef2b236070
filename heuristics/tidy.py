"""Choosing among schedules of equal tardiness.

First come fewer changeovers, then due-date order within a family, then an earlier end of the
machines' work, and last earlier finishes of the jobs. This is a descent, and proves nothing.
"""

import numpy as np

from heuristics.construct import dispatch
from heuristics.ties import Ties
from heuristics.walker import Walker
from wearcore.arrays import Ints
from wearcore.control import Control
from wearcore.evaluation import Evaluation, evaluate
from wearcore.instance import Instance
from wearcore.kernels.shop import Shop, make_shop
from wearcore.services import with_forced_services, with_sure_services

# The descent ends after this many steps in vain for each job, or after this much work.
_PATIENCE = 60
_LEAST_PATIENCE = 2_000
_MOST_WORK = 0.2
_MOST_STEPS_PER_CALL = 2_000
_ROUNDING = 1e-14


def tidy(known: Evaluation, control: Control) -> Evaluation:
    """Return a schedule with no more tardiness that a planner would rather have.

    The given schedule alone decides the outcome, unless ``control`` stops the descent.
    """
    instance = known.instance
    shop = make_shop(instance)
    start = _spread_out(known, shop)
    horizon = float(start.finish.max()) or 1.0
    return break_ties(start, shop, Ties(_family_numbers(instance), shop.due, horizon), control)


def break_ties(
    start: Evaluation, shop: Shop, ties: Ties, control: Control, usual: Ints | None = None
) -> Evaluation:
    """Make moves that add no tardiness and win by ``ties``. No job leaves its ``usual`` machine."""
    instance = start.instance
    walker = Walker(shop, start.schedule, "ties", control, usual=usual, ties=ties)
    patience = max(_LEAST_PATIENCE, _PATIENCE * instance.num_jobs)
    move_penalty = 0.0 if usual is None else 2 * start.total_tardiness + 1
    moves = steps_in_vain = 0
    while steps_in_vain < patience and walker.work < _MOST_WORK and not control.stopped:
        made = walker.take_steps(_MOST_STEPS_PER_CALL, move_penalty=move_penalty)
        moves += made
        steps_in_vain = 0 if made else steps_in_vain + _MOST_STEPS_PER_CALL
    if moves == 0:
        return start
    found = evaluate(instance, with_forced_services(instance, walker.schedule))
    return found if found.total_tardiness <= start.total_tardiness * (1 + _ROUNDING) else start


def _spread_out(known: Evaluation, shop: Shop) -> Evaluation:
    """Return the jobs dealt out by due date, if that ends sooner and is no worse otherwise.

    With much slack, this gets at once to where a descent would take very many moves.
    """
    instance = known.instance
    if 2 * known.num_late >= instance.num_jobs:
        return known
    by_due_date = dispatch(shop, np.lexsort((instance.release, instance.due)))
    spread = evaluate(instance, with_sure_services(instance, by_due_date))
    is_better = (
        spread.total_tardiness <= known.total_tardiness
        and np.count_nonzero(spread.changeover) <= np.count_nonzero(known.changeover)
        and spread.finish.max() < known.finish.max()
    )
    return spread if is_better else known


def _family_numbers(instance: Instance) -> Ints:
    """Return a number for each job's family. A job without one has a number of its own."""
    names = instance.family or [None] * instance.num_jobs
    first_job: dict[str, int] = {}
    numbers = [
        job if name is None else first_job.setdefault(name, job) for job, name in enumerate(names)
    ]
    return np.array(numbers, np.int64)

"""Scoring anyone's schedule."""

from milp.options import Options
from wearcore import evaluation
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance
from wearcore.schedule import ScheduleLike
from wearsched.replanning import check_running_first


def evaluate(
    instance: Instance,
    schedule: ScheduleLike,
    *,
    variation: float | str | None = None,
    seed: int = 0,
) -> Evaluation:
    """Validate a schedule and compute its timing. Raises ``InputError`` if it is invalid.

    With a ``variation``, as for ``solve``, it has a ``risk`` too, which the ``seed`` decides.
    """
    plan = evaluation.evaluate(instance, schedule)
    check_running_first(instance, plan.schedule)
    if variation is None:
        return plan
    share = float(Options(variation=variation, seed=seed).variation or 0)
    from heuristics.risk import assess

    return assess(plan, share, seed)

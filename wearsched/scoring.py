"""The public ``evaluate``, which validates and scores a schedule from any source.

A *variation* is the coefficient of variation of the jobs' times. With one, the evaluation has a
*risk*: an estimate, from samples, of how late the jobs will be.
"""

from milp.options import Options
from wearcore import evaluation
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import Instance, needs_due_dates
from wearcore.schedule import ScheduleLike
from wearsched.replanning import check_running_first


def evaluate(
    instance: Instance,
    schedule: ScheduleLike,
    *,
    variation: float | str | None = None,
    seed: int = 0,
    objective: str | None = None,
) -> Evaluation:
    """Validate a schedule and compute its timing. Raises ``InputError`` if it is invalid.

    With a ``variation``, as for ``solve``, it has a ``risk`` too, which the ``seed`` decides. Its
    ``value`` goes by the ``objective``, or else by the instance's own.
    """
    instance = instance.with_objective(objective)
    plan = evaluation.evaluate(instance, schedule)
    check_running_first(instance, plan.schedule)
    if variation is None:
        return plan
    check_can_be_late(instance)
    # Options checks both arguments, and turns "15%" into 0.15.
    share = float(Options(variation=variation, seed=seed).variation or 0)
    from heuristics.risk import assess

    return assess(plan, share, seed)


def check_can_be_late(instance: Instance) -> None:
    """Refuse a variation where no job can be late, since a risk of 0 would mislead."""
    if not (instance.has_due_dates or needs_due_dates(instance.objective)):
        raise InputError(
            f"--variation estimates lateness, and not the {instance.objective}: it needs due "
            "dates, and no job has one"
        )

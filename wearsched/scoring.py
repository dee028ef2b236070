"""Scoring anyone's schedule."""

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
    check_has_risk(instance)
    share = float(Options(variation=variation, seed=seed).variation or 0)
    from heuristics.risk import assess

    return assess(plan, share, seed)


def check_has_risk(instance: Instance) -> None:
    """Refuse a variation where no job can be late, since a risk of 0 would mislead."""
    if not (instance.has_due_dates or needs_due_dates(instance.objective)):
        raise InputError(
            f"--variation estimates lateness, and not the {instance.objective}: it needs due "
            "dates, and no job has one"
        )

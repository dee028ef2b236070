"""The arguments of a solve, checked against each other and gathered in one record."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

from heuristics.names import HEURISTICS
from heuristics.risk import check_can_vary
from linearization.size import FORMULATIONS, check_size
from milp.initial import InitialPlan, initial_plan
from milp.options import Options
from milp.result import Report
from wearcore.errors import InputError
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance
from wearcore.objective import check_due_dates
from wearcore.schedule import ScheduleLike


@dataclass(frozen=True)
class Request:
    """A valid request for a solve.

    Attributes:
        instance: All the jobs and machines, as the user stated them.
        options: The settings, whose method is never ``auto``.
        fixed: The jobs that must run first, which may be none.
        initial: The user's schedule to start from and to stay near, if there is one.
        report: Takes news of the solve's progress.
    """

    instance: Instance
    options: Options
    fixed: FixedJobs
    initial: InitialPlan | None
    report: Report


def checked_request(
    instance: Instance,
    options: Options,
    initial: ScheduleLike | None,
    fixed: ScheduleLike | None,
    progress: Report | None,
    notify: Callable[[str], None] | None,
) -> Request:
    """Return the request that these arguments make. ``notify`` hears of changes to ``initial``.

    Raises:
        InputError: A schedule is invalid, or the arguments do not go together.
        SizeError: The instance is too large for the position model that was asked for.
    """
    if options.method == "auto":
        # Column generation measures fastest at every size, the smallest included.
        options = dataclasses.replace(options, method="columns")
    _check_options(instance, options, has_initial=initial is not None)
    fixed_jobs = FixedJobs(instance, fixed)
    plan = None
    if initial is not None:
        plan = initial_plan(instance, initial, fixed_jobs, notify or (lambda _: None))
    if fixed_jobs.rest is not None and options.method in FORMULATIONS:
        check_size(fixed_jobs.rest, options.method)
    return Request(instance, options, fixed_jobs, plan, _reporter(instance, progress))


def _check_options(instance: Instance, options: Options, has_initial: bool) -> None:
    """Raise ``InputError`` if the options do not go with the instance, or with each other."""
    check_due_dates(instance)
    if options.variation is not None:
        check_can_vary(instance)
    if options.hedge and instance.objective != "tardiness":
        raise InputError(f"--hedge minimises the expected tardiness, and not {instance.objective}")
    if has_initial and options.method in HEURISTICS:
        raise InputError(f"{options.method} builds its own schedule, and takes no initial one")
    if has_initial and not options.warm_start:
        raise InputError("an initial schedule is a warm start, but warm starts are turned off")
    if options.has_stability and not has_initial:
        raise InputError("the stability needs an initial schedule to stay close to: give --initial")


def _reporter(instance: Instance, progress: Report | None) -> Report:
    """Return a function that passes progress on to the user's callback, if there is one.

    The solver gives every value as a total tardiness too. That is blanked under other objectives.
    """
    if progress is None:
        return lambda _: None
    if instance.objective == "tardiness":
        return progress
    return lambda news: progress(dataclasses.replace(news, total_tardiness=None))

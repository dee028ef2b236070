"""The public solvers: ``solve`` for an instance, and ``solve_model`` for a Pyomo model.

They check the arguments, hand the work to ``milp``, and write any *certificate*: a file with the
proof of the lower bound, which ``verify`` checks without trusting the solver.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from heuristics.names import HEURISTICS
from linearization.size import FORMULATIONS, check_size
from milp import pipeline
from milp.options import Options
from milp.result import Progress, Result
from wearcore.atomic import PathLike, check_writable, write_atomically
from wearcore.errors import InputError
from wearcore.fixed_jobs import FixedJobs
from wearcore.instance import Instance
from wearcore.schedule import ScheduleLike
from wearsched.overlaps import overlap_notice
from wearsched.replanning import with_changes, with_running_first
from wearsched.scoring import check_can_be_late


class CertificateNotWritten(InputError):
    """The solve ended, but its certificate could not be saved. ``result`` holds what it found."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str, Result]]:
        """Pickle both arguments, so that the error can pass between processes."""
        return type(self), (str(self), self.result)


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float | None = 60,
    initial: ScheduleLike | None = None,
    seed: int = 0,
    *,
    variant: str = "described",
    gap: float = 0.0,
    threads: int = 1,
    warm_start: bool = True,
    improve_start: bool = True,
    iterations: int | None = None,
    memory_limit: float = 2000,
    progress: Callable[[Progress], None] | None = None,
    fixed: ScheduleLike | None = None,
    notify: Callable[[str], None] | None = None,
    certificate: PathLike | None = None,
    stability: float | str = 0,
    variation: float | str | None = None,
    hedge: bool = False,
    objective: str | None = None,
) -> Result:
    """Minimise the total (weighted) tardiness, or another objective.

    At the time limit, or on Ctrl-C, the best schedule so far comes back with a valid bound.

    Args:
        instance: The jobs and machines.
        method: ``auto``, ``columns``, ``levels`` or ``compact`` to prove the optimum; ``search``
            for local search alone; ``TR-p`` to ``UR-z`` for one of the paper's heuristics.
        time_limit: Seconds, not counting the first run's compilation. None for no limit.
        initial: A schedule to start from, in place of the best of the eight heuristics. One that
            goes by names may be out of date: new jobs are added, and gone ones dropped. An
            instance that was read with ``continue_from`` brings its own.
        seed: Decides ties in the heuristics, and the local search's choices.
        variant: The heuristics as ``described`` in the paper's text, or as ``published`` in its
            tables.
        gap: Stop once the proved relative gap is this small; 0.01 is 1%.
        threads: The most cores to use.
        warm_start: Whether the exact methods are handed a starting schedule.
        improve_start: Whether local search improves that schedule first.
        iterations: A budget of local search steps, which makes ``search`` repeatable. Without it,
            ``search`` runs to the time limit, or for 500 n² steps if that is sooner.
        memory_limit: The memory budget of ``columns``, in MB.
        progress: Called about ten times a second, and before compiling with the phase
            ``compiling``.
        fixed: A schedule of some jobs. They run first on their machines, in that order, with only
            the services that it names. The value and the bound include them.
        notify: Called with each notice, such as which jobs were added to ``initial``.
        certificate: Write a certificate here, for ``verify``: JSON, compressed if the name ends in
            ``.gz``. The result then has only the bound that it proves.
        stability: With ``initial``, give up at most this much of the value in order to move fewer
            jobs to other machines: an amount, or a share such as ``"5%"``.
        variation: The coefficient of variation of each job's time, such as 0.15. The result then
            has a ``risk``.
        hedge: With a ``variation``, seek the least expected total, starting from the best plan for
            the stated times. The total, the bound and the status still describe those.
        objective: What to minimise, in place of the instance's own: ``tardiness``, ``late-jobs``,
            ``completion`` or ``makespan``.

    Raises:
        InputError: An argument is invalid, or ``levels`` or ``compact`` is given what it
            does not model.
            If the certificate cannot be written after all, the error has the ``result``.
        SizeError: The instance is too large for ``levels`` or ``compact``.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve needs an Instance, not {type(instance).__name__}: "
            "wearsched.read(path) makes one from a file"
        )
    instance = instance.with_objective(objective)
    if variation is not None:
        check_can_be_late(instance)
    options = Options(
        method=method,
        time_limit=math.inf if time_limit is None else time_limit,
        seed=seed,
        variant=variant,
        gap=gap,
        threads=threads,
        warm_start=warm_start,
        improve_start=improve_start,
        iterations=iterations,
        memory_limit=memory_limit,
        certify=certificate is not None,
        stability=stability,
        variation=variation,
        hedge=hedge,
    )
    if instance.tools and certificate is not None:
        raise InputError(
            "a certificate cannot cover tools, since the checker does not know them: solve "
            "without one, or make the column of tools a label"
        )
    if instance.tools and options.method in FORMULATIONS:
        check_size(instance, options.method)
    if certificate is not None:
        check_writable(certificate)
    fixed = with_running_first(instance, fixed)
    if initial is None and options.warm_start and options.method not in HEURISTICS:
        initial = instance.notes.initial
    if fixed is not None and certificate is not None:
        # The certificate states the fixed jobs, and needs them as a checked Schedule.
        fixed = FixedJobs(instance, fixed).schedule
    result = pipeline.solve(instance, options, initial, progress, fixed=fixed, notify=notify)
    result = with_changes(result, initial)
    if notify and (notice := overlap_notice(result.evaluation)):
        notify(notice)
    if certificate is not None:
        result = _write_certificate(certificate, result, fixed)
    return result


def _write_certificate(path: PathLike, result: Result, fixed: ScheduleLike | None) -> Result:
    """Save the result's certificate. Return the result, with a warning if ``verify`` differs."""
    from wearfiles.writing.certificate import certificate_bytes
    from wearsched.verifying import rounding_warning

    if warning := rounding_warning(result.evaluation):
        result = dataclasses.replace(result, warnings=(*result.warnings, warning))
    data = certificate_bytes(path, result.evaluation, result.lower_bound, result.proof, fixed)
    try:
        write_atomically(path, data)
    except InputError as error:
        raise CertificateNotWritten(str(error), result) from None
    return result


def solve_model(
    model: Any, *, time_limit: float | None = 60, initial: ScheduleLike | None = None
) -> Result:
    """Solve a model from ``build_model``, with the linear constraints and variables that you added.

    The bound is that of your model, and the solution is left in its variables. At the time limit,
    or on Ctrl-C, the best schedule so far comes back with a valid bound.

    Args:
        model: The Pyomo model. Its objective must be unchanged.
        time_limit: Seconds, or None for no limit.
        initial: A schedule to start from. Without one that is feasible in the model, the start is
            the best of TR and UR that is.

    Raises:
        InputError: The model is infeasible or not linear, or no solution was found in time.
    """
    from milp.user_model import solve_user_model

    return solve_user_model(model, math.inf if time_limit is None else time_limit, initial)

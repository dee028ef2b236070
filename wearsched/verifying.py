"""Checks a certificate, and that it is about the instance and objective that the user has in mind.

A *certificate* is a file with an instance, a schedule, a lower bound and its proof. The *checker*,
``wearcheck``, verifies it in exact arithmetic, and has its own ``claim.Instance``. An instance's
*exact* numbers are the fractions that its floats stand for, such as 5/6 of an hour, and its
*rounded* numbers are those floats themselves.
"""

import dataclasses
import itertools
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

from wearcheck import claim, reading
from wearcheck.limits import Budget, NotACertificate, Unproved
from wearcheck.objective import value_of
from wearcheck.verdict import Verdict, check
from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearcore.evaluation import Evaluation
from wearcore.instance import OBJECTIVES, Instance, checked_objective, needs_due_dates

# The relative error that the solver's floating-point times may have.
_ROUNDING = 1e-11
_DEFAULT_OBJECTIVE = OBJECTIVES[0]  # tardiness
_STANDARD_INPUT = Path("/dev/stdin")
# The checker refuses a file of half this many bytes for each MB of its memory limit.
_BYTES_A_MEGABYTE = 1e6 / 32
# A larger memory limit, which may be infinite, counts as this when a pipe is read.
_MOST_MEGABYTES = 1e5


class _AnotherInstance(Exception):
    """The certificate is not about the user's instance."""


def verify(
    path: PathLike,
    instance: Instance | PathLike | None = None,
    *,
    time_limit: float | None = Budget.seconds,
    memory_limit: float = Budget.megabytes,
    progress: Callable[[str], None] | None = None,
    objective: str | None = None,
) -> Verdict:
    """Check a certificate from ``solve``, trusting nothing of the solver.

    Args:
        path: The certificate.
        instance: If given, the certificate must be about this instance, or this file of jobs.
            Its claim is then checked on the exact times of that, even if it has them rounded. If it
            has another objective than tardiness, so must the certificate.
        time_limit: Seconds, or None. A check that needs more is not valid, and says why.
        memory_limit: Likewise, in MB.
        progress: Called with a line of text every two seconds.
        objective: If given, the certificate must be about this objective.

    Raises:
        InputError: The file is not a certificate, or an argument is invalid.
    """
    from wearfiles.reading import read_jobs

    budget = checked_budget(time_limit, memory_limit, progress)
    asked = None if objective is None else checked_objective(objective)

    def load_instance(certified_objective: str) -> Instance:
        """Return the user's instance. A file that states no objective takes the certificate's."""
        assert instance is not None
        if isinstance(instance, Instance):
            return instance.with_objective(asked)
        return read_jobs(instance, {"objective": asked}, None, certified_objective)

    return verify_against(path, None if instance is None else load_instance, asked, budget)


def checked_budget(
    time_limit: float | None, memory_limit: float, progress: Callable[[str], None] | None
) -> Budget:
    """Return the checker's limits for these arguments of ``verify``, or raise ``InputError``."""
    seconds = math.inf if time_limit is None else time_limit
    for name, value, least in ("time", seconds, 0), ("memory", memory_limit, 1):
        if not (isinstance(value, Real) and value >= least):
            raise InputError(f"the {name} limit must be a number of {least} or more, not {value!r}")
    return Budget(seconds, memory_limit, progress)


def verify_against(
    path: PathLike,
    load_instance: Callable[[str], Instance] | None,
    objective: str | None,
    budget: Budget,
) -> Verdict:
    """Return the verdict on a certificate, which must match any given instance and objective.

    ``load_instance`` returns the user's instance, and must give it ``objective`` if that is not
    None. It is called with the certificate's objective, which decides whether the user's file needs
    due dates. The path "-" stands for standard input.
    """
    source = _STANDARD_INPUT if os.fspath(path) == "-" else Path(path)
    try:
        if load_instance is None and objective is None:
            return check(source, budget)
        with _readable_twice(source, budget) as file:
            certified_objective = reading.read_certificate(file, budget)["objective"]
            instance = None if load_instance is None else load_instance(certified_objective)
            # An instance's own objective must match too. The default may never have been chosen, so
            # it need not.
            if instance is not None and instance.objective != _DEFAULT_OBJECTIVE:
                objective = instance.objective
            if objective not in (None, certified_objective):
                reason = (
                    f"it is about another objective: {certified_objective}, and not {objective}"
                )
                return Verdict(reason=reason, objective=certified_objective)
            # A new budget restarts the clock, so that the reading so far does not count.
            budget = Budget(budget.seconds, budget.megabytes, budget.progress)
            if instance is None:
                return check(file, budget)
            return _check_on_instance(instance, certified_objective, file, budget)
    except NotACertificate as error:
        raise InputError(f"cannot read {path} as a certificate: {error}") from None


@contextmanager
def _readable_twice(source: Path, budget: Budget) -> Iterator[Path]:
    """Give the file itself or, for standard input or a pipe, a copy of what comes through it."""
    if _is_plain_file(source):
        yield source
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "certificate")
        try:
            with source.open("rb") as stream:
                megabytes = min(budget.megabytes, _MOST_MEGABYTES)
                copy.write_bytes(stream.read(int(megabytes * _BYTES_A_MEGABYTE)))
        except (OSError, ValueError) as error:
            raise NotACertificate(str(error)) from None
        yield copy


def _is_plain_file(source: Path) -> bool:
    """Return whether the path is a regular file, which can be read more than once."""
    try:
        return source != _STANDARD_INPUT and source.is_file()
    except OSError:
        return False


def rounding_warning(evaluation: Evaluation) -> str | None:
    """Return a warning if the checker will find this schedule worse than we do, or infeasible.

    The evaluator forgives a rounding error at a due date, at the start of downtime and at a least
    performance. The checker forgives nothing, so its timing is tried here wherever that may matter.
    """
    from wearfiles.writing.exact_numbers import exact_data

    instance = evaluation.instance
    total = evaluation.value
    # At a due date, a last digit matters only beside a total of 0, or if late jobs are counted.
    is_near = (evaluation.tardiness == 0) & (evaluation.finish * (1 + _ROUNDING) > instance.due)
    is_just_in_time = (total == 0 or instance.objective == "late-jobs") and is_near.any()
    if not (is_just_in_time or any(instance.downtime) or instance.min_performance.any()):
        return None
    slack = _ROUNDING * float(instance.weights @ evaluation.finish) if total > 0 else 0.0
    exact = _as_checker_instance(exact_data(instance))
    schedule = reading.parse_schedule(
        exact, {"services": {}} | evaluation.schedule.to_dict(instance)
    )
    unlimited = Budget(math.inf, math.inf)
    with suppress(Unproved):
        finishes, _ = claim.run_schedule(exact, schedule, unlimited)
        if value_of(instance.objective, exact, finishes, unlimited) <= total + slack:
            return None
    return (
        "verify will not confirm this plan: in exact arithmetic it passes a due date, the start of "
        "downtime or a least performance by a last digit. Ease that limit a little, as by a second"
    )


def _check_on_instance(instance: Instance, objective: str, source: Path, budget: Budget) -> Verdict:
    """Return the verdict on a certificate's claim for the exact numbers of this instance.

    The certificate must hold those numbers, or else their doubles, as version 1 had to. It may
    have due dates that the instance lacks, if its ``objective`` does not depend on them.
    """
    from wearfiles.writing.exact_numbers import exact_data, rounded_data

    if instance.tools:
        return Verdict(reason="it is about another instance: no certificate has tools")
    was_rounded = False

    def substitute(certified: claim.Instance) -> claim.Instance:
        """Return the user's instance in the certificate's order, as the proof goes by indices."""
        nonlocal was_rounded
        _compare_names(certified, instance)
        exact = _reordered(_as_checker_instance(exact_data(instance)), certified)
        if not (instance.has_due_dates or needs_due_dates(objective)):
            certified = dataclasses.replace(certified, due=exact.due)
        if certified != exact:
            rounded = _reordered(_as_checker_instance(rounded_data(instance)), certified)
            _compare_values(certified, exact, rounded)
            was_rounded = True
        return exact

    try:
        verdict = check(source, budget, substitute)
    except _AnotherInstance as difference:
        return Verdict(reason=f"it is about another instance: {difference}", objective=objective)
    if was_rounded and not verdict.valid:
        verdict.reason = f"{verdict.reason} (on your exact numbers, which it holds only rounded)"
    return verdict


def _as_checker_instance(data: dict[str, Any]) -> claim.Instance:
    """Return an instance's plain data as the checker would read it from a certificate."""
    from wearfiles.writing.exact_numbers import exact_json

    written = json.loads(exact_json(data), parse_float=Decimal)
    return reading.parse_instance(written, reading.NEWEST_VERSION, Budget(math.inf, math.inf))


def _reordered(instance: claim.Instance, template: claim.Instance) -> claim.Instance:
    """Return the instance with its jobs and machines in the order of ``template``."""
    order = {}
    for axis in "jobs", "machines":
        places = {name: place for place, name in enumerate(getattr(instance, axis))}
        order[axis] = [places[name] for name in getattr(template, axis)]

    def arranged(value: Any, axes: tuple[str, ...]) -> Any:
        """Return a field, or a part of one, in that order along each of its axes."""
        if not axes:
            return value
        return [arranged(value[place], axes[1:]) for place in order[axes[0]]]

    # AXES says of each field whether it goes by job, by machine, or by both.
    fields = {key: arranged(getattr(instance, key), axes) for key, axes in claim.AXES.items()}
    return claim.Instance(**fields)


def _compare_names(certified: claim.Instance, instance: Instance) -> None:
    """Raise ``_AnotherInstance`` unless both have the same jobs and machines, in any order."""
    for axis in "jobs", "machines":
        if unshared := set(getattr(certified, axis)) ^ set(getattr(instance, axis)):
            raise _AnotherInstance(f"only one of the two has {min(unshared)!r} among its {axis}")


def _compare_values(
    certified: claim.Instance, exact: claim.Instance, rounded: claim.Instance
) -> None:
    """Raise ``_AnotherInstance`` at the first certified entry that neither of the others has."""
    for key, axes in claim.AXES.items():
        names = itertools.product(*(getattr(certified, axis) for axis in axes))
        fields = [getattr(instance, key) for instance in (certified, exact, rounded)]
        if len(axes) == 2:
            fields = [itertools.chain.from_iterable(table) for table in fields]
        for place, stated, *accepted in zip(names, *fields, strict=True):
            if stated not in accepted:
                raise _AnotherInstance(f"its {key} differs for {' on '.join(map(repr, place))}")

"""Checking a certificate from end to end, and saying what it proves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from wearcheck import hints, reading
from wearcheck.claim import Instance, Schedule, run_schedule
from wearcheck.limits import Budget, Unproved, require
from wearcheck.objective import has_whole_costs, total_cost
from wearcheck.relaxation import Relaxation
from wearcheck.rounding import Scale
from wearcheck.steps import follow

_OPTIMALITY_GAP = 1e-6
# What Python and numpy raise on a hint that is missing, or of the wrong kind or size.
_HINT_ERRORS = (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError)


@dataclass
class Verdict:
    """If ``valid``, no schedule that keeps the ``fixed_jobs`` costs less than ``lower_bound``.

    Otherwise ``reason`` says why not. A figure is None if the check did not get that far.
    """

    valid: bool = False
    total_tardiness: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    fixed_jobs: int = 0
    reason: str | None = None
    instance: Any = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict as plain data, as ``--json`` prints it."""
        hidden = ("instance", "reason") if self.valid else ("instance",)
        return {key: value for key, value in vars(self).items() if key not in hidden}

    def __str__(self) -> str:
        """Return the verdict in words. Its first line says what it is limited to."""
        if not self.valid or self.gap is None:
            return f"The certificate is NOT VALID: {self.reason}."
        heading = "The certificate is valid"
        rivals = "No schedule"
        if self.gap <= _OPTIMALITY_GAP:
            conclusion = "optimal to one part in a million"
        else:
            conclusion = "not proved optimal"
        if self.fixed_jobs:
            heading += f", but only for schedules that begin with {self.fixed_jobs} fixed job(s)"
            rivals += f" that keeps the {self.fixed_jobs} fixed job(s)"
            conclusion += " among those"
        jobs = self.instance.jobs
        machines = self.instance.machines
        return (
            f"{heading}.\n"
            f"Its instance has {len(jobs)} job(s), from {jobs[:3]!a:.99}, "
            f"and {len(machines)} machine(s), from {machines[:3]!a:.99}.\n"
            f"Its schedule is feasible, with a total tardiness of {self.total_tardiness}.\n"
            f"{rivals} has less than {self.lower_bound}.\n"
            f"So it is {conclusion}, with a gap of {self.gap:.3g}."
        )


def check(
    path: Path, budget: Budget, substitute: Callable[[Instance], Instance] | None = None
) -> Verdict:
    """Return the verdict on a certificate, or raise ``NotACertificate``.

    ``substitute`` is given the certificate's instance, and returns the one on which the whole claim
    is then checked.
    """
    certificate = reading.read_certificate(path, budget)
    version = certificate["format_version"]
    verdict = Verdict()
    try:
        instance = reading.parse_instance(certificate["instance"], version, budget)
        bound = reading.parse_number(certificate["lower_bound"], "lower_bound", version)
        if substitute is not None:
            instance = substitute(instance)
        verdict.instance = instance
        verdict.lower_bound = _printable_below(bound)

        schedule = reading.parse_schedule(instance, certificate)
        fixed = reading.parse_schedule(instance, certificate["fixed"])
        require(sum(map(len, schedule)) == len(instance.jobs), "the schedule leaves out a job")
        for sequence, head in zip(schedule, fixed, strict=True):
            require(
                sequence[: len(head)] == head, "the schedule does not begin with the fixed jobs"
            )
        finishes, _ = run_schedule(instance, schedule, budget)
        cost = total_cost(instance, finishes, budget)
        verdict.total_tardiness = _nearest_double(cost)
        verdict.gap = _nearest_double(1 - bound / cost) if cost else 0.0
        require(bound <= cost, "the schedule itself costs less than the bound")

        _check_bound(instance, fixed, bound, certificate["proof"], budget)
        verdict.fixed_jobs = sum(map(len, fixed))
        verdict.valid = True
    except Unproved as failure:
        verdict.reason = f"in {budget.place}, {failure}"
    return verdict


def _check_bound(
    instance: Instance, fixed: Schedule, bound: Fraction, proof: Any, budget: Budget
) -> None:
    """Raise ``Unproved`` unless no schedule that begins with ``fixed`` costs below the bound."""
    finishes, afterwards = run_schedule(instance, fixed, budget)
    bound_left = bound - total_cost(instance, finishes, budget)
    if bound_left <= 0:
        return
    budget.place = "the proof"
    try:
        _check_parts(proof, afterwards, list(finishes), bound_left, budget)
    except _HINT_ERRORS as error:
        raise Unproved(f"a hint is missing or unusable ({error!a:.80})") from None


def _check_parts(
    proof: Any, instance: Instance, fixed: list[int], bound: Fraction, budget: Budget
) -> None:
    """Raise ``Unproved`` unless the proof shows that the jobs not ``fixed`` cost the bound or more.

    Each of its ``parts`` proves a bound on other jobs. The proof itself shows what those leave.
    """
    parts = hints.entries(proof["parts"]) if "parts" in proof else []
    named = list(fixed)
    for each in [proof, *parts]:
        named += hints.indices(each["jobs"], len(instance.jobs))
        require(len(set(named)) == len(named), "a job is named twice, or is fixed")
    for part in parts:
        part_bound = hints.number(part["lower_bound"])
        _check_proof(part, instance, fixed, part_bound, budget)
        bound -= part_bound
    _check_proof(proof, instance, fixed, bound, budget)


def _check_proof(
    proof: Any, instance: Instance, fixed: list[int], bound: Fraction, budget: Budget
) -> None:
    """Raise ``Unproved`` unless the proof's own jobs cost the bound or more, in any schedule.

    By the shortest changeovers, the other jobs can only delay them.
    """
    jobs = hints.indices(proof["jobs"], len(instance.jobs))
    scale = Scale(tick=hints.number(proof["tick"]), unit=hints.number(proof["unit"]))
    require(scale.tick > 0 and scale.unit > 0, "the tick and the unit must be positive")

    if _has_whole_optimum(instance, jobs):
        # It is enough that every schedule costs more than the whole number below the bound.
        limit = (math.ceil(bound) - 1) // scale.unit + 1
    else:
        limit = math.ceil(bound / scale.unit)
    # Only a proof that has every job may take changeovers as they are.
    shortcuts = "shortcuts" in proof and len(jobs) + len(fixed) == len(instance.jobs)
    problem = Relaxation(instance, jobs, fixed, scale, shortcuts, budget)
    follow(hints.entries(proof["steps"]), problem, limit)


def _has_whole_optimum(instance: Instance, jobs: list[int]) -> bool:
    """Return whether the least cost of these jobs is sure to be a whole number.

    If nothing slows, no service helps. Without services, whole times give whole finishes.
    """
    if instance.has_changeovers:
        # Any job may lie on the shortest way between two families.
        jobs = list(range(len(instance.jobs)))
    if any(level < 1 for level in instance.performance):
        return False
    if any(any(instance.wear[job]) for job in jobs):
        return False

    times = list(instance.ready)
    for job in jobs:
        times.append(instance.release[job])
        times.extend(time for time in instance.processing[job] if time is not None)
    for changeovers in instance.changeover:
        times.append(changeovers.any_change)
        times.extend(changeovers.pairs.values())
    for pauses in instance.downtime:
        times.extend(time for pause in pauses for time in pause)
    return all(time.denominator == 1 for time in times) and has_whole_costs(instance, jobs)


def _nearest_double(value: Fraction) -> float:
    """Return the double that is nearest to a figure, cut at ±1e308."""
    if abs(value) < 10**308:
        return float(value)
    return 1e308 if value > 0 else -1e308


def _printable_below(bound: Fraction) -> float:
    """Return a double close to the bound, whose printed decimal does not exceed it."""
    nearest = _nearest_double(bound)
    if Fraction(repr(nearest)) > bound:
        return math.nextafter(nearest, -1e308)
    return nearest

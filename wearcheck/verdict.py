"""Checking a certificate from end to end, and saying what it proves.

A certificate claims that its schedule is feasible, and that no schedule is below its lower bound.
If it has *fixed* jobs, which have already run, the bound is only about schedules that begin with
those. The schedule is checked here in exact fractions, and the proof of the bound is handed to
steps.py. The proof's numbers are *hints*, which are not trusted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from wearcheck import hints, reading
from wearcheck.claim import Instance, Schedule, run_schedule
from wearcheck.limits import Budget, Unproved, require
from wearcheck.objective import OBJECTIVES, as_sum_of_costs, value_of
from wearcheck.relaxation import Relaxation
from wearcheck.rounding import Scale
from wearcheck.steps import follow

_OPTIMALITY_GAP = 1e-6
# What Python and numpy raise on a hint that is missing, or of the wrong kind or size.
_HINT_ERRORS = (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError)


@dataclass
class Verdict:
    """Says whether a certificate is ``valid`` and what it proves, or else gives the ``reason``.

    If it is valid, no schedule that keeps the ``fixed_jobs`` is below ``lower_bound``. ``value`` is
    that of the certificate's schedule by the ``objective``, and ``gap`` is the share of it that
    lies above the bound. A figure is None if the check did not get that far.
    """

    valid: bool = False
    total_tardiness: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    fixed_jobs: int = 0
    reason: str | None = None
    instance: Any = field(default=None, repr=False, compare=False)
    objective: str | None = None
    value: float | None = None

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
            f"Its schedule is feasible, with a {OBJECTIVES[str(self.objective)]} of {self.value}.\n"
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
    objective = certificate["objective"]
    verdict = Verdict(objective=objective)
    try:
        instance = reading.parse_instance(certificate["instance"], version, budget)
        bound = reading.parse_number(certificate["lower_bound"], "lower_bound", version)
        if substitute is not None:
            instance = substitute(instance)
        verdict.instance = instance
        verdict.lower_bound = _printable_below(bound)

        schedule, fixed = _schedule_and_fixed_jobs(instance, certificate)
        finishes, _ = run_schedule(instance, schedule, budget)
        cost = value_of(objective, instance, finishes, budget)
        verdict.value = _nearest_double(cost)
        verdict.total_tardiness = _nearest_double(value_of("tardiness", instance, finishes, budget))
        verdict.gap = _nearest_double(1 - bound / cost) if cost else 0.0
        require(bound <= cost, "the schedule itself costs less than the bound")

        _check_bound(objective, instance, fixed, bound, certificate["proof"], budget)
        verdict.fixed_jobs = sum(map(len, fixed))
        verdict.valid = True
    except Unproved as failure:
        verdict.reason = f"in {budget.place}, {failure}"
    return verdict


def _schedule_and_fixed_jobs(
    instance: Instance, certificate: dict[str, Any]
) -> tuple[Schedule, Schedule]:
    """Return the schedule and its fixed part. It must have every job, and begin with that part."""
    schedule = reading.parse_schedule(instance, certificate)
    fixed = reading.parse_schedule(instance, certificate["fixed"])
    require(sum(map(len, schedule)) == len(instance.jobs), "the schedule leaves out a job")
    for sequence, head in zip(schedule, fixed, strict=True):
        require(sequence[: len(head)] == head, "the schedule does not begin with the fixed jobs")
    return schedule, fixed


def _check_bound(
    objective: str, instance: Instance, fixed: Schedule, bound: Fraction, proof: Any, budget: Budget
) -> None:
    """Raise ``Unproved`` unless no schedule that begins with ``fixed`` is below the bound."""
    finishes, afterwards = run_schedule(instance, fixed, budget)
    fixed_value = value_of(objective, instance, finishes, budget)
    if bound <= fixed_value:
        return
    # The other jobs must reach a makespan by themselves.
    bound_left = bound if objective == "makespan" else bound - fixed_value
    budget.place = "the proof"
    checker = _ProofChecker(objective, afterwards, list(finishes), budget)
    try:
        checker.check_with_parts(proof, bound_left)
    except _HINT_ERRORS as error:
        raise Unproved(f"a hint is missing or unusable ({error!a:.80})") from None


@dataclass(frozen=True)
class _ProofChecker:
    """Checks proofs of lower bounds on the jobs that are not fixed."""

    objective: str
    instance: Instance  # with its machines as the fixed jobs leave them
    fixed_jobs: list[int]
    budget: Budget

    def check_with_parts(self, proof: Any, bound: Fraction) -> None:
        """Raise ``Unproved`` unless a proof and its ``parts`` together reach the bound.

        Each part is a proof about other jobs, with a bound of its own. Bounds on separate jobs add
        up, so the main proof need only show what the parts leave.
        """
        parts = hints.entries(proof["parts"]) if "parts" in proof else []
        is_makespan = self.objective == "makespan"
        require(not (parts and is_makespan), "the makespans of parts do not add up")
        named = list(self.fixed_jobs)
        for each in [proof, *parts]:
            named += hints.indices(each["jobs"], len(self.instance.jobs))
            require(len(set(named)) == len(named), "a job is named twice, or is fixed")
        for part in parts:
            part_bound = hints.number(part["lower_bound"])
            self._check_steps(part, part_bound)
            bound -= part_bound
        self._check_steps(proof, bound)

    def _check_steps(self, proof: Any, bound: Fraction) -> None:
        """Raise ``Unproved`` unless a proof's steps show that its own jobs reach the bound.

        The steps ignore all other jobs. That is valid because those can only delay the proof's
        jobs, provided that each changeover counts as the shortest way between its two families.
        """
        num_jobs = len(self.instance.jobs)
        jobs = hints.indices(proof["jobs"], num_jobs)
        scale = Scale(tick=hints.number(proof["tick"]), unit=hints.number(proof["unit"]))
        require(scale.tick > 0 and scale.unit > 0, "the tick and the unit must be positive")

        instance, limit = as_sum_of_costs(self.objective, self.instance, jobs, bound, scale)
        has_every_job = len(jobs) + len(self.fixed_jobs) == num_jobs
        problem = Relaxation(
            instance,
            jobs,
            self.fixed_jobs,
            scale,
            self.budget,
            # Only a proof that ignores no job may take changeovers as they are.
            shortcuts="shortcuts" in proof and has_every_job,
            counts_late=self.objective == "late-jobs",
        )
        follow(hints.entries(proof["steps"]), problem, limit)


def _nearest_double(value: Fraction) -> float:
    """Return the double that is nearest to an exact figure, cut at ±1e308 so that it is finite."""
    if abs(value) < 10**308:
        return float(value)
    return 1e308 if value > 0 else -1e308


def _printable_below(bound: Fraction) -> float:
    """Return a double close to the bound, whose printed decimal does not exceed it."""
    nearest = _nearest_double(bound)
    if Fraction(repr(nearest)) > bound:
        return math.nextafter(nearest, -1e308)
    return nearest

"""Checking a certificate from end to end, and saying what it proves."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from wearcheck import claim
from wearcheck.limits import Budget, Unproved
from wearcheck.relaxation import Relaxation
from wearcheck.steps import follow, hint, index, require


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
        hidden = ("instance", "reason") if self.valid else ("instance",)
        return {key: value for key, value in vars(self).items() if key not in hidden}

    def __str__(self) -> str:
        if not self.valid or self.gap is None:
            return f"The certificate is NOT VALID: {self.reason}."
        jobs, machines = self.instance.jobs, self.instance.machines
        scope = f" that keeps the {self.fixed_jobs} fixed job(s)" * (self.fixed_jobs > 0)
        optimal = "optimal to one part in a million" if self.gap <= 1e-6 else "not proved optimal"
        return (
            f"The certificate is valid.\n"
            f"Its instance has {len(jobs)} job(s), from {jobs[:3]!a:.99}, "
            f"and {len(machines)} machine(s), from {machines[:3]!a:.99}.\n"
            f"Its schedule is feasible, with a total tardiness of {self.total_tardiness}.\n"
            f"No schedule{scope} has less than {self.lower_bound}.\n"
            f"So it is {optimal}{' among those' * bool(scope)}, with a gap of {self.gap:.3g}."
        )


def check(path: Path, budget: Budget) -> Verdict:
    """Raises ``NotACertificate``."""
    data, verdict = claim.read_certificate(path, budget), Verdict()
    try:
        verdict.instance = instance = claim.parse_instance(data["instance"], budget)
        bound = claim.number(data["lower_bound"], "lower_bound")
        verdict.lower_bound, schedule = _float(bound), claim.parse_schedule(instance, data)
        if Fraction(repr(verdict.lower_bound)) > bound:
            verdict.lower_bound = math.nextafter(verdict.lower_bound, -1e308)
        fixed = claim.parse_schedule(instance, data["fixed"])
        require(sum(map(len, schedule)) == len(instance.jobs), "the schedule leaves out a job")
        for whole, head in zip(schedule, fixed, strict=True):
            require(whole[: len(head)] == head, "the schedule does not begin with the fixed jobs")
        cost = claim.evaluate(instance, schedule, budget)[0]
        verdict.total_tardiness, verdict.gap = _float(cost), _float(cost and 1 - bound / cost)
        require(bound <= cost, "the schedule itself costs less than the bound")
        sunk, rest = claim.evaluate(instance, fixed, budget)
        fixed_jobs = [job for sequence in fixed for job, _ in sequence]
        if bound > sunk:
            _check_proof(data["proof"], rest, fixed_jobs, bound - sunk, budget)
        verdict.valid, verdict.fixed_jobs = True, len(fixed_jobs)
    except Unproved as failure:
        verdict.reason = f"in {budget.place}, {failure}"
    return verdict


def _check_proof(
    proof: Any, rest: claim.Instance, fixed: list[int], bound: Fraction, budget: Budget
) -> None:
    """With the shortest changeovers, a bound on any of the jobs holds for them all."""
    try:
        budget.place, jobs = "the proof", [index(job, len(rest.jobs)) for job in proof["jobs"]]
        require(len({*jobs, *fixed}) == len(jobs + fixed), "a job is named twice, or is fixed")
        tick, unit = hint(proof["tick"]), hint(proof["unit"])
        require(tick > 0 and unit > 0, "the tick and the unit must be positive")
        limit = math.ceil(bound / unit)
        # If nothing slows, no service helps. Without services, whole numbers give a whole total.
        used = slice(None) if any(rest.changeover) else jobs
        numbers = [*rest.processing[used].flat, *rest.ready]
        numbers += [*rest.due[used], *rest.weights[used], *rest.release[used]]
        numbers += [time for rule in rest.changeover for time in rule.values()]
        numbers += [time for spans in rest.downtime for time in spans.flat]
        steady = not rest.wear[used].any() and all(rest.performance == 1)
        if steady and all(value == math.inf or value.denominator == 1 for value in numbers):
            limit = (math.ceil(bound) - 1) // unit + 1
        rest.processing = rest.processing.copy()
        rest.processing[fixed] = math.inf
        problem = Relaxation(rest, jobs, tick, unit, budget)
        # Only a proof that has every job may take changeovers as they are.
        problem.shortcuts = "shortcuts" in proof and len(jobs + fixed) == len(rest.jobs)
        follow(proof["steps"], problem, limit)
    except (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError) as e:
        raise Unproved(f"a hint is missing or unusable ({e!a:.80})") from None


def _float(value: Fraction) -> float:
    return float(value) if abs(value) < 10**308 else 1e308 if value > 0 else -1e308

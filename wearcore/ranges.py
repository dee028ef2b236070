"""Checking that an instance's numbers are in range, so that the solvers can trust them.

Besides the plain rules, such as that no time is negative, the numbers must be small enough that
no schedule's value overflows. An error names the first job or machine that breaks a rule.

A machine's *slowness* is 1 / performance, the factor by which its jobs take longer. A *service* is
maintenance that restores a machine's full performance.
"""

from typing import NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats
from wearcore.errors import CellError, MachineError

# The largest value of a schedule. It leaves room below the largest double for the solvers' sums.
MAX_MAGNITUDE = 1e280
_MAX_WEIGHT = MAX_MAGNITUDE**0.5


class InstanceNumbers(NamedTuple):
    """The arrays of an ``Instance``, under the same names, with the names of jobs and machines."""

    processing: Floats
    wear: Floats
    due: Floats
    weights: Floats
    eligible: Bools
    release: Floats
    ready: Floats
    performance: Floats
    service: Floats
    min_performance: Floats
    jobs: tuple[str, ...]
    machines: tuple[str, ...]


def check_ranges(data: InstanceNumbers) -> None:
    """Raise ``CellError`` or ``MachineError`` for the first number that is out of range."""
    _check_jobs(data)
    _check_machines(data)
    _check_job_magnitudes(data)
    _check_worst_finishes(data)


def latest_safe_time(weights: Floats) -> float:
    """Return how late all jobs may finish before their weighted sum passes ``MAX_MAGNITUDE``."""
    heaviest = min(float(weights.max()), _MAX_WEIGHT)
    return MAX_MAGNITUDE / len(weights) / max(1.0, heaviest)


def _check_jobs(data: InstanceNumbers) -> None:
    """Check that each job's numbers make sense, and that some machine can run it."""
    valid_wear = (data.wear >= 0) & (data.wear < 1)
    valid_weight = np.isfinite(data.weights) & (data.weights >= 0)
    _require_of_jobs(data, "processing", data.processing >= 0, "time", "0 or more")
    _require_of_jobs(data, "wear", valid_wear, "wear", "at least 0 and below 1 (100%)")
    _require_of_jobs(data, "due", np.isfinite(data.due), "due date", "a finite number")
    _require_of_jobs(data, "weight", valid_weight, "weight", "finite, and 0 or more")
    _require_of_jobs(data, "release", np.isfinite(data.release), "release time", "a finite number")
    has_machine = data.eligible.any(axis=1)
    if not has_machine.all():
        raise _job_error(data, "no machine can run it", "job", int(has_machine.argmin()))


def _check_machines(data: InstanceNumbers) -> None:
    """Check that each machine's numbers make sense, and are not so extreme as to overflow."""

    def require(field: str, is_valid: Bools, noun: str, rule: str) -> None:
        """Raise an error for the first machine whose ``field`` is not valid, if there is one."""
        if not is_valid.all():
            machine = int(is_valid.argmin())
            cause = _broken_rule(noun, getattr(data, field)[machine], rule)
            raise MachineError(f"machine {data.machines[machine]!r}: {cause}", field, machine)

    ready = data.ready
    level = data.performance
    least = data.min_performance
    service = data.service
    require("ready", (ready >= 0) & (ready < np.inf), "ready time", "finite, and 0 or more")
    require("performance", (level > 0) & (level <= 1), "performance", "above 0, up to 1 (100%)")
    require("service", service >= 0, "service time", "0 or more")
    is_share = (least >= 0) & (least <= 1)
    require("min_performance", is_share, "least performance", "from 0 to 1 (100%)")
    can_be_kept = (least == 0) | (service < np.inf)
    require("min_performance", can_be_kept, "least performance", "0 without a service time")

    latest = latest_safe_time(data.weights)
    require("ready", ready < latest, "ready time", "smaller")
    require("performance", level * latest > 1, "performance", "larger")
    fits_before_each_job = service < latest / len(data.jobs)
    require("service", fits_before_each_job | (service == np.inf), "service time", "smaller")


def _check_job_magnitudes(data: InstanceNumbers) -> None:
    """Check that no weight, due date or release time is so large as to overflow a value."""
    latest = latest_safe_time(data.weights)
    _require_of_jobs(data, "weight", data.weights < _MAX_WEIGHT, "weight", "smaller")
    _require_of_jobs(data, "due", np.abs(data.due) < latest, "due date", "nearer to zero")
    valid_release = np.abs(data.release) < latest
    _require_of_jobs(data, "release", valid_release, "release time", "nearer to zero")


def _check_worst_finishes(data: InstanceNumbers) -> None:
    """Check that the times stay finite even if one machine runs every job that it can.

    Wear compounds, so a long sequence can overflow although each job is harmless. The wear of a
    machine that can be serviced is ignored, since enough services keep its times finite.
    """
    latest = latest_safe_time(data.weights)
    # Row j of each table is about the jobs up to j, so that the error can name where it begins.
    with np.errstate(over="ignore"):
        work = np.cumsum(np.where(data.eligible, data.processing, 0.0), axis=0)
        slowness = np.cumprod(1 / (1 - data.wear), axis=0) / data.performance
        worst_finish = np.maximum(work, 1.0) * np.where(data.service < np.inf, 1, slowness)
    overflows = worst_finish > latest
    if overflows.any():
        job, machine = np.argwhere(overflows)[0].tolist()
        cause = (
            "times overflow under wear if this machine runs all the jobs up to this one; "
            "reduce the wear or the times, or schedule fewer jobs at once"
        )
        field = "processing" if work[job, machine] > latest else "wear"
        raise _job_error(data, cause, field, job, machine)


def _require_of_jobs(
    data: InstanceNumbers, field: str, is_valid: Bools, noun: str, rule: str
) -> None:
    """Raise an error for the first job whose ``field`` is not valid, if there is one.

    ``is_valid`` is indexed by job, or by job and machine. ``noun`` and ``rule`` word the message.
    """
    if not is_valid.all():
        values = data.weights if field == "weight" else getattr(data, field)
        index = np.argwhere(~is_valid)[0].tolist()
        raise _job_error(data, _broken_rule(noun, values[tuple(index)], rule), field, *index)


def _broken_rule(noun: str, value: float, rule: str) -> str:
    """Return a sentence such as "the time is -1; it must be 0 or more"."""
    shown = "not a number (NaN)" if np.isnan(value) else f"{value:g}"
    return f"the {noun} is {shown}; it must be {rule}"


def _job_error(
    data: InstanceNumbers, cause: str, field: str, job: int, machine: int | None = None
) -> CellError:
    """Return an error whose message names the job, and any machine, before the cause."""
    place = f"job {data.jobs[job]!r}"
    if machine is not None:
        place += f" on machine {data.machines[machine]!r}"
    return CellError(f"{place}: {cause}", field, job, machine)

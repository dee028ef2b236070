"""The problem's data, checked once on construction and trusted afterwards."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcore.arrays import Bools, Floats
from wearcore.errors import CellError, InputError
from wearcore.limits import check_size

# Leaves room below the largest double for the sums that the solvers form.
MAX_MAGNITUDE = 1e280


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Jobs to schedule on unrelated machines that wear. Immutable.

    Args:
        processing: Base times, a row for each job and a column for each machine. ``None`` or
            ``inf`` means that the job cannot run on that machine.
        wear: The fraction of its performance that the machine loses by running the job, in
            [0, 1): a table like ``processing``, or one number for all. ``None`` means no wear.
        due: Due dates. A negative one is already late.
        weights: The cost of one time unit of each job's tardiness. 1 by default.
        jobs: Job names. "1", "2", ... by default.
        machines: Machine names. "M1", "M2", ... by default.
        eligible: A table like ``processing``, false where the job cannot run.

    Where a job cannot run, the stored ``processing`` is ``inf`` and the stored ``wear`` is 0.
    """

    processing: Floats
    wear: Floats
    due: Floats
    weights: Floats
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    eligible: Bools

    def __init__(
        self,
        processing: ArrayLike,
        wear: ArrayLike | None,
        due: ArrayLike,
        weights: ArrayLike | None = None,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        eligible: ArrayLike | None = None,
    ) -> None:
        times = _numbers("processing", processing, missing=np.inf)
        if times.ndim != 2 or 0 in times.shape:
            raise InputError(
                "processing must be a table with a row for each job and a column for each "
                f"machine, and at least one of each; its shape is {times.shape}"
            )
        num_jobs, num_machines = times.shape
        check_size(num_jobs, num_machines)
        if eligible is not None:
            times[_shaped("eligible", eligible, times.shape) == 0] = np.inf
        can_run = times != np.inf
        if wear is None or np.isscalar(wear):
            wear = np.full(times.shape, 0.0 if wear is None else wear)
        if weights is None:
            weights = np.ones(num_jobs)
        arrays = {
            "processing": times,
            "wear": np.where(can_run, _shaped("wear", wear, times.shape), 0.0),
            "due": _shaped("due", due, (num_jobs,)),
            "weights": _shaped("weights", weights, (num_jobs,)),
            "eligible": can_run,
        }
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "jobs", _names("job", jobs, num_jobs, prefix=""))
        object.__setattr__(self, "machines", _names("machine", machines, num_machines, prefix="M"))
        self._check_values()
        self._check_overflow()

    @property
    def num_jobs(self) -> int:
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        return len(self.machines)

    def __repr__(self) -> str:
        return f"Instance({self.num_jobs} jobs, {self.num_machines} machines)"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (self.jobs, self.machines) == (other.jobs, other.machines) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("processing", "wear", "due", "weights")
        )

    def __hash__(self) -> int:
        return hash((self.jobs, self.machines, tuple(self.due.tolist())))

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickling would hand back writable arrays.
        fields = (self.processing, self.wear, self.due, self.weights, self.jobs, self.machines)
        return Instance, fields

    def _check_values(self) -> None:
        in_range = (self.wear >= 0) & (self.wear < 1)
        valid_weight = np.isfinite(self.weights) & (self.weights >= 0)
        self._require("processing", self.processing, self.processing >= 0, "time", "0 or more")
        self._require("wear", self.wear, in_range, "wear", "at least 0 and below 1 (100%)")
        self._require("due", self.due, np.isfinite(self.due), "due date", "a finite number")
        self._require("weight", self.weights, valid_weight, "weight", "finite, and 0 or more")
        for job in np.flatnonzero(~self.eligible.any(axis=1)).tolist():
            raise CellError(f"job {self.jobs[job]!r}: no machine can run it", "job", job)

    def _require(self, field: str, values: Floats, valid: Bools, noun: str, rule: str) -> None:
        if not valid.all():
            index = np.argwhere(~valid)[0].tolist()
            value = values[tuple(index)]
            shown = "not a number (NaN)" if np.isnan(value) else f"{value:g}"
            raise self._cell_error(f"the {noun} is {shown}; it must be {rule}", field, *index)

    def _check_overflow(self) -> None:
        """Make sure that every schedule, however poor, has a finite value."""
        limit = MAX_MAGNITUDE / self.num_jobs / max(1.0, float(self.weights.max()))
        self._require(
            "weight", self.weights, self.weights < MAX_MAGNITUDE**0.5, "weight", "smaller"
        )
        self._require("due", self.due, np.abs(self.due) < limit, "due date", "nearer to zero")
        with np.errstate(over="ignore"):
            work = np.cumsum(np.where(self.eligible, self.processing, 0.0), axis=0)
            latest_finish = np.maximum(work, 1.0) * np.cumprod(1 / (1 - self.wear), axis=0)
        for job, machine in np.argwhere(latest_finish > limit)[:1].tolist():
            cause = (
                "times overflow under wear if this machine runs all the jobs up to this one; "
                "reduce the wear or the times, or schedule fewer jobs at once"
            )
            field = "processing" if work[job, machine] > limit else "wear"
            raise self._cell_error(cause, field, job, machine)

    def _cell_error(
        self, cause: str, field: str, job: int, machine: int | None = None
    ) -> CellError:
        place = f"job {self.jobs[job]!r}"
        if machine is not None:
            place += f" on machine {self.machines[machine]!r}"
        return CellError(f"{place}: {cause}", field, job, machine)


def _numbers(name: str, values: ArrayLike, missing: float = np.nan) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"found {array.dtype}")
        if array.dtype == object:
            cells = [missing if cell is None else cell for cell in array.flat]
            array = np.array(cells).reshape(array.shape)
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers, in rows of equal length: {error}") from None


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = _numbers(name, values)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but processing calls for {shape}")
    return array


def _names(kind: str, given: Iterable[object] | None, count: int, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    names = tuple(str(name) for name in given)
    if len(names) != count:
        raise InputError(f"there are {len(names)} {kind} names for {count} {kind}s")
    seen: set[str] = set()
    for index, name in enumerate(names):
        if not name.strip():
            problem = f"{kind} number {index + 1} has an empty name"
        elif name in seen:
            problem = f"duplicate {kind} name {name!r}: each {kind} needs its own"
        else:
            seen.add(name)
            continue
        raise CellError(problem, "job", index) if kind == "job" else InputError(problem)
    return names

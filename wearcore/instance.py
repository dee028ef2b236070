"""The problem's data, checked once on construction and trusted afterwards."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcore.arrays import Bools, Floats
from wearcore.changeovers import Changeovers, Rule, checked_rules, without_wildcards
from wearcore.downtime import Spans, checked_spans
from wearcore.errors import CellError, InputError, MachineError
from wearcore.limits import check_size
from wearcore.notes import Notes
from wearcore.tools import Tools, check_mounted, checked_copies

# Leaves room below the largest double for the sums that the solvers form.
MAX_MAGNITUDE = 1e280
# The due date of a job that has none.
NEVER = 1e100
MACHINE_DEFAULTS = {"ready": 0.0, "performance": 1.0, "service": np.inf}
_ARRAYS = ("processing", "wear", "due", "weights", "release", *MACHINE_DEFAULTS, "min_performance")
_TUPLES = ("jobs", "machines", "family", "changeover", "set_up_for", "downtime", "tool", "mounted")
# The first is the default.
OBJECTIVES = ("tardiness", "late-jobs", "completion", "makespan")


def checked_objective(given: object) -> str:
    """Return the name of an objective in lower case, or raise ``InputError``."""
    if not isinstance(given, str) or given.lower() not in OBJECTIVES:
        raise InputError(f"unknown objective {given!r:.40}: choose from {', '.join(OBJECTIVES)}")
    return given.lower()


def needs_due_dates(objective: str) -> bool:
    """Return whether the objective measures jobs against their due dates."""
    return objective in ("tardiness", "late-jobs")


def missing_due_dates(objective: str) -> InputError:
    """Return the error for an objective that needs due dates, where no job has one."""
    return InputError(
        f"the objective {objective} needs due dates, and no job has one: add them, or choose "
        "completion or makespan"
    )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance:
    """Jobs to schedule on unrelated machines that wear. Immutable.

    Args:
        processing: Base times, a row for each job and a column for each machine. ``None`` or
            ``inf`` means that the job cannot run on that machine.
        wear: The fraction of its performance that the machine loses by running the job, in
            [0, 1): a table like ``processing``, or one number for all. ``None`` means no wear.
        due: Due dates. A negative one is already late. For ``completion`` and ``makespan``, any
            or all of them may be ``None``.
        weights: The cost of one time unit of each job's tardiness. 1 by default.
        jobs: Job names. "1", "2", ... by default.
        machines: Machine names. "M1", "M2", ... by default.
        eligible: A table like ``processing``, false where the job cannot run.
        release: For each job, the time before which it cannot start. 0 by default.
        ready: For each machine, the time until which it is busy. 0 by default.
        performance: For each machine, its level when it becomes ready, in (0, 1]. 1 by default.
        service: For each machine, how long it takes to restore its level to 1. ``None`` or
            ``inf``, the default, means that it cannot be serviced.
        family: For each job, a name such as that of its product or its mould.
        changeover: One time for any change of family, or ``{from: {to: time}}``, or a list of
            either, with one for each machine. Within a family it is 0 unless given. ``*`` stands
            for any other family.
        set_up_for: For each machine, the family of its last job. ``None`` means no changeover.
        downtime: For each machine, a list of ``[from, to]``. All work pauses then.
        min_performance: For each machine, a level below which no job starts. Needs ``service``.
        tool: For each job, the name of the mould, die or fixture that it needs, or ``None``.
        copies: ``{tool: count}``. There is one of any other tool.
        mounted: For each machine, the tool that it holds until it is ready, and keeps if its first
            job needs it. ``None``, or a tool that no job needs, means none.
        objective: What to minimise: ``tardiness``, ``late-jobs``, ``completion`` or ``makespan``.
        notes: How the instance was read, with its warnings and calendar. Results carry them on.
            They play no part in equality.

    Each of ``release`` to ``service``, and ``min_performance``, may be one number for all. Where a
    job cannot run, the stored ``processing`` is ``inf`` and the stored ``wear`` is 0.
    """

    processing: Floats
    wear: Floats
    due: Floats
    weights: Floats
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    eligible: Bools
    release: Floats
    ready: Floats
    performance: Floats
    service: Floats
    family: tuple[str | None, ...] | None
    changeover: tuple[Rule, ...]
    set_up_for: tuple[str | None, ...]
    downtime: tuple[Spans, ...]
    min_performance: Floats
    changeovers: Changeovers
    tool: tuple[str | None, ...] | None
    copies: Mapping[str, int]
    mounted: tuple[str | None, ...]
    tools: Tools
    objective: str
    notes: Notes

    def __init__(
        self,
        processing: ArrayLike,
        wear: ArrayLike | None,
        due: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        jobs: Iterable[object] | None = None,
        machines: Iterable[object] | None = None,
        eligible: ArrayLike | None = None,
        *,
        release: ArrayLike | None = None,
        ready: ArrayLike | None = None,
        performance: ArrayLike | None = None,
        service: ArrayLike | None = None,
        family: Iterable[object] | None = None,
        changeover: Any = None,
        set_up_for: Iterable[object] | None = None,
        downtime: Iterable[Any] | None = None,
        min_performance: ArrayLike | None = None,
        tool: Iterable[object] | None = None,
        copies: Mapping[Any, int] | None = None,
        mounted: Iterable[object] | None = None,
        objective: str = OBJECTIVES[0],
        notes: Notes | None = None,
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
        objective = checked_objective(objective)
        arrays = {
            "processing": times,
            "wear": np.where(can_run, _shaped("wear", wear, times.shape), 0.0),
            "due": _due_dates(due, num_jobs, objective),
            "weights": _shaped("weights", weights, (num_jobs,)),
            "eligible": can_run,
            "release": _optional("release", release, num_jobs, 0.0),
            "ready": _optional("ready", ready, num_machines, 0.0),
            "performance": _optional("performance", performance, num_machines, 1.0),
            "service": _optional("service", service, num_machines, np.inf),
            "min_performance": _optional("min_performance", min_performance, num_machines, 0.0),
        }
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "jobs", _names("job", jobs, num_jobs, prefix=""))
        object.__setattr__(self, "machines", _names("machine", machines, num_machines, prefix="M"))
        object.__setattr__(self, "notes", notes or Notes())
        self._check_values()
        self._check_machines()
        self._check_overflow()
        keep = functools.partial(object.__setattr__, self)
        families = _optional_names("family", family, num_jobs)
        keep("family", families if any(families) else None)
        keep("set_up_for", _optional_names("set_up_for", set_up_for, num_machines))
        self._set_changeovers(changeover)
        keep("downtime", tuple(self._checked_downtime(downtime)))
        self._set_tools(tool, copies, mounted)
        keep("objective", objective)

    @property
    def num_jobs(self) -> int:
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        return len(self.machines)

    @property
    def has_due_dates(self) -> bool:
        """Whether any job has a due date."""
        return bool((self.due < NEVER).any())

    @property
    def has_services(self) -> bool:
        """Whether any machine can be serviced."""
        return bool((self.service < np.inf).any())

    @property
    def has_machine_data(self) -> bool:
        """Whether any machine is busy, worn or can be serviced."""
        return bool(self.ready.any() or (self.performance < 1).any() or self.has_services)

    @property
    def is_plain(self) -> bool:
        """Whether this is the paper's shop, with none of the optional constraints."""
        return self._version_of_shop == 1

    @property
    def format_version(self) -> int:
        """Of the files about this instance. By it, a release refuses what it would misread."""
        return self._version_of_shop if self.objective == OBJECTIVES[0] else 4

    @property
    def _version_of_shop(self) -> int:
        if self.tool:
            return 4
        if self.family or any(self.set_up_for + self.downtime) or self.min_performance.any():
            return 3
        return 2 if self.release.any() or self.has_machine_data else 1

    def replace(self, **changes: Any) -> "Instance":
        """A copy, with these of the constructor's arguments changed."""
        arguments = self._arguments()
        if any(self.changeover):
            arguments["changeover"] = self.changeovers
        if self.copies and "tool" in changes:
            # The counts of the tools that have gone go with them.
            tool = changes["tool"] = _listed(changes["tool"])
            kept = set(map(str, tool)) if isinstance(tool, list) else set()
            arguments["copies"] = {name: self.copies[name] for name in self.copies if name in kept}
        return Instance(**(arguments | changes))

    def with_objective(self, objective: str | None) -> "Instance":
        """Return the instance with this objective. None keeps its own.

        Raises ``InputError`` if the objective is unknown, or needs the due dates that are missing.
        """
        name = self.objective if objective is None else checked_objective(objective)
        # An instance for tardiness has always been free to say that no job is ever late.
        is_as_stated = name == self.objective == OBJECTIVES[0]
        if needs_due_dates(name) and not self.has_due_dates and not is_as_stated:
            raise missing_due_dates(name)
        return self if name == self.objective else self.replace(objective=name)

    def without_tools(self) -> "Instance":
        """Return the same shop with no need of tools, which shares this one's checked data.

        No schedule is later there, so its bounds hold here too.
        """
        if not self.tool:
            return self
        relaxed = object.__new__(Instance)
        vars(relaxed).update(vars(self))
        relaxed._set_tools(None, None, None)
        return relaxed

    def subset(self, jobs: Iterable[int], **changes: Any) -> "Instance":
        """As ``replace``, with only the jobs of these indices."""
        kept = list(jobs)
        by_job = ("processing", "wear", "due", "weights", "release")
        arrays = {name: getattr(self, name)[kept] for name in by_job}
        names = {
            "jobs": [self.jobs[job] for job in kept],
            "family": self.family and [self.family[job] for job in kept],
            "tool": self.tool and [self.tool[job] for job in kept],
        }
        return self.replace(**(arrays | names | changes))

    def on_machines(self, machines: Iterable[int]) -> "Instance":
        """Return a copy with only the machines of these indices."""
        kept = list(machines)
        if kept == list(range(self.num_machines)):
            return self
        by_machine = (
            *MACHINE_DEFAULTS,
            *("min_performance", "machines", "set_up_for", "downtime", "mounted"),
        )
        return self.replace(
            processing=self.processing[:, kept],
            wear=self.wear[:, kept],
            changeover=[self.changeovers.rules[machine] for machine in kept],
            **{name: [getattr(self, name)[machine] for machine in kept] for name in by_machine},
        )

    def __repr__(self) -> str:
        return f"Instance({self.num_jobs} jobs, {self.num_machines} machines)"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return (
            all(getattr(self, name) == getattr(other, name) for name in (*_TUPLES, "objective"))
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _ARRAYS)
            and all(
                self.copies.get(name, 1) == other.copies.get(name, 1) for name in self.tools.names
            )
        )

    def __hash__(self) -> int:
        return hash((self.jobs, self.machines, tuple(self.due.tolist())))

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickling would hand back writable arrays.
        return functools.partial(Instance, **self._arguments()), ()

    def _arguments(self) -> dict[str, Any]:
        names = (*_ARRAYS, *_TUPLES, "copies", "objective", "notes")
        given = {name: getattr(self, name) for name in names}
        # Left out where unused, these fit any number of machines that ``replace`` is given.
        optional = ("changeover", "set_up_for", "downtime", "min_performance", "mounted")
        return given | {name: None for name in optional if not any(given[name])}

    def _set_changeovers(self, given: Any) -> None:
        """Check the rules and tabulate them, reusing what another instance has done."""
        known = given if isinstance(given, Changeovers) else None
        limit = self._limit / self.num_jobs
        rules = checked_rules(given if known is None else known.rules, self.machines, limit)
        rules = without_wildcards(rules, self.family or (), self.set_up_for)
        object.__setattr__(self, "changeover", tuple(rule.stated for rule in rules))
        if known is None or not known.fits(self, rules):
            known = Changeovers(self, rules)
        object.__setattr__(self, "changeovers", known)

    def _set_tools(self, tool: Any, copies: Any, mounted: Any) -> None:
        needed = _optional_names("tool", tool, self.num_jobs)
        counts = checked_copies(copies, needed)
        stated = _optional_names("mounted", mounted, self.num_machines)
        held = tuple(name if name and name in needed else None for name in stated)
        check_mounted(held, counts, self.machines)
        object.__setattr__(self, "tool", needed if any(needed) else None)
        object.__setattr__(self, "copies", counts)
        object.__setattr__(self, "mounted", held)
        object.__setattr__(self, "tools", Tools(needed, held, counts))

    def _checked_downtime(self, given: Iterable[Any] | None) -> Iterator[Spans]:
        for machine, spans in enumerate(_entries("downtime", given, self.num_machines)):
            try:
                yield checked_spans(spans, self._limit)
            except InputError as error:
                cause = f"machine {self.machines[machine]!r}: {error}"
                raise MachineError(cause, "downtime", machine) from None

    def _check_values(self) -> None:
        in_range = (self.wear >= 0) & (self.wear < 1)
        valid_weight = np.isfinite(self.weights) & (self.weights >= 0)
        self._require("processing", self.processing, self.processing >= 0, "time", "0 or more")
        self._require("wear", self.wear, in_range, "wear", "at least 0 and below 1 (100%)")
        self._require("due", self.due, np.isfinite(self.due), "due date", "a finite number")
        self._require("weight", self.weights, valid_weight, "weight", "finite, and 0 or more")
        valid_release = np.isfinite(self.release)
        self._require("release", self.release, valid_release, "release time", "a finite number")
        for job in np.flatnonzero(~self.eligible.any(axis=1)).tolist():
            raise CellError(f"job {self.jobs[job]!r}: no machine can run it", "job", job)

    def _check_machines(self) -> None:
        ready, level, service, limit = self.ready, self.performance, self.service, self._limit
        least = self.min_performance
        for field, valid, noun, rule in (
            ("ready", (ready >= 0) & (ready < np.inf), "ready time", "finite, and 0 or more"),
            ("performance", (level > 0) & (level <= 1), "performance", "above 0, up to 1 (100%)"),
            ("service", service >= 0, "service time", "0 or more"),
            (
                "min_performance",
                (least >= 0) & (least <= 1),
                "least performance",
                "from 0 to 1 (100%)",
            ),
            (
                "min_performance",
                (least == 0) | (service < np.inf),
                "least performance",
                "0 without a service time",
            ),
            ("ready", ready < limit, "ready time", "smaller"),
            ("performance", level * limit > 1, "performance", "larger"),
            (
                "service",
                (service < limit / self.num_jobs) | (service == np.inf),
                "service time",
                "smaller",
            ),
        ):
            for machine in np.flatnonzero(~valid)[:1].tolist():
                value = _shown(getattr(self, field)[machine])
                cause = f"the {noun} is {value}; it must be {rule}"
                raise MachineError(f"machine {self.machines[machine]!r}: {cause}", field, machine)

    @property
    def _limit(self) -> float:
        """The latest finish that leaves every total finite."""
        heaviest = min(float(self.weights.max()), MAX_MAGNITUDE**0.5)
        return MAX_MAGNITUDE / self.num_jobs / max(1.0, heaviest)

    def _require(self, field: str, values: Floats, valid: Bools, noun: str, rule: str) -> None:
        if not valid.all():
            index = np.argwhere(~valid)[0].tolist()
            shown = _shown(values[tuple(index)])
            raise self._cell_error(f"the {noun} is {shown}; it must be {rule}", field, *index)

    def _check_overflow(self) -> None:
        """Every schedule, however poor, must have a finite value, given enough services."""
        limit = self._limit
        self._require(
            "weight", self.weights, self.weights < MAX_MAGNITUDE**0.5, "weight", "smaller"
        )
        self._require("due", self.due, np.abs(self.due) < limit, "due date", "nearer to zero")
        near = np.abs(self.release) < limit
        self._require("release", self.release, near, "release time", "nearer to zero")
        with np.errstate(over="ignore"):
            work = np.cumsum(np.where(self.eligible, self.processing, 0.0), axis=0)
            slowness = np.cumprod(1 / (1 - self.wear), axis=0) / self.performance
            latest_finish = np.maximum(work, 1.0) * np.where(self.service < np.inf, 1, slowness)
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
        numbers = np.array(array, dtype=np.float64, order="C")
        numbers += 0.0  # Dividing by a time of -0.0 would turn an order upside down.
        return numbers
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold numbers, in rows of equal length: {error}") from None


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = _numbers(name, values)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but processing calls for {shape}")
    return array


def _due_dates(given: ArrayLike | None, count: int, objective: str) -> Floats:
    """Return the due dates, with ``NEVER`` for those that the objective can do without."""
    if needs_due_dates(objective):
        if given is None:
            raise missing_due_dates(objective)
        return _shaped("due", given, (count,))
    if given is None:
        return np.full(count, NEVER)
    return _shaped("due", _numbers("due", given, missing=NEVER), (count,))


def _optional(name: str, values: ArrayLike | None, count: int, default: float) -> Floats:
    array = _numbers(name, default if values is None else values, missing=default)
    return _shaped(name, array if array.ndim else np.full(count, array), (count,))


def _entries(name: str, given: Any, count: int) -> list[Any]:
    if given is None:
        return [None] * count
    entries = _listed(given)
    if not isinstance(entries, list) or len(entries) != count:
        raise InputError(f"{name} must be a list of {count} entries")
    return entries


def _listed(given: Any) -> Any:
    """Return a series of entries as a list, and anything else as it is."""
    is_series = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if is_series else given


def _optional_names(name: str, given: Any, count: int) -> tuple[str | None, ...]:
    if given is None:
        return (None,) * count
    entries = _entries(name, given, count)
    return tuple(None if each is None or not str(each).strip() else str(each) for each in entries)


def _shown(value: float) -> str:
    return "not a number (NaN)" if np.isnan(value) else f"{value:g}"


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

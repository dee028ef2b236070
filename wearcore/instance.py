"""The data of a scheduling problem, checked once on construction and trusted afterwards.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcore.arguments import (
    as_entries,
    as_floats,
    as_list_if_series,
    one_for_each,
    optional_names,
    unique_names,
    with_shape,
)
from wearcore.arrays import Bools, Floats, make_read_only
from wearcore.changeover_tables import Changeovers
from wearcore.changeovers import Rule, checked_rules, without_wildcards
from wearcore.downtime import Spans, checked_spans
from wearcore.errors import InputError, MachineError
from wearcore.limits import check_size
from wearcore.notes import Notes
from wearcore.ranges import InstanceNumbers, check_ranges, latest_safe_time
from wearcore.tools import Tools, check_mounted, checked_copies

# The due date of a job that has none.
NEVER = 1e100
# The first is the default.
OBJECTIVES = ("tardiness", "late-jobs", "completion", "makespan")
# A machine is by default free at once, as good as new, and never serviced.
MACHINE_DEFAULTS = {"ready": 0.0, "performance": 1.0, "service": np.inf}

# The constructor's arguments, grouped by how they are stored.
_JOB_ARRAYS = ("processing", "wear", "due", "weights", "release")
_MACHINE_ARRAYS = (*MACHINE_DEFAULTS, "min_performance")
_ARRAYS = (*_JOB_ARRAYS, *_MACHINE_ARRAYS)
_TUPLES = ("jobs", "machines", "family", "changeover", "set_up_for", "downtime", "tool", "mounted")


def checked_objective(given: object) -> str:
    """Return the name of an objective in lower case, or raise ``InputError`` if it is unknown."""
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
    """Jobs to schedule on unrelated parallel machines that wear as they work.

    Each machine has a performance level, which is 1 when it is new. A job takes its base time
    divided by the level, and then multiplies the level by ``1 - wear``.

    An instance is immutable, and ``replace`` makes a changed copy. Each argument is kept as an
    attribute of the same name, with numbers in read-only numpy arrays. Two more attributes are
    derived for the solvers: ``changeovers`` and ``tools`` hold those data by index.

    Args:
        processing: Base times, which jobs take on a machine at full performance, with a row for
            each job and a column for each machine. ``None`` or ``inf`` means that the job cannot
            run on that machine.
        wear: The fraction of its performance that the machine loses by running the job, in
            [0, 1): a table like ``processing``, or one number for all. ``None`` means no wear.
        due: Due dates. A negative one is already late. For ``completion`` and ``makespan``, any
            or all of them may be ``None``.
        weights: How much each job counts in the objective, such as the cost of one time unit of
            its tardiness. 1 by default.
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

    Raises:
        InputError: If an argument has the wrong shape, or a value is out of range.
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
        times = _base_times(processing, eligible)
        num_jobs, num_machines = times.shape
        can_run = times != np.inf
        if wear is None or np.isscalar(wear):
            wear = np.full(times.shape, 0.0 if wear is None else wear)
        if weights is None:
            weights = np.ones(num_jobs)
        objective = checked_objective(objective)
        numbers = InstanceNumbers(
            processing=times,
            wear=np.where(can_run, with_shape("wear", wear, times.shape), 0.0),
            due=_due_dates(due, num_jobs, objective),
            weights=with_shape("weights", weights, (num_jobs,)),
            eligible=can_run,
            release=one_for_each("release", release, num_jobs, 0.0),
            ready=one_for_each("ready", ready, num_machines, 0.0),
            performance=one_for_each("performance", performance, num_machines, 1.0),
            service=one_for_each("service", service, num_machines, np.inf),
            min_performance=one_for_each("min_performance", min_performance, num_machines, 0.0),
            jobs=unique_names("job", jobs, num_jobs, prefix=""),
            machines=unique_names("machine", machines, num_machines, prefix="M"),
        )
        make_read_only(*(value for value in numbers if isinstance(value, np.ndarray)))
        check_ranges(numbers)
        self._store(**numbers._asdict(), objective=objective, notes=notes or Notes())
        self._set_changeovers(family, set_up_for, changeover)
        self._set_downtime(downtime)
        self._set_tools(tool, copies, mounted)

    @property
    def num_jobs(self) -> int:
        """The number of jobs."""
        return len(self.jobs)

    @property
    def num_machines(self) -> int:
        """The number of machines."""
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
        """Whether any machine starts out busy or worn, or can be serviced."""
        return bool(self.ready.any() or (self.performance < 1).any() or self.has_services)

    @property
    def is_plain(self) -> bool:
        """Whether the instance uses none of the optional constraints, ``release`` to ``tool``."""
        return self._version_for_constraints == 1

    @property
    def format_version(self) -> int:
        """The oldest version of the file formats that can hold this instance and its schedules.

        Files state it, so that an older release refuses a file that it would misread.
        """
        return self._version_for_constraints if self.objective == OBJECTIVES[0] else 4

    @property
    def _version_for_constraints(self) -> int:
        """The oldest version of the file formats that has all the constraints in use here."""
        if self.tool:
            return 4
        if self.family or any(self.set_up_for + self.downtime) or self.min_performance.any():
            return 3
        return 2 if self.release.any() or self.has_machine_data else 1

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy in which the given arguments of the constructor are changed."""
        arguments = self._arguments()
        if any(self.changeover):
            # Passing the tables spares the copy from checking and tabulating the rules again.
            arguments["changeover"] = self.changeovers
        if self.copies and "tool" in changes:
            # A count of copies is refused for a tool that no job needs, so such counts are dropped.
            tool = changes["tool"] = as_list_if_series(changes["tool"])
            kept = set(map(str, tool)) if isinstance(tool, list) else set()
            arguments["copies"] = {name: self.copies[name] for name in self.copies if name in kept}
        return Instance(**(arguments | changes))

    def with_objective(self, objective: str | None) -> "Instance":
        """Return the instance with this objective, or as it is if ``objective`` is ``None``.

        Raises ``InputError`` if the objective is unknown, or needs due dates and there are none.
        """
        name = self.objective if objective is None else checked_objective(objective)
        # An instance that was made for tardiness may state that no job is ever due.
        stays_tardiness = name == self.objective == OBJECTIVES[0]
        if needs_due_dates(name) and not self.has_due_dates and not stays_tardiness:
            raise missing_due_dates(name)
        return self if name == self.objective else self.replace(objective=name)

    def without_tools(self) -> "Instance":
        """Return the same instance, except that no job needs a tool.

        Tools only delay jobs, so a lower bound for the result holds for this instance too.
        """
        if not self.tool:
            return self
        # The other data is already checked and read-only, so the copy shares it.
        relaxed = object.__new__(Instance)
        vars(relaxed).update(vars(self))
        relaxed._set_tools(tool=None, copies=None, mounted=None)
        return relaxed

    def subset(self, jobs: Iterable[int], **changes: Any) -> "Instance":
        """Return a copy with only the jobs of these indices, in this order.

        ``changes`` are further arguments of the constructor to change, as in ``replace``.
        """
        kept = list(jobs)
        arrays = {name: getattr(self, name)[kept] for name in _JOB_ARRAYS}
        names = {
            "jobs": [self.jobs[job] for job in kept],
            "family": self.family and [self.family[job] for job in kept],
            "tool": self.tool and [self.tool[job] for job in kept],
        }
        return self.replace(**(arrays | names | changes))

    def on_machines(self, machines: Iterable[int]) -> "Instance":
        """Return a copy with only the machines of these indices, in this order."""
        kept = list(machines)
        if kept == list(range(self.num_machines)):
            return self
        by_machine = (*_MACHINE_ARRAYS, "machines", "set_up_for", "downtime", "mounted")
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
        """Return the arguments from which the constructor would make this instance again."""
        names = (*_ARRAYS, *_TUPLES, "copies", "objective", "notes")
        given = {name: getattr(self, name) for name in names}
        # As None, an unused argument still fits if ``replace`` changes the number of machines.
        optional = ("changeover", "set_up_for", "downtime", "min_performance", "mounted")
        return given | {name: None for name in optional if not any(given[name])}

    def _store(self, **attributes: object) -> None:
        """Set attributes during construction, which the frozen class would otherwise forbid."""
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def _set_changeovers(self, family: Any, set_up_for: Any, changeover: Any) -> None:
        """Check and store the families and the changeover rules, with their tables.

        ``changeover`` may be another instance's ``Changeovers``, which is reused if it still fits.
        """
        families = optional_names("family", family, self.num_jobs)
        self._store(
            family=families if any(families) else None,
            set_up_for=optional_names("set_up_for", set_up_for, self.num_machines),
        )
        tables = changeover if isinstance(changeover, Changeovers) else None
        limit = latest_safe_time(self.weights) / self.num_jobs
        rules = checked_rules(changeover if tables is None else tables.rules, self.machines, limit)
        rules = without_wildcards(rules, self.family or (), self.set_up_for)
        self._store(changeover=tuple(rule.stated for rule in rules))
        if tables is None or not tables.fits(self, rules):
            tables = Changeovers(self, rules)
        self._store(changeovers=tables)

    def _set_downtime(self, given: Iterable[Any] | None) -> None:
        """Check and store each machine's downtime, sorted and with overlapping spans merged."""
        latest = latest_safe_time(self.weights)
        downtime = []
        for machine, spans in enumerate(as_entries("downtime", given, self.num_machines)):
            try:
                downtime.append(checked_spans(spans, latest))
            except InputError as error:
                cause = f"machine {self.machines[machine]!r}: {error}"
                raise MachineError(cause, "downtime", machine) from None
        self._store(downtime=tuple(downtime))

    def _set_tools(self, tool: Any, copies: Any, mounted: Any) -> None:
        """Check and store the data on tools. A mounted tool that no job needs is dropped."""
        needed = optional_names("tool", tool, self.num_jobs)
        counts = checked_copies(copies, needed)
        stated = optional_names("mounted", mounted, self.num_machines)
        held = tuple(name if name and name in needed else None for name in stated)
        check_mounted(held, counts, self.machines)
        self._store(
            tool=needed if any(needed) else None,
            copies=counts,
            mounted=held,
            tools=Tools(needed, held, counts),
        )


def _base_times(processing: ArrayLike, eligible: ArrayLike | None) -> Floats:
    """Return the table of times by job and machine, with ``inf`` where a job cannot run."""
    times = as_floats("processing", processing, missing=np.inf)
    if times.ndim != 2 or 0 in times.shape:
        raise InputError(
            "processing must be a table with a row for each job and a column for each "
            f"machine, and at least one of each; its shape is {times.shape}"
        )
    check_size(*times.shape)
    if eligible is not None:
        times[with_shape("eligible", eligible, times.shape) == 0] = np.inf
    return times


def _due_dates(given: ArrayLike | None, count: int, objective: str) -> Floats:
    """Return the due dates. If the objective can do without them, a missing one is ``NEVER``."""
    if needs_due_dates(objective):
        if given is None:
            raise missing_due_dates(objective)
        return with_shape("due", given, (count,))
    if given is None:
        return np.full(count, NEVER)
    return with_shape("due", as_floats("due", given, missing=NEVER), (count,))

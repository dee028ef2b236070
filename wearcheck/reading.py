"""Reading a certificate's file, and refusing any claim that the format does not allow.

The *claim* is all of the file but its proof: the instance, the schedule and the lower bound. Its
numbers become exact fractions. A malformed file raises ``NotACertificate``, and a well-formed
schedule that is impossible raises ``Unproved``. A parameter named ``key`` is the JSON key that the
value came from, for the error message.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import json
import re
import zlib
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from wearcheck.claim import Changeovers, Instance, Pause, Schedule, Task
from wearcheck.limits import Budget, NotACertificate, require
from wearcheck.objective import OBJECTIVES

NEWEST_VERSION = 3
MOST_JOBS = 2**13
MOST_MACHINES = 2**9

_CERTIFICATE_KEYS = {"format_version", "instance", "schedule", "services", "lower_bound", "proof"}
_INSTANCE_KEYS = {"format_version", "jobs", "machines", "due", "weights", "processing", "wear"}
# The version of the instance's format in which each optional key began.
_OPTIONAL_SINCE = {
    "release": 2,
    "ready": 2,
    "performance": 2,
    "service": 2,
    "min_performance": 3,
    "family": 3,
    "changeover": 3,
    "set_up_for": 3,
    "downtime": 3,
}
_FRACTION = re.compile(r"-?[0-9]{1,400}/[1-9][0-9]{0,399}")
_MOST_DIGITS = 400  # of a decimal, and also the most that its exponent may be
_GZIP_MARK = b"\x1f\x8b"
_GZIP_WINDOW = 31  # zlib's code for a gzip header and the largest window
# These estimate the memory that parsing takes.
_BYTES_A_FILE_BYTE = 64
_BYTES_A_JOB_AND_MACHINE = 500

Entry = TypeVar("Entry")


def read_certificate(path: Path, budget: Budget) -> dict[str, Any]:
    """Return the file's JSON object, with its keys checked and every decimal kept as written.

    The optional keys ``objective`` and ``fixed`` are given their defaults.
    """
    # The memory limit may be infinite, so it is cut to 100 GB.
    most_bytes = int(min(budget.megabytes, 1e5) * 1e6 / _BYTES_A_FILE_BYTE)
    try:
        text = _read_bytes(path, most_bytes)
        certificate = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except (OSError, ValueError, ArithmeticError, RecursionError, zlib.error) as error:
        raise NotACertificate(str(error)) from None
    _check_version("it", certificate, NEWEST_VERSION)
    _check_keys("it", certificate, _CERTIFICATE_KEYS, optional={"fixed", "objective"})
    if "objective" in certificate:
        _expect(certificate["format_version"] >= 3, "an objective needs format_version 3")
    objective = certificate.setdefault("objective", "tardiness")
    _expect(type(objective) is str and objective in OBJECTIVES, "its objective is unknown")
    fixed = certificate.setdefault("fixed", {"schedule": {}, "services": {}})
    _check_keys("its fixed part", fixed, {"schedule", "services"}, optional=set())
    return dict(certificate)


def _read_bytes(path: Path, most_bytes: int) -> bytes:
    """Return the file's content, unpacked if it is gzipped. Refuse more than ``most_bytes``."""
    with path.open("rb") as file:
        data = file.read(most_bytes + 1)
    if data.startswith(_GZIP_MARK) and len(data) <= most_bytes:
        stream = zlib.decompressobj(wbits=_GZIP_WINDOW)
        data = stream.decompress(data, most_bytes + 1)
        if len(data) <= most_bytes:
            _expect(stream.eof and not stream.unused_data, "it is damaged")
    _expect(len(data) <= most_bytes, f"it is over {most_bytes:,} bytes: raise the memory limit")
    return data


def parse_number(value: Any, key: str, version: int) -> Fraction:
    """Return the exact value of a number under this key, in a certificate of this version."""
    if type(value) is str and _FRACTION.fullmatch(value):
        _expect(version >= 2, f"{key} holds a fraction, which needs format_version 2")
        return Fraction(value)
    _expect(type(value) in (int, Decimal), f"{key} must hold finite numbers")
    _, digits, exponent = Decimal(value).as_tuple()
    _expect(max(len(digits), abs(int(exponent))) <= _MOST_DIGITS, f"{key} has too many digits")
    return Fraction(value)


def parse_instance(data: Any, version: int, budget: Budget) -> Instance:
    """Return the instance of a certificate of this version, with defaults for what it omits."""
    _check_version("the instance", data, newest=max(_OPTIONAL_SINCE.values()))
    _check_keys("the instance", data, _INSTANCE_KEYS, optional=set(_OPTIONAL_SINCE))
    for key, since in _OPTIONAL_SINCE.items():
        if key in data:
            fault = f"the instance has {key}, which needs its format_version to be {since} or more"
            _expect(data["format_version"] >= since, fault)
    instance = _InstanceParser(data, version, budget).parse()
    _check_ranges(instance)
    for times, wear in zip(instance.processing, data["wear"], strict=True):
        is_given = (
            time is None or loss is not None for time, loss in zip(times, wear, strict=True)
        )
        _expect(all(is_given), "wear may be null only where the time is null")
    return instance


class _InstanceParser:
    """Checks the shape and type of each field of an instance, and converts it."""

    def __init__(self, data: dict[str, Any], version: int, budget: Budget) -> None:
        """Parse the names, which give all other fields their shapes. ``version`` is the file's."""
        self._data = data
        self._version = version
        self._budget = budget
        self._jobs = _parse_names(data["jobs"], "jobs", MOST_JOBS)
        self._machines = _parse_names(data["machines"], "machines", MOST_MACHINES)

    def parse(self) -> Instance:
        """Return the instance, whose values are yet to be checked for their ranges."""
        self._budget.enforce(
            memory=_BYTES_A_JOB_AND_MACHINE * len(self._jobs) * len(self._machines)
        )
        return Instance(
            jobs=self._jobs,
            machines=self._machines,
            due=self._by_job("due", self._number),
            weights=self._by_job("weights", self._number),
            release=self._by_job("release", self._number, default=0),
            family=self._by_job("family", _parse_family),
            processing=self._by_job("processing", self._row_of_times),
            wear=self._by_job("wear", self._row_of_wear),
            ready=self._by_machine("ready", self._number, default=0),
            performance=self._by_machine("performance", self._number, default=1),
            service=self._by_machine("service", self._number_or_none),
            min_performance=self._by_machine("min_performance", self._number, default=0),
            set_up_for=self._by_machine("set_up_for", _parse_family),
            changeover=self._all_changeovers(),
            downtime=self._by_machine("downtime", self._pauses, default=[]),
        )

    def _by_job(
        self, key: str, parse: Callable[[Any, str], Entry], default: Any = None
    ) -> list[Entry]:
        """Return the parsed list under this key, or else ``default`` for each job."""
        count = len(self._jobs)
        return self._list(self._data.get(key, [default] * count), key, count, parse)

    def _by_machine(
        self, key: str, parse: Callable[[Any, str], Entry], default: Any = None
    ) -> list[Entry]:
        """Return the parsed list under this key, or else ``default`` for each machine."""
        count = len(self._machines)
        return self._list(self._data.get(key, [default] * count), key, count, parse)

    def _list(
        self, values: Any, key: str, count: int, parse: Callable[[Any, str], Entry]
    ) -> list[Entry]:
        """Return the parsed entries of a list, which must have exactly ``count`` of them."""
        self._budget.enforce()
        _expect(type(values) is list and len(values) == count, f"{key} has the wrong shape")
        return [parse(value, key) for value in values]

    def _number(self, value: Any, key: str) -> Fraction:
        """Return the exact value of a number."""
        return parse_number(value, key, self._version)

    def _number_or_none(self, value: Any, key: str) -> Fraction | None:
        """Return the exact value of a number, or None for null."""
        return None if value is None else self._number(value, key)

    def _row_of_times(self, row: Any, key: str) -> list[Fraction | None]:
        """Return a job's base time on each machine."""
        return self._list(row, key, len(self._machines), self._number_or_none)

    def _row_of_wear(self, row: Any, key: str) -> list[Fraction]:
        """Return a job's wear on each machine, with 0 for null."""
        wear = self._list(row, key, len(self._machines), self._number_or_none)
        return [Fraction(0) if loss is None else loss for loss in wear]

    def _pauses(self, spans: Any, key: str) -> list[Pause]:
        """Return one machine's downtime, whose spans must be in order and must not overlap."""
        _expect(type(spans) is list, f"{key} has the wrong shape")
        pauses = []
        previous_end = Fraction(0)
        for span in spans:
            begin, end = self._list(span, key, 2, self._number)
            _expect(previous_end <= begin <= end, f"{key} must be in order, from 0")
            pauses.append((begin, end))
            previous_end = end
        return pauses

    def _all_changeovers(self) -> list[Changeovers]:
        """Return each machine's changeovers, which the file may give once for them all."""
        given = self._data.get("changeover", 0)
        if type(given) is list:
            return self._by_machine("changeover", self._changeovers)
        return [self._changeovers(given, "changeover")] * len(self._machines)

    def _changeovers(self, given: Any, key: str) -> Changeovers:
        """Return the changeovers that one number, or a table ``{from: {to: time}}``, gives."""
        pairs = {}
        any_change = Fraction(0)
        if type(given) is dict:
            for before, row in given.items():
                self._budget.enforce()
                _expect(type(row) is dict, f"{key} has the wrong shape")
                for after, time in row.items():
                    pairs[before, after] = self._number(time, key)
        else:
            any_change = self._number(given, key)
        _expect(min([any_change, *pairs.values()]) >= 0, f"{key} must not be negative")
        return Changeovers(pairs, any_change)


def _check_ranges(instance: Instance) -> None:
    """Refuse the values for which the rules of a proof have not been argued."""
    wear = [loss for row in instance.wear for loss in row]
    never_negative = {
        "weights": instance.weights,
        "ready": instance.ready,
        "service": [time for time in instance.service if time is not None],
        "min_performance": instance.min_performance,
        "processing": [time for row in instance.processing for time in row if time is not None],
        "wear": wear,
    }
    for key, values in never_negative.items():
        _expect(all(value >= 0 for value in values), f"{key} must not be negative")
    _expect(all(loss < 1 for loss in wear), "wear must be below 1")
    _expect(all(0 < level <= 1 for level in instance.performance), "performance must be in (0, 1]")
    for least, service in zip(instance.min_performance, instance.service, strict=True):
        _expect(least <= 1, "min_performance must be at most 1")
        _expect(least == 0 or service is not None, "min_performance needs a service time")
    if instance.has_changeovers:
        _expect(None not in instance.family, "a job has no family")


def parse_schedule(instance: Instance, data: dict[str, Any]) -> Schedule:
    """Return the schedule of an object with ``schedule`` and ``services``. It may omit jobs."""
    sequences = _jobs_by_machine(instance, data["schedule"], "schedule")
    services = _jobs_by_machine(instance, data["services"], "services")
    schedule = []
    for name, jobs, serviced_jobs in zip(instance.machines, sequences, services, strict=True):
        serviced = set(serviced_jobs)
        require(serviced <= set(jobs), f"{name!a:.60} has an impossible job or service")
        schedule.append([Task(job, job in serviced) for job in jobs])
    return schedule


def _jobs_by_machine(instance: Instance, names: Any, key: str) -> list[list[int]]:
    """Return the indices of the jobs that an object lists under each machine's name."""
    is_mapping = type(names) is dict and all(type(jobs) is list for jobs in names.values())
    _expect(is_mapping, f"{key} must map machines to lists of jobs")
    index = {name: job for job, name in enumerate(instance.jobs)}
    listed = [name for jobs in names.values() for name in jobs]
    known = {name for name in listed if type(name) is str and name in index}
    require(
        len(known) == len(listed) and names.keys() <= set(instance.machines),
        f"{key} names a job twice, or a job or a machine that is unknown",
    )
    return [[index[name] for name in names.get(machine, [])] for machine in instance.machines]


def _parse_names(names: Any, key: str, most: int) -> list[str]:
    """Return the names of the jobs or of the machines."""
    fault = f"{key} must be a list of 1 to {most:,} different names"
    _expect(type(names) is list and all(map(_is_name, names)), fault)
    _expect(0 < len(set(names)) == len(names) <= most, fault)
    return list(names)


def _parse_family(name: Any, key: str) -> str | None:
    """Return the name of a family, or None for null."""
    _expect(name is None or _is_name(name), f"{key} must hold names or null")
    return None if name is None else str(name)


def _is_name(value: Any) -> bool:
    """Return whether this is a string that is not blank, which a reader could take for no name."""
    return type(value) is str and bool(value.strip())


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the members of a JSON object as a dict, and refuse a key that is repeated."""
    members = dict(pairs)
    _expect(len(members) == len(pairs), "an object has the same key twice")
    return members


def _check_version(what: str, data: Any, newest: int) -> None:
    """Refuse an object whose format version is unknown. ``what`` names it in the message.

    This comes before the check of its keys, so that the keys of a later format are not taken for a
    fault.
    """
    if type(data) is dict and "format_version" in data:
        version = data["format_version"]
        is_known = type(version) is int and 1 <= version <= newest
        _expect(is_known, f"{what} has a format_version that needs a newer checker")


def _check_keys(what: str, data: Any, needed: set[str], optional: set[str]) -> None:
    """Refuse a missing key, and an unknown one, which could change the problem for a reader."""
    _expect(type(data) is dict, f"{what} is not a JSON object")
    missing = sorted(needed - data.keys())
    _expect(not missing, f"{what} lacks the keys {missing}")
    unknown = sorted(data.keys() - needed - optional)
    _expect(not unknown, f"{what} has the unknown keys {unknown!a:.200}")


def _expect(condition: bool, fault: str) -> None:
    """Raise ``NotACertificate`` with the fault unless the condition holds."""
    if not condition:
        raise NotACertificate(fault)

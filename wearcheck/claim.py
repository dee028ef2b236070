"""Reading a certificate's claim, and costing its schedule. All numbers are exact fractions."""

import json
import math
import zlib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from wearcheck.limits import Budget, NotACertificate, Unproved

Instance = SimpleNamespace  # with the keys of its JSON, and arrays of fractions as values
# For each machine, its jobs in order, each with whether a service comes just before it.
Schedule = list[list[tuple[int, bool]]]

AXES = {
    **dict.fromkeys(("due", "weights", "release"), ("jobs",)),
    **dict.fromkeys(("ready", "performance", "service", "min_performance"), ("machines",)),
    **dict.fromkeys(("processing", "wear"), ("jobs", "machines")),
}
_KEYS = {"format_version", "instance", "schedule", "services", "lower_bound", "proof"}
_DEFAULTS = {"release": 0, "ready": 0, "performance": 1, "service": None, "min_performance": 0}
LISTS = {"family": "jobs", **dict.fromkeys(("set_up_for", "downtime", "changeover"), "machines")}
_NULLS = {"processing": math.inf, "wear": 0, "service": math.inf}
_MOST = {"jobs": 2**13, "machines": 2**9}


def read_certificate(path: Path, budget: Budget) -> Any:
    most = int(min(budget.megabytes, 1e5) * 1e6 / 64)  # Parsing takes up to 64 bytes a byte.
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
        if data.startswith(b"\x1f\x8b") and len(data) <= most:
            data = (stream := zlib.decompressobj(31)).decompress(data, most + 1)
            _require(len(data) > most or (stream.eof and not stream.unused_data), "it is damaged")
        _require(len(data) <= most, f"it is over {most:,} bytes: raise the memory limit")
        certificate = json.loads(data, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except (OSError, ValueError, ArithmeticError, RecursionError, zlib.error) as error:
        raise NotACertificate(str(error)) from None
    _check_keys("it", certificate, _KEYS, {"fixed"}, newest=1)
    fixed = certificate.setdefault("fixed", {"schedule": {}, "services": {}})
    _check_keys("its fixed part", fixed, {"schedule", "services"}, set(), newest=1)
    return certificate


def parse_instance(data: Any, budget: Budget) -> Instance:
    needed = {"format_version", *_MOST, *AXES} - _DEFAULTS.keys()
    _check_keys("the instance", data, needed, {*_DEFAULTS, *LISTS}, newest=3)
    for key, most in _MOST.items():
        valid = isinstance(data[key], list) and all(type(name) is str for name in data[key])
        valid = valid and 0 < len(set(data[key])) == len(data[key]) <= most
        _require(valid, f"{key} must be a list of 1 to {most:,} different names")

    def numbers(key: str, value: Any, shape: tuple[int, ...]) -> Any:
        if not shape:
            return _NULLS[key] if value is None and key in _NULLS else number(value, key)
        budget.spend()
        _require(isinstance(value, list) and len(value) == shape[0], f"{key} has the wrong shape")
        return np.array([numbers(key, part, shape[1:]) for part in value], object)

    budget.spend(500 * len(data["jobs"]) * len(data["machines"]))
    found = Instance(jobs=data["jobs"], machines=data["machines"])
    for key, axes in AXES.items():
        shape = tuple(len(data[axis]) for axis in axes)
        setattr(found, key, numbers(key, data.get(key, [_DEFAULTS.get(key)] * shape[0]), shape))
    for key in "weights", "ready", "service", "processing", "wear":
        _require((getattr(found, key) >= 0).all(), f"{key} must not be negative")
    _require((found.wear < 1).all(), "wear must be below 1")
    _require(all(0 < level <= 1 for level in found.performance), "performance must be in (0, 1]")
    _require((found.min_performance <= 1).all(), "min_performance must be at most 1")
    for key, axis in LISTS.items():
        given, count = data.get(key), len(data[axis])
        is_shared = given is None or (key == "changeover" and not isinstance(given, list))
        entries = [_rule(given) if key == "changeover" else None] * count if is_shared else given
        _require(isinstance(entries, list) and len(entries) == count, f"{key} has the wrong shape")
        setattr(
            found, key, [*map(_rule, given)] if key == "changeover" and not is_shared else entries
        )
    names = found.family + found.set_up_for
    _require(all(name is None or type(name) is str for name in names), "a family must be a name")
    _require(None not in found.family or not any(found.changeover), "a job has no family")
    for k, spans in enumerate(found.downtime):
        ends = numbers("downtime", spans or [], (len(spans) if type(spans) is list else 0, 2))
        _require(all(np.diff(ends.ravel(), prepend=0) >= 0), "downtime must be in order, from 0")
        found.downtime[k] = ends.reshape(-1, 2)
    return found


def _rule(given: Any) -> dict[Any, Fraction]:
    """A time for each pair of families, or under None, for any change."""
    pairs: dict[Any, Any] = {None: given} if given else {}
    if isinstance(given, dict):
        _require(all(type(row) is dict for row in given.values()), "changeover has the wrong shape")
        pairs = {(a, b): time for a, row in given.items() for b, time in row.items()}
    times = {pair: number(time, "changeover") for pair, time in pairs.items()}
    _require(min(times.values(), default=0) >= 0, "changeover must not be negative")
    return times


def changeover(rule: Any, before: str | None, after: str | None) -> Any:
    """None if the rule lacks that pair."""
    return rule.get((before, after), 0 if not rule or before in (None, after) else rule.get(None))


def number(value: Any, what: str) -> Fraction:
    _require(type(value) in (int, Decimal), f"{what} must hold finite numbers")
    _, digits, exponent = Decimal(value).as_tuple()
    _require(len(digits) <= 400 and abs(int(exponent)) <= 400, f"{what} has too many digits")
    return Fraction(value)


def parse_schedule(instance: Instance, data: Any) -> Schedule:
    """From an object with ``schedule`` and ``services``. It may leave jobs out."""
    index, parts = {name: job for job, name in enumerate(instance.jobs)}, []
    for key in "schedule", "services":
        valid = type(data[key]) is dict and all(type(jobs) is list for jobs in data[key].values())
        _require(valid, f"{key} must map machines to lists of jobs")
        listed = [job for jobs in data[key].values() for job in jobs]
        known = {job for job in listed if type(job) is str and job in index}
        if len(known) < len(listed) or not data[key].keys() <= set(instance.machines):
            raise Unproved(f"{key} names a job twice, or a job or a machine that is unknown")
        parts.append([[index[job] for job in data[key].get(k, [])] for k in instance.machines])

    for machine, (jobs, serviced) in enumerate(zip(*parts, strict=True)):
        possible = jobs if instance.service[machine] < math.inf else []
        if math.inf in instance.processing[jobs, machine] or set(serviced) - set(possible):
            raise Unproved(f"{instance.machines[machine]!a:.60} has an impossible job or service")
    return [[(job, job in serviced) for job in jobs] for jobs, serviced in zip(*parts, strict=True)]


def evaluate(instance: Instance, schedule: Schedule, budget: Budget) -> tuple[Fraction, Instance]:
    """The cost, and the instance with its machines as the schedule leaves them."""
    cost, time, level = Fraction(0), instance.ready.copy(), instance.performance.copy()
    family = list(instance.set_up_for)
    for k, (sequence, down) in enumerate(zip(schedule, instance.downtime, strict=True)):
        for job, serviced in sequence:
            budget.spend()
            before = changeover(instance.changeover[k], family[k], instance.family[job])
            level[k], family[k] = Fraction(1) if serviced else level[k], instance.family[job]
            if before is None or level[k] < instance.min_performance[k]:
                raise Unproved(f"{instance.jobs[job]!a:.60} lacks a changeover time, or a service")
            before += instance.service[k] if serviced else 0
            start = max(_after_work(down, time[k], before), instance.release[job])
            time[k] = _after_work(down, start, instance.processing[job, k] / level[k])
            level[k] *= 1 - instance.wear[job, k]
            cost += instance.weights[job] * max(0, time[k] - instance.due[job])
    left = {"ready": time, "performance": level, "set_up_for": family}
    return cost, Instance(**vars(instance) | left)


def _after_work(downtime: Any, time: Fraction, work: Fraction) -> Fraction:
    for begin, end in downtime:
        if work > 0 and time < end and time + work > begin:
            time, work = end, work - max(0, begin - time)
    return time + work


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    _require(len(dict(pairs)) == len(pairs), "an object has the same key twice")
    return dict(pairs)


def _check_keys(what: str, data: Any, needed: set[str], optional: set[str], newest: int) -> None:
    """A key that we passed over could change the problem in the reader's eyes."""
    _require(isinstance(data, dict), f"{what} is not a JSON object")
    known = type(version := data.get("format_version", 1)) is int and 1 <= version <= newest
    _require(known, f"{what} has a format_version that needs a newer checker")
    _require(needed <= data.keys(), f"{what} lacks the keys {sorted(needed - data.keys())}")
    unknown = sorted(data.keys() - needed - optional)
    _require(not unknown, f"{what} has the unknown keys {unknown!a:.200}")


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise NotACertificate(fault)

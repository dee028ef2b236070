"""Parsing JSON strictly, and reading an instance from it.

JSON gives an instance in one of two shapes. Ours is an object of arrays, such as ``processing`` and
``due``. The other has an object, or *record*, for each job, and is turned into a table. A ``path``
such as ``processing[2][0]`` names a value in an error, and ``name`` is the file's.
"""

import json
import math
import re
from collections import Counter
from typing import Any, NamedTuple

from wearcore.errors import CellError, InputError, MachineError, SizeError
from wearcore.instance import (
    MACHINE_DEFAULTS,
    NEVER,
    Instance,
    checked_objective,
    missing_due_dates,
    needs_due_dates,
)
from wearcore.limits import check_size
from wearcore.notes import Warned
from wearfiles.cells.numerals import has_percent, reading
from wearfiles.cells.rows import MAX_CELLS, Notify, Row, Sheet, check_extent, listed, shown
from wearfiles.cells.source import Source
from wearfiles.tables.hints import Hints
from wearfiles.tables.versions import check_version
from wearfiles.tables.vocabulary import CHANGEOVER_NAME, ROLES, key, resembles

_SHAPES = "JSON is an object with the lists 'processing' and 'due', or has an object for each job"
_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')
# The instance checks these itself.
_PASSED_ON_KEYS = ("family", "changeover", "set_up_for", "downtime", "tool", "copies", "mounted")
_KEYS = (
    *("format_version", "jobs", "machines", "due", "weights", "processing", "wear", "eligible"),
    *("release", *MACHINE_DEFAULTS, "min_performance", *_PASSED_ON_KEYS, "objective"),
)


class _Kind(NamedTuple):
    """How the numbers under one key are read."""

    null: float = math.nan  # what null stands for
    is_share: bool = False  # whether it may be written as a percentage
    is_boolean: bool = False


def is_json(source: Source, text: str) -> bool:
    """Return whether the file is meant as JSON, by its first characters or by its name."""
    return bool(_OPENING.match(text)) or source.name.lower().endswith(".json")


def parse_json(name: str, text: str) -> Any:
    """Return the parsed text. Refuse too much data, a repeated key or an unknown format version."""

    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Return an object's members, and refuse a key that would hide an earlier one."""
        if len(members := dict(pairs)) < len(pairs):
            twice = Counter(label for label, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name}: the key {shown(twice)} appears twice; keep one")
        return members

    if text.count(",") + 4 * (text.count("[") + text.count("{")) > MAX_CELLS:
        raise SizeError(f"{name} passes the limit of {MAX_CELLS:,} values")
    try:
        data = json.loads(text, object_pairs_hook=without_duplicates)
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        near = shown(" ".join(text[max(0, error.pos - 15) : error.pos + 25].split()))
        cure = "JSON allows no comments, code fences or commas after a last item"
        raise InputError(f"{place}: invalid JSON near {near} ({error.msg}); {cure}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{name}: the JSON nests too deeply, or has too long a number") from None
    for label, value in data.items() if isinstance(data, dict) else ():
        if key(label) == "formatversion":
            check_version(name, value)
    return data


def records_sheet(name: str, records: Any) -> Sheet:
    """Return a list of records as a sheet, whose header is row 0."""
    if (
        not records
        or not isinstance(records, list)
        or not all(isinstance(record, dict) for record in records)
    ):
        raise InputError(f"{name}: a JSON list must hold an object for each job, or each row")
    records = list(map(_flattened, records))
    header = list(dict.fromkeys(label for record in records for label in record))
    check_extent(name, len(records), len(header), len(records) * len(header))
    rows = [Row(0, [_text(name, label) for label in header])]
    for number, record in enumerate(records, 1):
        values = ("" if record.get(label) is None else record[label] for label in header)
        cells = [v if type(v) is float and math.isfinite(v) else _text(name, v) for v in values]
        rows.append(Row(number, cells))
    return Sheet(name, iter(rows))


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Return the record with a key such as ``p_M1`` for each time, wear or setup by machine."""
    flat: dict[str, Any] = {}
    for label, value in record.items():
        prefix = {"time": "p", "wear": "e", "setup": "setup"}.get(ROLES.get(key(label), ""))
        if prefix and isinstance(value, dict):
            flat |= {f"{prefix}_{machine}": each for machine, each in value.items()}
        else:
            flat[label] = value
    return flat


def lists_jobs(data: Any) -> bool:
    """Return whether this is an object whose ``jobs`` are records."""
    jobs = data.get("jobs") if isinstance(data, dict) and "processing" not in data else None
    return isinstance(jobs, list) and any(isinstance(job, dict) for job in jobs)


def note_ignored_keys(name: str, ignored: dict[str, Any], notify: Notify) -> None:
    """Say that these keys are ignored, or warn if they hold data. Refuse any for changeovers."""
    for label in ignored:
        if CHANGEOVER_NAME.search(key(label)):
            cure = "changeovers go under 'changeover', as one time or as {from: {to: time}}"
            raise InputError(f"{name}: unknown key {shown(label)}; {cure}")
    if ignored:
        notice = f"{name}: ignored the {'keys' if len(ignored) > 1 else 'key'} {listed(ignored)}"
        holds_data = any(isinstance(value, list | dict) for value in ignored.values())
        notify(Warned(notice) if holds_data else notice)


def stated_objective(name: str, fields: dict[str, Any]) -> str | None:
    """Return the objective that a JSON object names, if it names one."""
    try:
        return None if fields.get("objective") is None else checked_objective(fields["objective"])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def instance_from_json(name: str, data: Any, hints: Hints, notify: Notify) -> Instance:
    """Return the instance that an object of arrays gives."""
    fields = _fields(name, data, notify)
    own = stated_objective(name, fields)
    objective = hints.objective_for(own)
    if needs_due_dates(objective) and fields.get("due") is None:
        cure = "the objectives completion and makespan need none"
        raise InputError(f"{name}: the key 'due' is missing; {_SHAPES}; {cure}")
    try:
        instance = Instance(**_arguments(fields, objective), objective=objective)
        if needs_due_dates(objective) and not instance.has_due_dates and own is not None:
            raise missing_due_dates(objective)
        return instance
    except MachineError as error:
        raise InputError(f"{name}, {error.field}[{error.machine}]: {error}") from None
    except CellError as error:
        label = {"job": "jobs", "weight": "weights"}.get(error.field, error.field)
        indices = "".join(f"[{i}]" for i in (error.job, error.machine) if i is not None)
        raise InputError(f"{name}, {label}{indices}: {error}") from None
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _arguments(fields: dict[str, Any], objective: str) -> dict[str, Any]:
    """Return the arguments of ``Instance``, with each array checked for its shape and numbers."""
    given = {label: value for label, value in fields.items() if value is not None}
    rows = _list("processing", given["processing"])
    num_jobs = len(rows)
    num_machines = len(_list("processing[0]", rows[0])) if rows else 0
    check_size(num_jobs, num_machines)
    shape = num_jobs, num_machines
    arguments: dict[str, Any] = {
        "processing": _matrix("processing", rows, shape, _Kind(null=math.inf)),
        "wear": None,
    }
    if isinstance(given.get("wear"), list):
        arguments["wear"] = _matrix("wear", given["wear"], shape, _Kind(is_share=True))
    elif "wear" in given:
        arguments["wear"] = _number("wear", given["wear"], _Kind(is_share=True))
    if "due" in given:
        kind = _Kind(null=math.nan if needs_due_dates(objective) else NEVER)
        arguments["due"] = _numbers("due", given["due"], num_jobs, kind)
    if "weights" in given:
        arguments["weights"] = _numbers("weights", given["weights"], num_jobs, _Kind())
    for label in "jobs", "machines":
        arguments[label] = _names(label, given.get(label))
    if "eligible" in given:
        kind = _Kind(is_boolean=True)
        arguments["eligible"] = _matrix("eligible", given["eligible"], shape, kind)
    for label, default in {**MACHINE_DEFAULTS, "min_performance": 0.0}.items():
        kind = _Kind(null=default, is_share=label in ("performance", "min_performance"))
        arguments[label] = _one_or_each(label, given.get(label), num_machines, kind)
    arguments["release"] = _one_or_each("release", given.get("release"), num_jobs, _Kind(null=0.0))
    return arguments | {label: given[label] for label in _PASSED_ON_KEYS if label in given}


def _fields(name: str, data: Any, notify: Notify) -> dict[str, Any]:
    """Return the object's values by our spelling of their keys. Refuse a near miss for a key."""
    if not isinstance(data, dict):
        raise InputError(f"{name}: the JSON must be an object with 'processing' and 'due'")
    known = {key(label): label for label in _KEYS}
    fields: dict[str, Any] = {}
    for label, value in data.items():
        if (field := known.get(key(label))) in fields:
            raise InputError(f"{name}: the key {field!r} appears twice; keep one")
        if field:
            fields[field] = value
    if "schedule" in data and "processing" not in fields:
        raise InputError(f"{name} holds a schedule, not the jobs to be scheduled")
    unknown = {label: value for label, value in data.items() if key(label) not in known}
    absent = tuple(label for label in _KEYS[1:] if label not in fields)
    roles = {ROLES.get(label) for label in absent} - {None, "family"}
    for label in unknown:
        is_synonym = not isinstance(data[label], str) and ROLES.get(key(label)) in roles
        if is_synonym or resembles(key(label), absent):
            raise InputError(f"{name}: unknown key {shown(label)}; is it one of {listed(absent)}?")
    if fields.get("processing") is None:
        raise InputError(f"{name}: the key 'processing' is missing; {_SHAPES}")
    note_ignored_keys(name, unknown, notify)
    return fields


def _one_or_each(path: str, value: Any, length: int, kind: _Kind) -> list[float] | float:
    """Return one number for all jobs or machines, or a list with one for each."""
    if isinstance(value, list | dict):
        return _numbers(path, value, length, kind)
    return _number(path, value, kind)


def _list(path: str, value: Any, length: int | None = None) -> list[Any]:
    """Return the value, which must be a list, and of this length if one is given."""
    if not isinstance(value, list):
        raise InputError(f"{path} must be a list, not {shown(json.dumps(value))}")
    if length not in (None, len(value)):
        raise InputError(f"{path} has {len(value)} entries, but {length} are needed")
    return value


def _matrix(path: str, value: Any, shape: tuple[int, int], kind: _Kind) -> list[list[float]]:
    """Return the value as rows of numbers, which must have this shape."""
    rows = enumerate(_list(path, value, shape[0]))
    return [_numbers(f"{path}[{index}]", row, shape[1], kind) for index, row in rows]


def _numbers(path: str, value: Any, length: int, kind: _Kind) -> list[float]:
    """Return the value as a list of so many numbers."""
    return [
        item if type(item) is float and item != math.inf else _number(f"{path}[{i}]", item, kind)
        for i, item in enumerate(_list(path, value, length))
    ]


def _number(path: str, value: Any, kind: _Kind) -> float:
    """Return a value as a number. It may be written as text, with a point as its decimal mark."""
    if kind.is_boolean:
        number = float(value) if value in (0, 1) else None
    elif value is None:
        return kind.null
    elif isinstance(value, str):
        is_plain = "," not in value and (kind.is_share or not has_percent(value))
        number = reading(value, ".") if is_plain else None
    else:
        number = float(value) if type(value) in (int, float) and abs(value) < 1e308 else None
    if number is None or math.isinf(number):
        expected = "true or false" if kind.is_boolean else "a finite number"
        raise InputError(f"{path} must be {expected}, not {shown(json.dumps(value))}")
    return number


def _names(path: str, value: Any) -> list[str] | None:
    """Return a list of texts or whole numbers as names, or None if there is no list."""
    if value is None:
        return None
    for index, item in enumerate(_list(path, value)):
        if type(item) not in (str, int):
            raise InputError(f"{path}[{index}] must be a name, not {shown(json.dumps(item))}")
    return [_text(path, item) for item in value]


def _text(place: str, value: Any) -> str:
    """Return a value as text, and refuse a lone surrogate, which could never be written out."""
    text = value if isinstance(value, str) else json.dumps(value)
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{place}: {shown(text)} has half of a Unicode character")
    return text

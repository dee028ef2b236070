"""Parsing JSON strictly, and instances as JSON."""

import json
import math
import re
from collections import Counter
from typing import Any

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
_AS_THEY_ARE = ("family", "changeover", "set_up_for", "downtime", "tool", "copies", "mounted")
_KEYS = (
    *("format_version", "jobs", "machines", "due", "weights", "processing", "wear", "eligible"),
    *("release", *MACHINE_DEFAULTS, "min_performance", *_AS_THEY_ARE, "objective"),
)


def is_json(source: Source, text: str) -> bool:
    return bool(_OPENING.match(text)) or source.name.lower().endswith(".json")


def parse_json(name: str, text: str) -> Any:
    """Parse ``text``, and check its ``format_version``."""

    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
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
    """A list of objects as a table, whose header is row 0."""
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
    """Times, wear and setups may be objects by machine name."""
    flat: dict[str, Any] = {}
    for label, value in record.items():
        prefix = {"time": "p", "wear": "e", "setup": "setup"}.get(ROLES.get(key(label), ""))
        if prefix and isinstance(value, dict):
            flat |= {f"{prefix}_{machine}": each for machine, each in value.items()}
        else:
            flat[label] = value
    return flat


def lists_jobs(data: Any) -> bool:
    """Whether this is an object whose ``jobs`` are objects."""
    jobs = data.get("jobs") if isinstance(data, dict) and "processing" not in data else None
    return isinstance(jobs, list) and any(isinstance(job, dict) for job in jobs)


def name_ignored_keys(name: str, labels: dict[str, Any], notify: Notify) -> None:
    for label in labels:
        if CHANGEOVER_NAME.search(key(label)):
            cure = "changeovers go under 'changeover', as one time or as {from: {to: time}}"
            raise InputError(f"{name}: unknown key {shown(label)}; {cure}")
    if labels:
        notice = f"{name}: ignored the key{'s' * (len(labels) > 1)} {listed(labels)}"
        holds_data = any(isinstance(value, list | dict) for value in labels.values())
        notify(Warned(notice) if holds_data else notice)


def stated_objective(name: str, fields: dict[str, Any]) -> str | None:
    """Return the objective that a JSON object names, if it names one."""
    try:
        return None if fields.get("objective") is None else checked_objective(fields["objective"])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def instance_from_json(name: str, data: Any, hints: Hints, notify: Notify) -> Instance:
    fields = _fields(name, data, notify)
    own = stated_objective(name, fields)
    objective = hints.objective_for(own)
    if needs_due_dates(objective) and fields.get("due") is None:
        cure = "the objectives completion and makespan need none"
        raise InputError(f"{name}: the key 'due' is missing; {_SHAPES}; {cure}")
    try:
        rows = _list("processing", fields["processing"])
        shape = (len(rows), len(_list("processing[0]", rows[0])) if rows else 0)
        check_size(*shape)
        processing = _table("processing", rows, shape, math.inf)
        wear, weights, eligible = (fields.get(label) for label in ("wear", "weights", "eligible"))
        if isinstance(wear, list):
            wear = _table("wear", wear, shape, math.nan)
        elif wear is not None:
            wear = _number("wear", wear, math.nan)
        due = None
        if fields.get("due") is not None:
            absent = math.nan if needs_due_dates(objective) else NEVER
            due = _numbers("due", fields["due"], shape[0], absent)
        weights = None if weights is None else _numbers("weights", weights, shape[0], math.nan)
        names = _names("jobs", fields.get("jobs")), _names("machines", fields.get("machines"))
        eligible = None if eligible is None else _table("eligible", eligible, shape, math.nan)
        more: Any = {
            k: _optional(k, fields, shape[1], null) for k, null in MACHINE_DEFAULTS.items()
        }
        more |= {label: fields[label] for label in _AS_THEY_ARE if fields.get(label) is not None}
        more["min_performance"] = _optional("min_performance", fields, shape[1], 0.0)
        more["release"] = _optional("release", fields, shape[0], 0.0)
        more["objective"] = objective
        instance = Instance(processing, wear, due, weights, *names, eligible, notes=None, **more)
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


def _fields(name: str, data: Any, notify: Notify) -> dict[str, Any]:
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
    name_ignored_keys(name, unknown, notify)
    return fields


def _optional(label: str, fields: dict[str, Any], length: int, null: float) -> list[float] | float:
    if isinstance(value := fields.get(label), list | dict):
        return _numbers(label, value, length, null)
    return _number(label, value, null)


def _list(path: str, value: Any, length: int | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{path} must be a list, not {shown(json.dumps(value))}")
    if length not in (None, len(value)):
        raise InputError(f"{path} has {len(value)} entries, but {length} are needed")
    return value


def _table(path: str, value: Any, shape: tuple[int, int], null: float) -> list[list[float]]:
    rows = enumerate(_list(path, value, shape[0]))
    return [_numbers(f"{path}[{index}]", row, shape[1], null) for index, row in rows]


def _numbers(path: str, value: Any, length: int, null: float) -> list[float]:
    return [
        item if type(item) is float and item != math.inf else _number(f"{path}[{i}]", item, null)
        for i, item in enumerate(_list(path, value, length))
    ]


def _number(path: str, value: Any, null: float) -> float:
    if path.startswith("eligible"):
        number = float(value) if value in (0, 1) else None
    elif value is None:
        return null
    elif isinstance(value, str):
        is_share = path.startswith(("wear", "performance", "min_"))
        is_plain = "," not in value and (is_share or not has_percent(value))
        number = reading(value, ".") if is_plain else None
    else:
        number = float(value) if type(value) in (int, float) and abs(value) < 1e308 else None
    if number is None or math.isinf(number):
        kind = "true or false" if path.startswith("eligible") else "a finite number"
        raise InputError(f"{path} must be {kind}, not {shown(json.dumps(value))}")
    return number


def _names(path: str, value: Any) -> list[str] | None:
    if value is None:
        return None
    for index, item in enumerate(_list(path, value)):
        if type(item) not in (str, int):
            raise InputError(f"{path}[{index}] must be a name, not {shown(json.dumps(item))}")
    return [_text(path, item) for item in value]


def _text(place: str, value: Any) -> str:
    text = value if isinstance(value, str) else json.dumps(value)
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{place}: {shown(text)} has half of a Unicode character")
    return text

"""The shop file: TOML with the options for reading that stay the same from day to day.

Most of its keys are keywords of ``read``. ``[columns]`` declares what each column of the jobs file
holds, and ``[machines]`` lists the machines with their data.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, time
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearcore.instance import MACHINE_DEFAULTS, checked_objective
from wearcore.tools import checked_count
from wearfiles.cells.decoding import decode
from wearfiles.cells.rows import Notify, Row, Sheet, as_cell, shown
from wearfiles.cells.source import load
from wearfiles.tables.found import FoundTable
from wearfiles.tables.headings import parse_machine_heading
from wearfiles.tables.hints import COLUMN_ROLES, SHARED_ROLES, Declaration, as_list
from wearfiles.tables.names import protect

SHOP_VERSION = 1
_VALUE = str | int | float | date | time
# What each key's value may be, with an example.
_KEYS: dict[str, tuple[Any, str]] = {
    "format_version": (int, "1"),
    "objective": (str, '"makespan"'),
    "hours": (str | list, '["Mon-Fri 08:00-16:00"]'),
    "closed": (str | date | list, '["2027-03-26"]'),
    "start": (str | date, '"now"'),
    "dates": (str, '"day-first"'),
    "decimal": (str, '"comma"'),
    "encoding": (str, '"cp1250"'),
    "sheet": (str, '"Orders"'),
    "wear_percent": (bool, "true"),
    "only": (dict | str | list, '{ Status = ["open", "released"] }'),
    "priority": (dict | str | list, "{ high = 3, normal = 1 }"),
    "changeover": (_VALUE | dict, '"0:30"'),
    "fit": (str, '"wear.json"'),
    "copies": (dict, '{ "T-101" = 2 }'),
    "columns": (dict, '{ "Work order" = "job" }'),
    "machines": (dict | list | int | str, '{ "Press A" = { service = "1:30" } }'),
}
_PATH_KEYS = ("changeover", "fit", "machines")
_BACKSLASH_CURE = "put a path in single quotes, as in 'C:\\shop\\wear.json', or write / for each \\"
_COLUMN_KEYS = {
    "role": (str | list, '"time"'),
    "unit": (str, '"min"'),
    "machine": (str, '"Press A"'),
}
_MACHINE_KEYS = {
    **dict.fromkeys((*MACHINE_DEFAULTS, "min_performance"), (_VALUE, "0.5")),
    "set_up_for": (str | int, '"Red"'),
    "group": (str | int | list, '"150T"'),
    "downtime": (str | date | list, "[[8, 10.5]]"),
    "hours": _KEYS["hours"],
    "closed": _KEYS["closed"],
}


@dataclass(frozen=True)
class ShopFile:
    """What a shop file says. The default stands for no shop file.

    Attributes:
        options: Keywords of ``read``.
        columns: What each column is, by header.
        machines: Its ``[machines]``, in the form of a machines' table.
        changeovers: The changeovers of those machines that have their own, by machine.
        copies: The number of copies, by tool.
    """

    name: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, Declaration] = field(default_factory=dict)
    machines: FoundTable | None = None
    changeovers: dict[str, object] = field(default_factory=dict)
    copies: dict[str, int] = field(default_factory=dict)


def read_shop_file(path: PathLike, notify: Notify) -> ShopFile:
    """Read and check a shop file. The paths in it start from its own folder."""
    source = load(path)
    name = source.name
    folder = Path(path).parent
    data = _parse_toml(name, decode(source, None, notify))
    if data.get("format_version", SHOP_VERSION) != SHOP_VERSION:
        raise InputError(f"{name}: this release reads format_version 1; upgrade wearsched")
    options = _checked_keys(name, data, _KEYS)
    options.pop("format_version", None)
    columns = {
        header: _declaration(f"{name}, [columns], key {shown(header)}", value)
        for header, value in options.pop("columns", {}).items()
    }
    copies = _copies_key(name, options.pop("copies", {}))
    table = None
    changeovers: dict[str, object] = {}
    match machines := options.pop("machines", {}):
        case str():
            options["machines"] = folder / machines
        case int():
            options["machines"] = machines
        case list() if any(isinstance(machine, dict | list) for machine in machines):
            cure = 'list only their names, or give each a section such as [machines."Press A"]'
            raise InputError(f"{name}, key 'machines': {cure}")
        case dict() | list() if machines:
            named = machines if isinstance(machines, dict) else {str(m): {} for m in machines}
            table = _machines_table(name, named)
            for machine, keys in named.items():
                if "changeover" in keys:
                    changeovers[machine] = as_path(keys["changeover"], folder)
    if "objective" in options:
        options["objective"] = _objective_key(name, options["objective"])
    if "fit" in options:
        options["fit"] = folder / options["fit"]
    if "changeover" in options:
        options["changeover"] = as_path(options["changeover"], folder)
    return ShopFile(name, options, columns, table, changeovers, copies)


def _declaration(place: str, value: object) -> Declaration:
    """Return what one key of ``[columns]`` says: a role, a list of roles, or a table."""
    keys = _checked_keys(place, value if isinstance(value, dict) else {"role": value}, _COLUMN_KEYS)
    roles = as_list(keys.pop("role", None)) or [""]
    said, *others = (Declaration.checked(place, COLUMN_ROLES, str(role), **keys) for role in roles)
    for other in others:
        if (both := said.joined(other)) is None:
            cure = f"only {', '.join(SHARED_ROLES)} can share a column"
            raise InputError(f"{place}: it cannot be {said.role} and {other.role}; {cure}")
        said = both
    return said


def _objective_key(name: str, given: str) -> str:
    """Return the objective that the shop file of this name gives, or refuse an unknown one."""
    try:
        return checked_objective(given)
    except InputError as error:
        raise InputError(f"{name}, key 'objective': {error}") from None


def _copies_key(name: str, given: dict[str, Any]) -> dict[str, int]:
    """Return the number of copies of each tool, or refuse one that is no valid count."""
    try:
        return {tool: checked_count(tool, count) for tool, count in given.items()}
    except InputError as error:
        raise InputError(f"{name}, key 'copies': {error}") from None


def _parse_toml(name: str, text: str) -> dict[str, Any]:
    """Return the file's data, or raise an error that says how to mend its syntax."""
    try:
        data = tomllib.loads(text)
        # Python neither reads nor writes thousands of digits, but it reads them in hexadecimal.
        repr(data)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: invalid TOML: {error}; {_syntax_cure(text, error)}") from None
    except RecursionError:
        raise InputError(f"{name}: invalid TOML: its brackets nest too deeply") from None
    except ValueError:
        start = max(re.finditer(r"\w+", text), key=lambda word: len(word[0])).start()
        line = text.count("\n", 0, start) + 1
        raise InputError(f"{name}, line {line}: this number is too long; correct it") from None
    return data


def _syntax_cure(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Return what to do about the character at which the parser stopped.

    Before Python 3.14, ``tomllib`` gives the place and the kind of a fault only in its message.
    They choose the advice, and never how a file is read.
    """
    if place := re.search(r"\(at line (\d+), column (\d+)\)$", str(error)):
        line = text.split("\n")[int(place[1]) - 1]
        column = int(place[2]) - 1
        found = line[column : column + 1]
        if not found.isascii() and not found.isprintable():
            kind = unicodedata.name(found, "hidden character").lower()
            return f"a {kind} (U+{ord(found):04X}) stands there: replace each with a plain space"
    if re.search(r"Unescaped '\\'|hex value|Escaped character", str(error)):
        return _BACKSLASH_CURE
    return 'put text in straight quotes, as in "Work order" = "job", and give each key once'


def as_path(changeover: object, folder: Path) -> object:
    """Return a changeover as a path in ``folder``, if it is a file's name and not a time."""
    is_name = isinstance(changeover, str) and re.search(r"(?i)^[^\d]{2}|\.[a-z]{3,4}$", changeover)
    return folder / str(changeover) if is_name else changeover


def _machines_table(name: str, machines: dict[str, Any]) -> FoundTable:
    """Return ``[machines]`` as a table with a row for each, to be read like any machines' table."""
    known = _MACHINE_KEYS | {"changeover": _KEYS["changeover"]}
    sections = []
    rows = []
    for machine, given in machines.items():
        section = f"[machines.{shown(machine)}]"
        if not isinstance(given, dict):
            raise InputError(f"{name}, [machines], key {shown(machine)}: write it as {section}")
        values = _checked_keys(f"{name}, {section}", given, known)
        cells = [as_cell(values.get(each)) for each in _MACHINE_KEYS]
        sections.append(section)
        rows.append(Row(-1, [*cells, protect(machine, from_formulas=False)]))
    header = [*_MACHINE_KEYS, "machine"]
    sheet = Sheet(name, iter(rows), keys=sections)
    headings = list(map(parse_machine_heading, header))
    return FoundTable(sheet, [], Row(-1, list(header)), headings, sheet.rows)


def _checked_keys(
    place: str, given: dict[str, Any], known: dict[str, tuple[Any, str]]
) -> dict[str, Any]:
    """Return the values with _ for - in their keys. Refuse an unknown key or a wrong type."""
    values = {key.replace("-", "_"): value for key, value in given.items()}
    for key, value in values.items():
        if key not in known:
            raise InputError(f"{place}: unknown key {shown(key)}; {_unknown_key_cure(key, known)}")
        kind, example = known[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise InputError(f"{place}, key {key!r}: write it as in {key} = {example}")
        # In double quotes, "C:\new\times.csv" is valid, and holds a line break and a tab.
        if key in _PATH_KEYS and isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
            cause = "a \\ in double quotes has turned into a control character"
            raise InputError(f"{place}, key {key!r}: {cause}; {_BACKSLASH_CURE}")
    return values


def _unknown_key_cure(key: str, known: Collection[str]) -> str:
    """Return advice for a key that is not known where it stands: it is misplaced, or misspelt."""
    if key in _KEYS:
        return "move it above the first [heading]"
    close = get_close_matches(key[:100], known, 1)
    return f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"

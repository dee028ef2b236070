"""A first shop file: our guesses about an export, with comments that ask the user to check them.

A shop file is TOML with the options for reading that stay the same from day to day. Its
``[columns]`` are written from the same *mapping* of columns to roles that ``read`` would guess. If
no mapping can be guessed, each column gets the role that its header suggests. A *check* is a guess
that most needs a look.

A *service* is maintenance that restores a machine's full performance. A *family* is a kind of job,
and a *changeover* sets a machine up for another family.
"""

import json
import os
import re
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from wearcore.errors import InputError
from wearfiles.cells.dates import day_and_month, looks_like_date, proven_orders
from wearfiles.cells.rows import text_of
from wearfiles.meaning.jobs.grid import machine_lists
from wearfiles.meaning.jobs.guessing import FailedGuess, guess_mapping
from wearfiles.meaning.jobs.mapping import ColumnMapping
from wearfiles.meaning.jobs.unused_columns import doubt_about
from wearfiles.meaning.matching import filter_columns, wanted_rows
from wearfiles.meaning.shop.floor import ShopFloor
from wearfiles.meaning.shop.machine_table import MachineTable, numbered_machines
from wearfiles.meaning.units import unit_of
from wearfiles.reading import open_jobs
from wearfiles.tables.hints import COLUMN_ROLES, SHARED_ROLES, Hints, as_list
from wearfiles.tables.shop_file import SHOP_VERSION, ShopFile, as_path
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import PHRASES, TIME_UNITS, fold
from wearsched.output.shop_guesses import names_groups, with_draft_guesses
from wearsched.output.text import visible

# These keys are written as comments if they have no value.
_EXAMPLES = {
    "objective": '"late-jobs"  # or completion or makespan; without it, the total tardiness',
    "hours": '["Mon-Fri 08:00-16:00"]  # without it, all the time is worked',
    "closed": '["2027-12-24..2027-12-26", "2027-12-31 12:00..16:00"]',
    "dates": '"day-first"',
    "only": '{ Status = ["open", "released"] }  # the rows to plan',
    "priority": "{ high = 3, normal = 1 }  # the weight of each value in the priority column",
    "changeover": '"0:30"  # between any two families, or a file with a from-to matrix',
    "copies": '{ "T-101" = 2 }  # of each tool of which there are several',
}
_ROLE_CHECKS = {
    "tool": "each is on one machine at a time; changeovers go by it unless a column is 'family'",
    "wear-family": "fitted wear goes by it",
    "cavities": "they divide the time per piece",
    "scrap": "it adds to the quantity",
}
_GROUP_CHECK = "list each real machine under its own name, with its group"
# A check quotes a column's distinct values if it has no more than this.
_MOST_VALUES = 6


def draft_shop_file(
    path: str, keywords: dict[str, Any], folder: Path = Path()
) -> tuple[str, list[str]]:
    """Return the text of a shop file for ``folder``, and the guesses that most need a look."""
    options = {name: value for name, value in keywords.items() if value not in (None, False)}
    changeover = as_path(options.get("changeover"), Path())
    # A closed day is only copied, so any start will do.
    given = {"start": "now"} | options | {"changeover": changeover}
    content, hints, floor = open_jobs(path, given, ShopFile(), lambda _: None)
    if not isinstance(table := content.main, Table):
        raise InputError(f"{content.name} is no table, so it needs no shop file")
    draft = _Draft(table, hints, floor)
    settings = {
        name: options.get(name) for name in ("sheet", "encoding", "decimal", "wear_percent")
    }
    filters = [table.headings[column].text for column in filter_columns(table, hints)]
    settings |= {
        "objective": draft.objective,
        "hours": list(map(str, as_list(options.get("hours")))),
        "closed": list(map(str, as_list(options.get("closed")))),
        "dates": hints.date_order or draft.date_order(),
        "only": dict(zip(filters, hints.only.values(), strict=True)),
        "priority": hints.priority,
        "changeover": options.get("changeover"),
    }
    if table.columns_with("tool"):
        settings["copies"] = None
    if isinstance(changeover, Path):
        settings["changeover"] = _path_from(folder, changeover)
    if options.get("fit"):
        settings["fit"] = _path_from(folder, Path(options["fit"]))
    lines = [
        "# What stays the same from day to day. These are guesses: correct them.",
        f"format_version = {SHOP_VERSION}",
        *(
            f"{name} = {_toml(value)}" if value else f"# {name} = {_EXAMPLES[name]}"
            for name, value in settings.items()
            if value or name in _EXAMPLES
        ),
        "",
        *_comment(f"The roles: {', '.join(COLUMN_ROLES)}."),
        "[columns]",
        *draft.column_lines(),
        "",
        "# Every machine, and no other name. Each may have group, ready, performance, service,",
        "# min_performance, set_up_for, changeover, downtime, hours and closed.",
        *draft.machine_lines(),
    ]
    return "\n".join(lines) + "\n", draft.checks


class _Draft:
    """Writes the parts of a shop file for one table, and collects the ``checks`` as it does."""

    def __init__(self, original: Table, hints: Hints, floor: ShopFloor) -> None:
        self._original = original
        self._hints = hints
        self._floor = floor
        self._mapping: ColumnMapping | None = None
        self.checks: list[str] = []
        table = with_draft_guesses(original, hints, floor)
        guess: ColumnMapping | FailedGuess
        try:
            table = wanted_rows(table, hints)
        except InputError as error:
            guess = FailedGuess(error, table)
        else:
            guess = guess_mapping(table, hints, floor)
        if isinstance(guess, FailedGuess):
            self._table = guess.table
            self.checks.append(f"the columns, which could not all be guessed: {guess.error}")
        else:
            self._table = guess.apply(table)
            self._mapping = guess

    @property
    def objective(self) -> str | None:
        """The objective, if the user or the table states one."""
        if self._mapping and self._mapping.objective_column is not None:
            return self._mapping.objective
        return self._hints.objective

    def date_order(self) -> str | None:
        """Return the order of day and month that the dates show. Add a check if it is unclear."""
        columns = self._table.columns_with("due") + self._table.columns_with("release")
        cells = [cell for column in columns for cell in self._original.columns[column]]
        if len(orders := proven_orders(cells)) == 1:
            return next(iter(orders))
        if any(looks_like_date(cell) and day_and_month(str(cell)) for cell in cells):
            self.checks.append("dates: nothing shows whether the day or the month comes first")
        return None

    def column_lines(self) -> list[str]:
        """Return the lines of ``[columns]``: one for each header that ``only`` does not name."""
        lines = []
        skipped = {"", "formatversion", *self._hints.only}
        for column, heading in enumerate(self._table.headings):
            if fold(heading.text) in skipped:
                continue
            skipped.add(fold(heading.text))
            keys, check = self._declaration(column)
            line = f"{_toml(heading.text)} = {_toml(keys if len(keys) > 1 else keys['role'])}"
            if check:
                line += f"  # check: {check}"
                self.checks.append(f"{self._table.label(column)}: {check}")
            lines.append(line)
        return lines

    def machine_lines(self) -> list[str]:
        """Return a ``[machines]`` section for each machine that is named, or else an example."""
        mapping = self._mapping
        roster = self._floor.roster
        names = [*roster.names, *(mapping.machine_names if mapping else ())]
        if mapping and mapping.machine is not None:
            with suppress(InputError):
                for each in machine_lists(self._table, mapping.machine, roster).values():
                    names += each
        names = list(dict.fromkeys(names))
        if mapping and not roster.names and names_groups(self._table, mapping.machine):
            return self._group_lines(names)
        names = names or numbered_machines(self._hints.num_machines or 0)
        self.checks.append(f"the machines: {', '.join(map(repr, names)) or 'none was found'}")
        lines = []
        for name in names:
            lines.append(f"[machines.{_toml(name)}]")
            if groups := [each for each, members in roster.groups.items() if name in members]:
                lines.append(f"group = {_toml(groups if len(groups) > 1 else groups[0])}")
            # How busy and worn a machine is changes by the day. Its service time does not.
            for machine_table in self._floor.tables:
                if service := _service_time(machine_table, name):
                    lines.append(f"service = {_toml(service)}")
        return lines or ['# [machines."Press A"]', '# service = "1:30"']

    def _group_lines(self, groups: list[str]) -> list[str]:
        """Return examples only, since a plan with one machine for each group would mislead."""
        self.checks.append(f"the groups {', '.join(map(repr, groups))}: {_GROUP_CHECK}")
        lines = [f"# check: {_GROUP_CHECK}"]
        for number, group in enumerate(groups, 1):
            lines += [f'# [machines."Machine {number}"]', f"# group = {_toml(group)}"]
        return lines

    def _declaration(self, column: int) -> tuple[dict[str, Any], str]:
        """Return the column's keys in ``[columns]``, and what to check about it or ""."""
        role: str | None
        if self._mapping:
            role = _role_in(self._mapping, column, self._table, self._hints)
        else:
            role = self._table.headings[column].role
            if (best := self._best_candidate(column)) != column:
                rival = self._table.label(best)
                return {"role": "label"}, f"not used, as {rival} has the role {role}"
        if role is None or role not in COLUMN_ROLES or role in ("label", "ignore"):
            return self._unused_declaration(column)
        return self._used_declaration(column, role)

    def _unused_declaration(self, column: int) -> tuple[dict[str, Any], str]:
        """Return the keys and the check for a column that is not read: a label, or ignored."""
        mapping = self._mapping
        # Without a mapping, the first column is taken for the jobs' names.
        doubt = doubt_about(self._table, column, mapping.job if mapping else 0, ())
        contents = mapping.doubts.get(column) if mapping else doubt and doubt.contents
        role: str | None = self._table.headings[column].role
        if role not in ("ignore", "priority"):
            role = "ignore" if mapping and contents and column not in mapping.labels else "label"
        if not contents:
            return {"role": role}, ""
        check = f"not used, though it holds {contents}"
        values = dict.fromkeys(text_of(cell).strip() for cell in self._original.columns[column])
        if len(values) <= _MOST_VALUES:
            check += f" ({visible(', '.join(text[:20] for text in values if text))})"
        return {"role": role}, check

    def _used_declaration(self, column: int, role: str) -> tuple[dict[str, Any], str]:
        """Return the keys and the check for a column that is read in this role."""
        heading = self._table.headings[column]
        cells = self._original.columns[column]
        keys: dict[str, Any] = {"role": role}
        check = "" if self._original.headings[column].declared else _ROLE_CHECKS.get(role, "")
        if role in SHARED_ROLES and heading.other_roles:
            keys["role"] = [heading.role, *heading.other_roles]
        elif role == "scrap" and heading.unit == "%":
            keys["unit"] = "%"
        elif role == "time" and heading.per_piece:
            keys["role"] = "rate" if heading.per_time else "piece-time"
        elif role == "wear" and heading.per_time:
            keys["role"] = "wear-rate"
        elif role == "machine" and any(re.search("[,;]", text_of(cell)) for cell in cells):
            check = 'if a cell lists several, the role is "machines"'
        elif role == "weight":
            check = 'the cost of being late; if it is a mass, the role is "label"'
        if role in ("time", "setup"):
            unit = heading.unit
            with suppress(InputError):
                unit = unit_of(self._table, column)
            if unit in TIME_UNITS:
                keys["unit"] = unit
            elif heading.phrase != "p":
                check = 'in hours? If not, add unit = "min"'
        if heading.machine:
            keys["machine"] = heading.machine
        return keys, check

    def _best_candidate(self, column: int) -> int:
        """Return the column that keeps this one's role, where several headers suggest it."""
        headings = self._table.headings
        own = headings[column]
        if own.declared or own.role not in COLUMN_ROLES or own.role not in PHRASES:
            return column
        rivals = [c for c in self._table.candidates(own.role) if headings[c].machine == own.machine]
        ranks = {phrase: rank for rank, phrase in enumerate(PHRASES[own.role])}
        return min(rivals, key=lambda c: ranks.get(headings[c].phrase, len(ranks)), default=column)


def _role_in(mapping: ColumnMapping, column: int, table: Table, hints: Hints) -> str:
    """Return the role that a shop file must give the column, for it to be read as it is mapped."""
    lists_machines = mapping.machine is not None and table.headings[mapping.machine].lists_machines
    roles: dict[str, Sequence[int | None]] = {
        "job": [mapping.job],
        "due": [mapping.due, mapping.due_time],
        "release": [mapping.release],
        "tool": [mapping.tool],
        "copies": [mapping.copies],
        "wear-family": [mapping.wear_family],
        "cavities": [mapping.cavities],
        "scrap": [mapping.scrap],
        # Changeovers that are added to the file later will need the families.
        "family": [mapping.family, *table.columns_with("family")[:1]],
        "time": mapping.times,
        "quantity": [mapping.quantity],
        "setup": mapping.setups,
        "wear": mapping.wear,
        "priority" if hints.priority else "weight": [mapping.weight],
        "machines": [*mapping.eligibility, mapping.machine if lists_machines else None],
        "machine": [mapping.machine],
    }
    return next((role for role, columns in roles.items() if column in columns), "label")


def _service_time(machines: MachineTable, name: str) -> str:
    """Return the machine's service time as the table has it, with its header's unit, or ""."""
    column = machines.columns.get("service")
    if column is None or name not in machines.names:
        return ""
    text = text_of(machines.table.columns[column][machines.names.index(name)]).strip()
    unit = machines.table.headings[column].unit
    return f"{text} {unit}" if unit and re.fullmatch(r"[\d.,]+", text) else text


def _comment(text: str) -> list[str]:
    """Return the text as the wrapped lines of a TOML comment."""
    return textwrap.wrap(
        text, 90, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def _path_from(folder: Path, path: Path) -> str:
    """Return the text by which a shop file in ``folder`` names this file."""
    if not path.is_absolute():
        path = path.parent.resolve() / path.name
        with suppress(ValueError):  # On Windows, no relative path leads to another drive.
            path = Path(os.path.relpath(path, folder.resolve()))
    text = path.as_posix()
    return text if isinstance(as_path(text, folder), Path) else f"./{text}"


def _toml(value: object) -> str:
    """Return a text, a number, a list or a mapping as a TOML value on one line."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z_]+", key) else _toml(key) for key in value)
        pairs = map("{} = {}".format, keys, map(_toml, value.values()))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    # TOML's strings are JSON's, but for this control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

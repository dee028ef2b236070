"""A first shop file: our guesses about an export, with comments that ask the user to check them."""

import json
import os
import re
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

from wearcore.errors import InputError
from wearfiles.cells.dates import day_and_month, looks_like_date, order_shown
from wearfiles.cells.rows import text_of
from wearfiles.meaning.floor import Floor
from wearfiles.meaning.instance_table import lay_out
from wearfiles.meaning.layout import Layout
from wearfiles.meaning.leftovers import why_it_matters
from wearfiles.meaning.long_layout import machine_lists
from wearfiles.meaning.units import unit_of
from wearfiles.reading import open_jobs
from wearfiles.tables.hints import COLUMN_ROLES, SHARED_ROLES, Hints, several
from wearfiles.tables.shop_file import SHOP_VERSION, ShopFile, as_path
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import PHRASES, TIME_UNITS, fold
from wearsched.output.shop_guesses import declare_guesses, names_groups
from wearsched.output.text import visible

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
_MOST_VALUES = 6


def draft_shop_file(
    path: str, keywords: dict[str, Any], folder: Path = Path()
) -> tuple[str, list[str]]:
    """Return the text of a shop file for ``folder``, and the guesses that most need a look."""
    options = {name: value for name, value in keywords.items() if value not in (None, False)}
    # A closed day is only copied, so any start will do.
    given = {"start": "now"} | options | {"changeover": as_path(options.get("changeover"), Path())}
    content, hints, floor = open_jobs(path, given, ShopFile(), lambda _: None)
    if not isinstance(table := content.main, Table):
        raise InputError(f"{content.name} is no table, so it needs no shop file")
    draft = _Draft(table, hints, floor)
    settings = {
        name: options.get(name) for name in ("sheet", "encoding", "decimal", "wear_percent")
    }
    settings["objective"] = draft.objective
    settings |= {name: [*map(str, several(options.get(name)))] for name in ("hours", "closed")}
    settings |= {
        "dates": hints.date_order or draft.date_order(),
        "only": {table.headings[table.headed(h, "--only")].text: v for h, v in hints.only.items()},
        "priority": hints.priority,
        "changeover": options.get("changeover"),
    }
    if table.having("tool"):
        settings["copies"] = None
    if isinstance(given["changeover"], Path):
        settings["changeover"] = _path_from(folder, given["changeover"])
    if options.get("fit"):
        settings["fit"] = _path_from(folder, Path(options["fit"]))
    lines = [
        "# What stays the same from day to day. These are guesses: correct them.",
        f"format_version = {SHOP_VERSION}",
        *(
            f"{key} = {_toml(value)}" if value else f"# {key} = {_EXAMPLES[key]}"
            for key, value in settings.items()
            if value or key in _EXAMPLES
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
    def __init__(self, table: Table, hints: Hints, floor: Floor) -> None:
        self._table, self._hints, self._floor = table, hints, floor
        self._cells, self._layout, self.checks = list(table.columns), None, list[str]()
        self._declared = [c for c, heading in enumerate(table.headings) if heading.declared]
        declare_guesses(table, hints, floor)
        try:
            self._layout = lay_out(table, hints, floor)
        except InputError as fault:
            self.checks.append(f"the columns, which could not all be guessed: {fault}")

    @property
    def objective(self) -> str | None:
        """The objective, if the user or the table states one."""
        if self._layout and self._layout.objective_column is not None:
            return self._layout.objective
        return self._hints.objective

    def date_order(self) -> str | None:
        columns = self._table.having("due") + self._table.having("release")
        cells = [cell for column in columns for cell in self._cells[column]]
        if len(orders := order_shown(cells)) == 1:
            return next(iter(orders))
        if any(looks_like_date(cell) and day_and_month(str(cell)) for cell in cells):
            self.checks.append("dates: nothing shows whether the day or the month comes first")
        return None

    def column_lines(self) -> list[str]:
        lines, seen = [], {"", "formatversion"}
        for column, heading in enumerate(self._table.headings):
            if fold(heading.text) not in seen and fold(heading.text) not in self._hints.only:
                seen.add(fold(heading.text))
                said, doubt = self._column(column)
                value = _toml(said if len(said) > 1 else said["role"])
                lines.append(
                    f"{_toml(heading.text)} = {value}" + f"  # check: {doubt}" * bool(doubt)
                )
                self.checks += [f"{self._table.label(column)}: {doubt}"] * bool(doubt)
        return lines

    def machine_lines(self) -> list[str]:
        table, layout, floor = self._table, self._layout, self._floor
        names = [*floor.roster.names, *(layout.machines if layout else ())]
        if layout and layout.machine is not None:
            with suppress(InputError):
                names += [
                    n
                    for each in machine_lists(table, layout.machine, floor.roster).values()
                    for n in each
                ]
        if layout and not floor.roster.names and names_groups(table, layout.machine):
            return self._group_lines(list(dict.fromkeys(names)))
        names = list(dict.fromkeys(names)) or [
            f"M{n + 1}" for n in range(self._hints.machines or 0)
        ]
        self.checks.append(f"the machines: {', '.join(map(repr, names)) or 'none was found'}")
        lines = []
        for name in names:
            lines.append(f"[machines.{_toml(name)}]")
            if groups := [each for each, members in floor.roster.groups.items() if name in members]:
                lines.append(f"group = {_toml(groups if len(groups) > 1 else groups[0])}")
            # How busy and worn a machine is changes by the day. Its service time does not.
            for each in floor.tables:
                if name in each.names and (column := each.columns.get("service")) is not None:
                    text = text_of(each.table.columns[column][each.names.index(name)]).strip()
                    unit = (
                        each.table.headings[column].unit if re.fullmatch(r"[\d.,]+", text) else None
                    )
                    lines += [f"service = {_toml(f'{text} {unit}' if unit else text)}"] * bool(text)
        return lines or ['# [machines."Press A"]', '# service = "1:30"']

    def _group_lines(self, groups: list[str]) -> list[str]:
        """Return examples only, since a plan with one machine for each group would mislead."""
        self.checks.append(f"the groups {', '.join(map(repr, groups))}: {_GROUP_CHECK}")
        lines = [f"# check: {_GROUP_CHECK}"]
        for number, group in enumerate(groups, 1):
            lines += [f'# [machines."Machine {number}"]', f"# group = {_toml(group)}"]
        return lines

    def _column(self, column: int) -> tuple[dict[str, Any], str]:
        """What to say of it, and any doubt."""
        table, heading = self._table, self._table.headings[column]
        role = self._role(column) if self._layout else heading.role
        if not self._layout and (best := self._best_claim(column)) != column:
            return {"role": "label"}, f"not used, as {table.label(best)} has the role {role}"
        if role not in COLUMN_ROLES or role in ("label", "ignore"):
            doubt = why_it_matters(table, column, self._layout.job if self._layout else 0, ())
            doubt = self._layout.doubts.get(column) if self._layout else doubt
            values = dict.fromkeys(text_of(cell).strip() for cell in self._cells[column])
            sample = visible(", ".join(text[:20] for text in values if text))
            held = f" ({sample})" if len(values) <= _MOST_VALUES else ""
            is_text = not self._layout or column in self._layout.labels or not doubt
            role = (
                heading.role
                if heading.role in ("ignore", "priority")
                else "label"
                if is_text
                else "ignore"
            )
            return {"role": role}, f"not used, though it holds {doubt}{held}" if doubt else ""
        said: dict[str, Any] = {"role": str(role)}
        doubt = "" if column in self._declared else _ROLE_CHECKS.get(str(role), "")
        if role in SHARED_ROLES and heading.also:
            said["role"] = [heading.role, *heading.also]
        elif role == "scrap" and heading.unit == "%":
            said["unit"] = "%"
        elif role == "time" and heading.per_piece:
            said["role"] = "rate" if heading.per else "piece-time"
        elif role == "wear" and heading.per:
            said["role"] = "wear-rate"
        elif role == "machine" and any(re.search("[,;]", text_of(c)) for c in self._cells[column]):
            doubt = 'if a cell lists several, the role is "machines"'
        elif role == "weight":
            doubt = 'the cost of being late; if it is a mass, the role is "label"'
        if role in ("time", "setup"):
            unit = heading.unit
            with suppress(InputError):
                unit = unit_of(table, column)
            said |= {"unit": unit} if unit in TIME_UNITS and unit else {}
            doubt = (
                ""
                if "unit" in said or heading.phrase == "p"
                else 'in hours? If not, add unit = "min"'
            )
        return said | ({"machine": heading.machine} if heading.machine else {}), doubt

    def _best_claim(self, column: int) -> int:
        """Return the column that keeps this one's role, where several headers suggest it."""
        headings = self._table.headings
        own = headings[column]
        if own.declared or own.role not in COLUMN_ROLES or own.role not in PHRASES:
            return column
        rivals = [c for c in self._table.claiming(own.role) if headings[c].machine == own.machine]
        ranks = {phrase: rank for rank, phrase in enumerate(PHRASES[own.role])}
        return min(rivals, key=lambda c: ranks.get(headings[c].phrase, len(ranks)), default=column)

    def _role(self, column: int) -> str:
        layout: Layout | None = self._layout
        assert layout is not None
        several_machines = (
            layout.machine is not None and self._table.headings[layout.machine].several
        )
        roles: dict[str, list[int | None]] = {
            "job": [layout.job],
            "due": [layout.due, *layout.due_clock],
            "release": [layout.release],
            "tool": [layout.tool],
            "copies": [layout.copies],
            "wear-family": [layout.wear_family],
            "cavities": [layout.cavities],
            "scrap": [layout.scrap],
            "family": [layout.family, *self._table.having("family")[:1]],
            "time": [*layout.times],
            "quantity": [layout.quantity],
            "setup": layout.setups,
            "wear": [*layout.wear],
            "priority" if self._hints.priority else "weight": [layout.weight],
            "machines": [*layout.flags, layout.machine if several_machines else None],
            "machine": [layout.machine],
        }
        return next((role for role, columns in roles.items() if column in columns), "label")


def _comment(text: str) -> list[str]:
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
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z_]+", key) else _toml(key) for key in value)
        pairs = map("{} = {}".format, keys, map(_toml, value.values()))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    # TOML's strings are JSON's, but for this control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

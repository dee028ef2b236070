"""What a file holds. Its content decides the format, not its name."""

import os
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearcore.notes import Warned
from wearfiles.cells.decoding import decode
from wearfiles.cells.delimited import readings
from wearfiles.cells.frames import Frame, frame_sheet
from wearfiles.cells.rows import Notify, Row, Sheet, listed
from wearfiles.cells.source import Source, load
from wearfiles.meaning import json_files
from wearfiles.meaning.delorme import instance_from_delorme, is_delorme
from wearfiles.meaning.tanaka import instance_from_tanaka, is_tanaka
from wearfiles.meaning.vallada import instance_from_vallada, is_vallada
from wearfiles.tables.changeover_search import find_changeovers, stated_changeovers
from wearfiles.tables.found import Found
from wearfiles.tables.header_search import find_in_text, find_in_workbook, set_apart
from wearfiles.tables.headings import parse_machine_heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.machine_search import divert_blocks, find_machines
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import CHANGEOVER_NAME, MACHINE_PHRASES, Role, fold


class Content(NamedTuple):
    """``main`` is a ``Table``, an ``Instance`` in a format of the literature, or parsed JSON.

    ``machine_count`` and ``objective`` are what JSON says beside a list of jobs.
    """

    name: str
    main: object
    machines: Found | None = None
    machine_count: int | None = None
    changeovers: tuple[Found, ...] = ()
    objective: str | None = None


@dataclass(frozen=True)
class Opener:
    """``names``, if expected in the file, help to tell code pages apart."""

    needed: set[Role]
    notify: Notify
    hints: Hints
    sheet: str | None = None
    encoding: str | None = None
    names: tuple[str, ...] = ()

    def open(self, path: PathLike | Frame) -> Content:
        if isinstance(path, Frame):
            return self._table_of([frame_sheet(path)])
        source = load(path)
        if source.is_workbook:
            others, machines, changeovers = set_apart(source.name, _sheets(source))
            if machines and not others:
                raise InputError(f"{source.name} holds only the machines' table, for --machines")
            search = self.needed, self.sheet, self.notify, self.hints
            found = find_in_workbook(source.name, others, *search)
            titles = [each.sheet.title for each in changeovers]
            is_meant = not self.sheet and CHANGEOVER_NAME.search(fold("".join(titles)))
            if changeovers and not is_meant and "family" not in found.roles:
                changeovers, cause = [], "as no column gives the jobs' families"
                self.notify(Warned(f"{source.name}: ignored {listed(titles)}, {cause}"))
            return self._split(found, machines, changeovers)._replace(name=source.name)
        if self.sheet is not None:
            raise InputError(f"{source.name} is not a workbook; leave out --sheet")
        text = decode(source, self.encoding, self.notify, self.names)
        if json_files.is_json(source, text):
            return self._json(source.name, json_files.parse_json(source.name, text))
        if is_delorme(text):
            return Content(source.name, instance_from_delorme(source.name, text, self.notify))
        if is_vallada(text):
            return Content(source.name, instance_from_vallada(source.name, text))
        if is_tanaka(text):
            objective = self.hints.objective_for(None)
            return Content(source.name, instance_from_tanaka(source.name, text, objective))
        return self._table_of(readings(source.name, text))

    def open_machines(self, path: PathLike | Frame) -> Found:
        for sheet in (sheets := self._readings(path)):
            if found := find_machines(sheet, sheet.rows, expected=True):
                return found
        name = sheets[0].place if sheets else path
        known = ", ".join(role for role in MACHINE_PHRASES if role != "machine")
        raise InputError(f"{name}: found no header row with 'machine' and any of {known}")

    def open_changeovers(self, place: str, given: object) -> list[Found]:
        """From a file, a DataFrame, a mapping or one time."""
        if not isinstance(given, os.PathLike | Frame):
            return [stated_changeovers(place, given)]
        sheets = self._readings(given)
        if len(sheets) > 1 and sheets[0].title:
            found = set_apart(str(given), sheets)[2]
        else:
            tables = (find_changeovers(sheet, sheet.rows, expected=True) for sheet in sheets)
            found = sorted(filter(None, tables), key=lambda each: -len(each.headings))[:1]
        if not found:
            form = "a header such as from,Red,Blue, and then a row for each family"
            raise InputError(f"{given}: found no matrix of changeovers, with {form}")
        return found

    def open_log(self, path: PathLike | Frame) -> Table:
        sheets = self._readings(path)
        if sheets and sheets[0].title:
            search = self.needed, self.sheet, self.notify, self.hints
            return Table(find_in_workbook(str(path), sheets, *search), self.notify, "rows")
        return Table(find_in_text(sheets, self.needed, self.hints), self.notify, "rows")

    def _readings(self, path: PathLike | Frame) -> list[Sheet]:
        if isinstance(path, Frame):
            return [frame_sheet(path)]
        if (source := load(path)).is_workbook:
            return _sheets(source)
        if json_files.is_json(source, text := decode(source, self.encoding, self.notify)):
            return [json_files.records_sheet(source.name, json_files.parse_json(source.name, text))]
        return readings(source.name, text)

    def _json(self, name: str, data: Any) -> Content:
        if isinstance(data, list):
            return self._table_of([json_files.records_sheet(name, data)])
        if not json_files.lists_jobs(data):
            return Content(name, data)
        content = self._table_of([json_files.records_sheet(name, data["jobs"])])
        stated = {fold(label): value for label, value in data.items()}
        content = content._replace(objective=json_files.stated_objective(name, stated))
        machines = data.get("machines")
        known = ("jobs", "machines", "changeover", "format_version")
        others = {
            key: value
            for key, value in data.items()
            if key not in known and fold(key) != "objective"
        }
        if data.get("changeover") is not None:
            content = content._replace(changeovers=(stated_changeovers(name, data["changeover"]),))
        json_files.name_ignored_keys(name, others, self.notify)
        if not isinstance(machines, list):
            if machines is not None and (type(machines) is not int or machines < 1):
                raise InputError(f"{name}: machines must be a number, or a list")
            return content._replace(machine_count=machines)
        records = [each if isinstance(each, dict) else {"name": each} for each in machines]
        sheet = json_files.records_sheet(f"{name}, machines", records)
        header = next(sheet.rows)
        headings = [parse_machine_heading(str(cell)) for cell in header.cells]
        return content._replace(machines=Found(sheet, [], header, headings, sheet.rows, None))

    def _table_of(self, candidates: list[Sheet]) -> Content:
        return self._split(find_in_text(candidates, self.needed, self.hints), None, [])

    def _split(self, found: Found, machines: Found | None, changeovers: list[Found]) -> Content:
        """Set apart the tables of machines and of changeovers above or below the main one."""
        blocks: tuple[list[list[Row]], list[list[Row]]] = [], []
        above, below = (
            list(divert_blocks(found.above, *blocks)),
            divert_blocks(found.below, *blocks),
        )
        noun = "jobs" if "due" in self.needed else "scheduled jobs"
        table = Table(replace(found, above=above, below=below), self.notify, noun)
        for rows in blocks[0]:
            if machines:
                place = f"{table.place}, row {rows[0].number}"
                raise InputError(f"{place}: a second machines' table; keep one")
            machines = find_machines(replace(found.sheet, title=""), rows)
        more = filter(None, (find_changeovers(found.sheet, rows, False) for rows in blocks[1]))
        return Content(table.place, table, machines, None, (*changeovers, *more))


def _sheets(source: Source) -> list[Sheet]:
    from wearfiles.cells.workbook import sheets

    return sheets(source)

"""What a file holds. Its content decides the format, not its name."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearfiles.cells.decoding import decode
from wearfiles.cells.delimited import readings
from wearfiles.cells.frames import Frame, frame_sheet
from wearfiles.cells.rows import Notify, Row, Sheet
from wearfiles.cells.source import Source, load
from wearfiles.meaning import json_files
from wearfiles.meaning.tanaka import instance_from_tanaka, is_tanaka
from wearfiles.tables.found import Found
from wearfiles.tables.header_search import find_in_text, find_in_workbook, set_machines_apart
from wearfiles.tables.headings import parse_machine_heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.machine_search import divert_machines, find_machines
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import Role


class Content(NamedTuple):
    """``main`` is a ``Table``, an ``Instance`` in Tanaka and Araki's format, or parsed JSON."""

    name: str
    main: object
    machines: Found | None = None
    machine_count: int | None = None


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
            others, machines = set_machines_apart(source.name, _sheets(source))
            if machines and not others:
                raise InputError(f"{source.name} holds only the machines' table, for --machines")
            search = self.needed, self.sheet, self.notify, self.hints
            found = find_in_workbook(source.name, others, *search)
            return self._split(found, machines)._replace(name=source.name)
        if self.sheet is not None:
            raise InputError(f"{source.name} is not a workbook; leave out --sheet")
        text = decode(source, self.encoding, self.notify, self.names)
        if json_files.is_json(source, text):
            return self._json(source.name, json_files.parse_json(source.name, text))
        if is_tanaka(text):
            return Content(source.name, instance_from_tanaka(source.name, text))
        return self._table_of(readings(source.name, text))

    def open_machines(self, path: PathLike | Frame) -> Found:
        if isinstance(path, Frame):
            sheets = [frame_sheet(path)]
        elif (source := load(path)).is_workbook:
            sheets = _sheets(source)
        else:
            sheets = readings(source.name, decode(source, self.encoding, self.notify))
        for sheet in sheets:
            if found := find_machines(sheet, sheet.rows, expected=True):
                return found
        name = sheets[0].place if sheets else path
        raise InputError(f"{name}: found no header row such as machine,ready,performance,service")

    def _json(self, name: str, data: Any) -> Content:
        if isinstance(data, list):
            return self._table_of([json_files.records_sheet(name, data)])
        if not json_files.lists_jobs(data):
            return Content(name, data)
        content = self._table_of([json_files.records_sheet(name, data["jobs"])])
        machines = data.get("machines")
        others = {k: v for k, v in data.items() if k not in ("jobs", "machines", "format_version")}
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
        return self._split(find_in_text(candidates, self.needed, self.hints), None)

    def _split(self, found: Found, machines: Found | None) -> Content:
        """Set apart a machines' table above or below the main one."""
        before: list[Row] = []
        after: list[Row] = []
        above = list(divert_machines(found.above, before))
        below = divert_machines(found.below, after)
        noun = "jobs" if "due" in self.needed else "scheduled jobs"
        table = Table(replace(found, above=above, below=below), self.notify, noun)
        for rows in filter(None, (before, after)):
            if machines:
                place = f"{table.place}, row {rows[0].number}"
                raise InputError(f"{place}: a second machines' table; keep one")
            machines = find_machines(found.sheet, rows)
        return Content(table.place, table, machines)


def _sheets(source: Source) -> list[Sheet]:
    from wearfiles.cells.workbook import sheets

    return sheets(source)

"""Opening a file and finding what it holds. Its content decides the format, and not its name.

Beside its *main* content, which is the jobs or a schedule, a file may hold a table of machines and
tables of changeovers. They stand on sheets of their own, or as blocks of rows above or below.
"""

import os
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wearcore.atomic import PathLike
from wearcore.errors import InputError, OptionError
from wearcore.notes import Warned
from wearfiles.cells.decoding import decode
from wearfiles.cells.delimited import readings
from wearfiles.cells.frames import Frame, frame_sheet
from wearfiles.cells.rows import Notify, Row, Sheet, listed
from wearfiles.cells.source import Source, load
from wearfiles.meaning import json_files
from wearfiles.meaning.literature import (
    instance_from_delorme,
    instance_from_tanaka,
    instance_from_vallada,
    is_delorme,
    is_tanaka,
    is_vallada,
)
from wearfiles.meaning.shop.machine_table import FIELDS
from wearfiles.tables.changeover_search import find_changeovers, stated_changeovers
from wearfiles.tables.found import FoundTable, read_table
from wearfiles.tables.header_search import find_in_text, find_in_workbook, sort_sheets
from wearfiles.tables.headings import parse_machine_heading
from wearfiles.tables.hints import Hints
from wearfiles.tables.machine_search import divert_blocks, find_machines
from wearfiles.tables.table import RowKind, Table
from wearfiles.tables.vocabulary import CHANGEOVER_NAME, Role, fold


class Content(NamedTuple):
    """What one file holds.

    Attributes:
        main: A ``Table``, an ``Instance`` in a format of the literature, or parsed JSON.
        num_machines: The number of machines that JSON gives beside a list of jobs.
        objective: Likewise, the objective.
    """

    name: str
    main: object
    machines: FoundTable | None = None
    changeovers: tuple[FoundTable, ...] = ()
    num_machines: int | None = None
    objective: str | None = None


@dataclass(frozen=True)
class Opener:
    """Opens files, or DataFrames, with one set of options.

    Attributes:
        needed: The roles that the main table's columns must have, by which its header is found.
        sheet: The name of the workbook's sheet that holds the main table, if the user gives it.
        names: Names that ``open`` can expect in the file, which help it to tell code pages apart.
    """

    needed: set[Role]
    notify: Notify
    hints: Hints
    sheet: str | None = None
    encoding: str | None = None
    names: tuple[str, ...] = ()

    def open(self, path: PathLike | Frame) -> Content:
        """Return what a file of jobs, or a schedule, holds."""
        if isinstance(path, Frame):
            return self._open_table([frame_sheet(path)])
        source = load(path)
        if source.is_workbook:
            return self._open_workbook(source)
        if self.sheet is not None:
            raise OptionError(f"{source.name} is not a workbook; leave out --sheet", "sheet")
        text = decode(source, self.encoding, self.notify, self.names)
        if json_files.is_json(source, text):
            return self._open_json(source.name, json_files.parse_json(source.name, text))
        if is_delorme(text):
            return Content(source.name, instance_from_delorme(source.name, text, self.notify))
        if is_vallada(text):
            return Content(source.name, instance_from_vallada(source.name, text))
        if is_tanaka(text):
            objective = self.hints.objective_for(None)
            return Content(source.name, instance_from_tanaka(source.name, text, objective))
        return self._open_table(readings(source.name, text))

    def open_machines(self, path: PathLike | Frame) -> FoundTable:
        """Return the first machines' table in a file that must hold one."""
        sheets = self._sheets(path)
        for sheet in sheets:
            if found := find_machines(sheet, sheet.rows, expected=True):
                return found
        name = sheets[0].place if sheets else path
        raise InputError(
            f"{name}: found no header row with 'machine' and any of {', '.join(FIELDS)}"
        )

    def open_changeovers(self, place: str, given: object) -> list[FoundTable]:
        """Return the tables of changeovers in a file or a DataFrame, or one for a stated value.

        That value is one time or a mapping, and ``place`` says in a message where it was stated.
        """
        if not isinstance(given, os.PathLike | Frame):
            return [stated_changeovers(place, given)]
        sheets = self._sheets(given)
        if len(sheets) > 1 and sheets[0].title:
            found = sort_sheets(str(given), sheets).changeovers
        else:
            # Of the ways to split a text file, the one that gives the most columns is right.
            tables = (find_changeovers(sheet, sheet.rows, expected=True) for sheet in sheets)
            found = sorted(filter(None, tables), key=lambda each: -len(each.headings))[:1]
        if not found:
            form = "a header such as from,Red,Blue, and then a row for each family"
            raise InputError(f"{given}: found no matrix of changeovers, with {form}")
        return found

    def open_log(self, path: PathLike | Frame) -> Table:
        """Return the table of a machine log."""
        sheets = self._sheets(path)
        if sheets and sheets[0].title:
            found = self._find_in_workbook(str(path), sheets)
        else:
            found = find_in_text(sheets, self.needed, self.hints)
        return read_table(found, self.notify, RowKind.LOG_ENTRIES)

    def _sheets(self, path: PathLike | Frame) -> list[Sheet]:
        """Return the grids of cells in which to look for a table.

        A DataFrame or JSON gives one. A workbook gives its sheets, which are different tables.
        Other text gives a rival grid for each way to split it. Only a workbook's grids have titles,
        which is how a caller tells those two cases apart.
        """
        if isinstance(path, Frame):
            return [frame_sheet(path)]
        source = load(path)
        if source.is_workbook:
            return _workbook_sheets(source)
        text = decode(source, self.encoding, self.notify)
        if json_files.is_json(source, text):
            return [json_files.records_sheet(source.name, json_files.parse_json(source.name, text))]
        return readings(source.name, text)

    def _find_in_workbook(self, name: str, sheets: list[Sheet]) -> FoundTable:
        """Return the main table among a workbook's sheets."""
        return find_in_workbook(name, sheets, self.needed, self.sheet, self.notify, self.hints)

    def _open_workbook(self, source: Source) -> Content:
        """Return a workbook's tables. A from-to matrix counts only if it can be of changeovers."""
        others, machines, changeovers = sort_sheets(source.name, _workbook_sheets(source))
        if machines and not others:
            cause = f"{source.name} holds only the machines' table, for --machines"
            raise OptionError(cause, "machines")
        found = self._find_in_workbook(source.name, others)
        titles = [each.sheet.title for each in changeovers]
        is_meant = not self.sheet and CHANGEOVER_NAME.search(fold("".join(titles)))
        if changeovers and not is_meant and "family" not in found.roles:
            changeovers = []
            cause = "as no column gives the jobs' families"
            self.notify(Warned(f"{source.name}: ignored {listed(titles)}, {cause}"))
        return self._read_with_blocks(found, machines, changeovers)._replace(name=source.name)

    def _open_json(self, name: str, data: Any) -> Content:
        """Return JSON as tables if it has an object for each row, and otherwise as it is."""
        if isinstance(data, list):
            return self._open_table([json_files.records_sheet(name, data)])
        if not json_files.lists_jobs(data):
            return Content(name, data)
        content = self._open_table([json_files.records_sheet(name, data["jobs"])])
        folded = {fold(label): value for label, value in data.items()}
        content = content._replace(objective=json_files.stated_objective(name, folded))
        if data.get("changeover") is not None:
            content = content._replace(changeovers=(stated_changeovers(name, data["changeover"]),))
        known = ("jobs", "machines", "changeover", "format_version")
        ignored = {
            label: value
            for label, value in data.items()
            if label not in known and fold(label) != "objective"
        }
        json_files.note_ignored_keys(name, ignored, self.notify)
        machines = data.get("machines")
        if isinstance(machines, list):
            return content._replace(machines=_machines_in_json(name, machines))
        if machines is not None and (type(machines) is not int or machines < 1):
            raise InputError(f"{name}: machines must be a number, or a list")
        return content._replace(num_machines=machines)

    def _open_table(self, candidates: list[Sheet]) -> Content:
        """Return the content of whichever way to read a file has the best header."""
        return self._read_with_blocks(find_in_text(candidates, self.needed, self.hints), None, [])

    def _read_with_blocks(
        self, found: FoundTable, machines: FoundTable | None, changeovers: list[FoundTable]
    ) -> Content:
        """Read the main table, and add the blocks around it to the tables from other sheets."""
        machine_blocks: list[list[Row]] = []
        changeover_blocks: list[list[Row]] = []
        above = list(divert_blocks(found.above, machine_blocks, changeover_blocks))
        below = divert_blocks(found.below, machine_blocks, changeover_blocks)
        kind = RowKind.JOBS if "due" in self.needed else RowKind.SCHEDULED_JOBS
        # This goes through the rows below, and so finds the blocks there.
        table = read_table(replace(found, above=above, below=below), self.notify, kind)
        for rows in machine_blocks:
            if machines:
                place = f"{table.place}, row {rows[0].number}"
                raise InputError(f"{place}: a second machines' table; keep one")
            machines = find_machines(replace(found.sheet, title=""), rows)
        more = (find_changeovers(found.sheet, rows, expected=False) for rows in changeover_blocks)
        return Content(table.place, table, machines, (*changeovers, *filter(None, more)))


def _machines_in_json(name: str, machines: list[Any]) -> FoundTable:
    """Return a JSON list of names, or of an object for each machine, as a machines' table."""
    records = [each if isinstance(each, dict) else {"name": each} for each in machines]
    sheet = json_files.records_sheet(f"{name}, machines", records)
    header = next(sheet.rows)
    headings = [parse_machine_heading(str(cell)) for cell in header.cells]
    return FoundTable(sheet, [], header, headings, sheet.rows)


def _workbook_sheets(source: Source) -> list[Sheet]:
    """Return a workbook's sheets. Its reader is slow to import, so that waits until here."""
    from wearfiles.cells.workbook import sheets

    return sheets(source)

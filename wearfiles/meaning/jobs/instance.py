"""Making an instance from the jobs' table and from what is said of the machines.

The table's rows are chosen, one *mapping* of its columns is guessed and applied, and the values are
read. The *floor* holds all that the shop file and the other tables say of the machines.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

from collections.abc import Mapping
from typing import Any

from wearcore.errors import CellError, InputError, MachineError
from wearcore.instance import Instance
from wearcore.notes import Notes
from wearfiles.meaning.date_column import find_date_order
from wearfiles.meaning.jobs.doubts import check_not_dates, warn_of_doubts, warn_of_names
from wearfiles.meaning.jobs.grid import find_grid
from wearfiles.meaning.jobs.guessing import FailedGuess, guess_mapping
from wearfiles.meaning.jobs.mapping import ColumnMapping, present
from wearfiles.meaning.jobs.summary import floor_remarks, summarise
from wearfiles.meaning.jobs.tools import copies_in_shop_file, copies_in_table
from wearfiles.meaning.jobs.totals import without_total_rows
from wearfiles.meaning.jobs.values import ValueReader
from wearfiles.meaning.matching import wanted_rows
from wearfiles.meaning.shop.floor import ShopFloor
from wearfiles.meaning.time_reader import TimeReader
from wearfiles.tables.hints import Hints
from wearfiles.tables.names import label_of
from wearfiles.tables.number_columns import NumberReader
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import Role, says_none


def instance_from_table(original: Table, hints: Hints, floor: ShopFloor) -> Instance:
    """Return the instance that the table gives, with notes on how it was read."""
    wanted = wanted_rows(original, hints)
    mapping = guess_mapping(wanted, hints, floor)
    if isinstance(mapping, FailedGuess):
        raise mapping.error
    table = mapping.apply(wanted)

    # The rows that are left out can still show whether the day or the month comes first.
    dated = [*(original.columns[column] for column in mapping.timed_columns), *floor.dated_cells]
    date_order = find_date_order(hints, table, dated)
    numbers = NumberReader(table, mapping.numeric_columns, hints.decimal)
    timed = [(table, column) for column in mapping.timed_columns] + floor.timed_columns
    time_reader = TimeReader(hints, timed, date_order)
    table = without_total_rows(table, mapping, numbers, time_reader)
    _warn_of_hidden_rows(table)
    grid = find_grid(table, mapping, hints.num_machines, floor.roster)
    plan_calendar, calendars = floor.calendars(hints, date_order, grid.machines)
    time_reader.use_calendar(plan_calendar)

    values = ValueReader(table, mapping, grid, numbers, time_reader)
    due, due_dates = values.due()
    processing, setups, wear = values.work()
    keywords = floor.machine_keywords(grid.machines, time_reader)
    if mapping.due is not None and not hints.calendar:
        check_not_dates(table, mapping.due, due, processing)
    weights = None if mapping.weight is None else values.weights(mapping.weight)
    if mapping.release is not None:
        keywords["release"] = values.release(mapping.release, processing)
    families = values.names(mapping.family, "family")
    is_asked_for = bool(floor.changeovers or hints.shop)
    keywords |= _changeover_keywords(table, grid.jobs, families, keywords, is_asked_for)
    keywords["tool"] = values.names(mapping.tool, "tool")
    keywords["copies"] = _copies(table, original, mapping, numbers, hints.shop, floor)
    keywords |= {"jobs": grid.jobs, "machines": grid.machines, "objective": mapping.objective}
    wear_families = values.names(mapping.wear_family, "wear family")
    time_reader.warn_of_bare_numbers()

    remarks = floor_remarks(grid.machines, keywords, calendars, hints.calendar)
    num_left_out = original.num_rows - wanted.num_rows
    notes = Notes(
        summary=summarise(table, mapping, grid, time_reader, hints, num_left_out, remarks),
        unit=time_reader.unit,
        calendar=plan_calendar,
        date_order=date_order,
        labels=values.labels(),
        due_dates=due_dates,
        headers=_label_headers(table, mapping),
    )
    try:
        instance = Instance(processing, wear, due, weights, notes=notes, **keywords)
    except MachineError as error:
        raise floor.locate(error) from None
    except CellError as error:
        raise values.locate(error) from None
    except InputError as error:
        raise type(error)(f"{table.place}: {error}") from None
    warn_of_doubts(table, mapping, instance)
    warn_of_names(table.place, instance, table.notify)
    return floor.completed(instance, time_reader, calendars, table.notify, wear_families, setups)


def _warn_of_hidden_rows(table: Table) -> None:
    """Warn that the rows which a workbook hides are planned too."""
    if hidden := [number for number in table.row_numbers if number in table.sheet.hidden_rows]:
        rows = ", ".join(map(str, hidden[:12]))
        if len(hidden) > 12:
            rows += ", ..."
        cure = "delete them, or use --only"
        table.warn(f"hidden or filtered rows are planned like the others: {rows}; {cure}")


def _changeover_keywords(
    table: Table,
    jobs: list[str],
    families: list[str] | None,
    of_machines: Mapping[str, Any],
    is_asked_for: bool,
) -> dict[str, Any]:
    """Return the instance's ``family``, ``changeover`` and ``set_up_for``, made to agree.

    Args:
        families: Each job's, if a column gives them. If not, a matrix may go by the jobs' names.
        of_machines: The keywords of the instance that the floor gives.
        is_asked_for: Whether there is a table of changeovers or a shop file. Without either, they
            come from a column of the machines' table, and give way if the jobs have no families.
    """
    rules = of_machines["changeover"]
    if families is None and any(rules):
        if is_asked_for:
            named = {name for rule in rules if isinstance(rule, dict) for name in rule}
            if not named.issuperset(jobs):
                meaning = "the family, which changeovers need"
                raise table.missing_column(meaning, "family", "head one 'family'")
            families = jobs
        else:
            cause = "as no column gives the jobs' families"
            table.warn(f"the machines' changeovers are not used, {cause}")
            rules = None
    # A word such as "none" is a family only if some job has it.
    set_up_for = [
        None if name not in (families or ()) and says_none(name or "") else name
        for name in of_machines["set_up_for"]
    ]
    return {"family": families, "changeover": rules, "set_up_for": set_up_for}


def _copies(
    table: Table,
    original: Table,
    mapping: ColumnMapping,
    numbers: NumberReader,
    shop: str | None,
    floor: ShopFloor,
) -> dict[str, int]:
    """Return the number of copies by tool. The table's own counts go before the shop file's.

    The shop file may also count a tool that only the ``original`` has, in a row that is left out.
    """
    if mapping.tool is None:
        return copies_in_shop_file(shop, floor.copies, ())
    every_tool = set(map(label_of, original.columns[mapping.tool]))
    copies = copies_in_shop_file(shop, floor.copies, table.names(mapping.tool), every_tool)
    if mapping.copies is not None:
        copies |= copies_in_table(table, mapping.tool, mapping.copies, numbers)
    return copies


def _label_headers(table: Table, mapping: ColumnMapping) -> dict[str, str]:
    """Return the headers of the labels that show the tool, the family and the quantity, by role."""
    used: dict[Role, int | None] = {
        "tool": mapping.tool,
        "family": mapping.family,
        "quantity": mapping.quantity,
    }
    headers: dict[str, str] = {}
    for role, column in used.items():
        if labels := [c for c in present(column, *table.columns_with(role)) if c in mapping.labels]:
            headers[role] = table.headings[labels[0]].text
    return headers

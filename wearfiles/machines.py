"""Deciding which machines there are, of those that the shop file, the jobs file and options name.

The shop file's machines are the *standing* ones. A table that is given with ``--machines`` is
*today's*. It is either a full list of today's machines, or a *report* on some of the standing ones.
"""

import os

from wearcore.atomic import PathLike
from wearcore.notes import Warned
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import listed
from wearfiles.content import Content, Opener
from wearfiles.meaning.matching import loose_form
from wearfiles.meaning.plans.earlier_plan import EarlierPlan
from wearfiles.meaning.shop.machine_table import (
    FIELDS,
    MachineTable,
    Roster,
    members_of_groups,
    numbered_machines,
)
from wearfiles.tables.found import FoundTable, read_table
from wearfiles.tables.shop_file import ShopFile
from wearfiles.tables.table import RowKind, Table

# A full list is expected to replace these, and any other field that it displaces gets a warning.
_DAILY_FIELDS = ("ready", "performance", "service")


def gather_machines(
    opener: Opener,
    content: Content,
    shop: ShopFile,
    given: int | PathLike | Frame | None,
    earlier: EarlierPlan | None,
) -> tuple[list[MachineTable], Roster]:
    """Return the machines' tables, of which a later one goes before an earlier, and the machines.

    ``given`` is what --machines says, or else the shop file's key of that name.
    """
    if isinstance(given, str | os.PathLike | Frame):
        tables, roster = _with_todays_table(opener, content, shop, given, earlier)
    else:
        tables = _read_tables(opener, None if given else shop.machines, content.machines)
        if tables:
            roster = tables[0].roster(is_complete=shop.name is not None)
        elif given or not isinstance(content.main, Table):
            roster = Roster([])
        else:
            roster = Roster([], shop.name)
    return tables, roster._replace(groups=members_of_groups(tables, roster.names))


def _with_todays_table(
    opener: Opener,
    content: Content,
    shop: ShopFile,
    path: PathLike | Frame,
    earlier: EarlierPlan | None,
) -> tuple[list[MachineTable], Roster]:
    """Return the tables and the machines, where today's table is given as a file."""
    standing = _read_tables(opener, shop.machines)
    (today,) = _read_tables(opener, opener.open_machines(path))
    is_complete = shop.name is not None
    has_groups = any(each.groups() for each in standing)
    is_report = earlier is not None or has_groups or (is_complete and today.reports_breakdowns)
    if is_report:
        stated = shop.options.get("machines")
        if isinstance(stated, os.PathLike) and stated is not path:
            standing += _read_tables(opener, opener.open_machines(stated))
        standing += _read_tables(opener, content.machines)
        if standing:
            return [*standing, today], standing[0].roster(is_complete)
        known = numbered_machines(stated) if isinstance(stated, int) else []
        if earlier is not None and stated is not path:
            known = known or earlier.machines
        return [today], _joined(known, today.roster(is_complete))
    if content.machines:
        text = f"{content.name}: its own machines' table gives way to that of --machines"
        lost = [f for f in FIELDS if f in content.machines.roles and f not in _DAILY_FIELDS]
        opener.notify(Warned(f"{text}, and with it {listed(lost)}") if lost else text)
    roster = today.roster(is_complete)
    if absent := [name for each in standing for name in each.names if name not in roster.names]:
        opener.notify(Warned(f"{roster.source} leaves out {listed(absent)}, so no job runs there"))
    return [*standing, today], roster


def _joined(known: list[str], roster: Roster) -> Roster:
    """Return the roster with the known machines before its own."""
    spellings = set(map(loose_form, known))
    others = [name for name in roster.names if loose_form(name) not in spellings]
    return roster._replace(names=[*known, *others])


def _read_tables(opener: Opener, *found: FoundTable | None) -> list[MachineTable]:
    """Read each of these machines' tables that is there."""
    tables = (read_table(each, opener.notify, RowKind.MACHINES) for each in found if each)
    return [MachineTable(table, opener.hints.decimal) for table in tables]

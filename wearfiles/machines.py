"""Which machines there are, of those that the shop file, the jobs file and --machines name."""

import os

from wearcore.atomic import PathLike
from wearcore.notes import Warned
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import listed
from wearfiles.content import Content, Opener
from wearfiles.meaning.earlier_plan import EarlierPlan
from wearfiles.meaning.machine_table import FIELDS, MachineTable, Roster, members_of_groups
from wearfiles.meaning.matching import as_resaved
from wearfiles.tables.found import Found
from wearfiles.tables.shop_file import ShopFile
from wearfiles.tables.table import Table


def gather_machines(
    opener: Opener,
    content: Content,
    shop: ShopFile,
    given: int | PathLike | Frame | None,
    earlier: EarlierPlan | None,
) -> tuple[list[MachineTable], Roster]:
    """Return the tables that tell of machines, with the one that holds last, and the machines.

    ``given`` is what --machines says, or else the shop file's key of that name.
    """
    if isinstance(given, str | os.PathLike | Frame):
        tables, roster = _with_days_table(opener, content, shop, given, earlier)
    else:
        tables = _tables(opener, None if given else shop.machines, content.machines)
        roster = Roster([], None if given or not isinstance(content.main, Table) else shop.name)
        if tables:
            roster = tables[0].roster(is_complete=shop.name is not None)
    return tables, roster._replace(groups=members_of_groups(tables, roster.names))


def _with_days_table(
    opener: Opener,
    content: Content,
    shop: ShopFile,
    path: PathLike | Frame,
    earlier: EarlierPlan | None,
) -> tuple[list[MachineTable], Roster]:
    """Return the tables and the machines, where a file is given: a report, or else a full list."""
    standing = _tables(opener, shop.machines)
    (today,) = _tables(opener, opener.open_machines(path))
    is_complete = shop.name is not None
    has_groups = any(each.groups() for each in standing)
    is_report = earlier is not None or has_groups or (is_complete and today.reports_breakdowns)
    if is_report:
        stated = shop.options.get("machines")
        if isinstance(stated, os.PathLike) and stated is not path:
            standing += _tables(opener, opener.open_machines(stated))
        standing += _tables(opener, content.machines)
        if standing:
            return [*standing, today], standing[0].roster(is_complete)
        known = [f"M{n + 1}" for n in range(stated)] if isinstance(stated, int) else []
        if earlier is not None and stated is not path:
            known = known or earlier.machines
        return [today], _joined(known, today.roster(is_complete))
    if content.machines:
        text = f"{content.name}: its own machines' table gives way to that of --machines"
        lost = [role for role in FIELDS[3:] if role in content.machines.roles]
        opener.notify(Warned(f"{text}, and with it {listed(lost)}") if lost else text)
    roster = today.roster(is_complete)
    if absent := [name for each in standing for name in each.names if name not in roster.names]:
        opener.notify(Warned(f"{roster.source} leaves out {listed(absent)}, so no job runs there"))
    return [*standing, today], roster


def _joined(known: list[str], roster: Roster) -> Roster:
    """Return the roster with the known machines before its own."""
    spellings = set(map(as_resaved, known))
    others = [name for name in roster.names if as_resaved(name) not in spellings]
    return roster._replace(names=[*known, *others])


def _tables(opener: Opener, *found: Found | None) -> list[MachineTable]:
    tables = (Table(each, opener.notify, "machines") for each in found if each)
    return [MachineTable(table, opener.hints.decimal) for table in tables]

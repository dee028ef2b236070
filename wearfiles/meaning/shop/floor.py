"""All that is said of the machines, gathered from the shop file and from each table.

A *rule* gives a machine's changeovers: one time for any change, or ``{from: {to: time}}``.

A *family* is a kind of job, and a *changeover* sets a machine up for another family.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wearcore.arrays import Floats
from wearcore.changeovers import Rule
from wearcore.errors import InputError, MachineError
from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearcore.worktime import Calendar
from wearfiles.cells.rows import Cell, Notify, listed
from wearfiles.meaning.fitted import Fitted
from wearfiles.meaning.plans.carried_over import with_earlier_plan
from wearfiles.meaning.plans.earlier_plan import EarlierPlan
from wearfiles.meaning.plans.opening import OpeningState
from wearfiles.meaning.shop.changeover_table import ChangeoverTable
from wearfiles.meaning.shop.machine_hours import CellRef, plan_calendars, with_own_hours
from wearfiles.meaning.shop.machine_table import DEFAULTS, MachineTable, Roster
from wearfiles.meaning.time_reader import TimeColumn, TimeReader
from wearfiles.tables.hints import Hints


class ShopFloor(NamedTuple):
    """What an instance needs besides its jobs.

    Attributes:
        tables: The machines' tables. Where two fill a cell the later one holds, but downtime and
            closed days add up.
        roster: The machines that they name.
        changeover_sources: The tables of changeovers from each source. A later source replaces an
            earlier one's rule for the same machines.
        fitted: The result of ``wearsched fit``, if one is given.
        copies: The shop file's number of copies, by tool.
        earlier: The plan that this one continues, if any.
    """

    tables: list[MachineTable]
    roster: Roster
    changeover_sources: list[list[ChangeoverTable]]
    fitted: Fitted | None
    copies: dict[str, int]
    earlier: EarlierPlan | None

    @property
    def changeovers(self) -> list[ChangeoverTable]:
        """The tables of changeovers from all sources."""
        return [each for source in self.changeover_sources for each in source]

    @property
    def timed_columns(self) -> list[TimeColumn]:
        """The columns of all its tables that hold lengths of time or dates."""
        changeovers = [(each.table, column) for each in self.changeovers for column in each.times]
        return [pair for each in self.tables for pair in each.timed_columns] + changeovers

    @property
    def dated_cells(self) -> list[list[Cell]]:
        """The cells that could show whether the day or the month comes first, by column."""
        return [cells for each in self.tables for cells in each.dated_cells]

    @property
    def needs_families(self) -> bool:
        """Whether changeovers or fitted wear are given, which go by the jobs' families."""
        cells = (each.filled_cells("changeover", each.names) for each in self.tables)
        return bool(self.changeovers or self.fitted) or any(cells)

    def calendars(
        self, hints: Hints, date_order: str | None, machines: list[str]
    ) -> tuple[Calendar | None, dict[int, Calendar]]:
        """Return the plan's calendar, and each machine's if any has working time of its own."""
        hours: dict[int, CellRef] = {}
        for each in self.tables:
            hours |= each.filled_cells("hours", machines)
        closed = [p for each in self.tables for p in each.filled_cells("closed", machines).items()]
        return plan_calendars(hints, date_order, len(machines), hours, closed)

    def machine_keywords(
        self, machines: list[str], time_reader: TimeReader, own: Instance | None = None
    ) -> dict[str, Any]:
        """Return the keywords of ``Instance`` that describe these machines.

        What no table says is as in ``own``, or else as for a fresh and free machine. Without a shop
        file or an earlier plan, a machines' table replaces all ready times, performances and
        services in ``own``.
        """
        count = len(machines)
        values = {
            field: [default] * count if own is None else list(getattr(own, field))
            for field, default in DEFAULTS.items()
        }
        if self.tables and not time_reader.hints.shop and self.earlier is None:
            values |= {field: [default] * count for field, default in MACHINE_DEFAULTS.items()}
        rules = self._rules(machines, time_reader)
        for machine, rule in enumerate(values["changeover"]):
            chosen = rules.get(machine, rules.get(None, rule))
            values["changeover"][machine] = _on_top(chosen, rules.get(None))
        for each in self.tables:
            each.fill(values, machines, time_reader)
        if self.roster.source and (idle := [n for n in self.roster.names if n not in machines]):
            self.tables[0].table.warn(f"no time is given for {listed(idle)}, so no job runs there")
        return values

    def completed(
        self,
        instance: Instance,
        time_reader: TimeReader,
        calendars: dict[int, Calendar],
        notify: Notify,
        wear_families: Sequence[str | None] | None = None,
        setups: Floats | None = None,
    ) -> Instance:
        """Return the instance with what depends on its jobs: fitted wear, state and own hours.

        Args:
            calendars: The machines' own, by index.
            wear_families: For each job, the name that fitted wear goes by, if not its family.
            setups: The part of each job's time on each machine that is setup.
        """
        opening = self._opening_state(instance)
        if self.fitted:
            families = wear_families or instance.family or [None] * instance.num_jobs
            known = self._with_known_performance(instance, opening)
            instance = self.fitted.applied(instance, families, time_reader, known)
        if opening:
            instance = opening.applied(instance, setups, notify)
        if opening and self.earlier:
            instance = with_earlier_plan(instance, self.earlier, opening)
        return with_own_hours(instance, calendars)

    def locate(self, error: MachineError) -> InputError:
        """Return the error placed at the cell that gave the value, or else at the changeovers."""
        for each in reversed(self.tables):
            if (row := each.filled_rows.get((error.field, error.machine))) is not None:
                return each.table.placed(error, row, each.columns[error.field])
        places = " or ".join(dict.fromkeys(each.table.place for each in self.changeovers))
        return InputError(f"{places}: {error}" if places else str(error))

    def _with_known_performance(self, instance: Instance, opening: OpeningState | None) -> set[int]:
        """Return the machines whose performance a table, the jobs file or an earlier plan gives."""
        filled = (pair for each in self.tables for pair in each.filled_rows)
        known = {machine for field, machine in filled if field == "performance"}
        known |= {machine for machine, level in enumerate(instance.performance) if level < 1}
        if opening:
            known |= {machine for machine, state in opening.states.items() if state.performance}
        return known

    def _opening_state(self, instance: Instance) -> OpeningState | None:
        """Return the machines' state, if there is an earlier plan or a column of running jobs."""
        running = {k: job for each in self.tables for k, job in each.running(instance).items()}
        if self.earlier is None and not running:
            return None
        # The shop file is not about today, so what is carried over goes before it.
        of_today = [each for each in self.tables if not each.table.is_from_shop_file]
        stated = {pair for each in of_today for pair in each.filled_rows}
        return OpeningState(instance, self.earlier, stated, running)

    def _rules(self, machines: list[str], time_reader: TimeReader) -> dict[int | None, Rule]:
        """Return the rules by machine, or under None for all. A source may give each once."""
        rules: dict[int | None, Rule] = {}
        for source in self.changeover_sources:
            places: dict[int | None, str] = {}
            for each in source:
                for machine, rule in each.rules(machines, time_reader).items():
                    if machine in places:
                        cause = f"{places[machine]} has changeovers for the same machines"
                        raise each.table.error(f"{cause}; keep one, or add a column 'machine'")
                    rules[machine] = rule
                    places[machine] = each.table.place
        return rules


def _on_top(own: Rule, shared: Rule | None) -> Rule:
    """Return a machine's own rule, with the pairs that it lacks taken from the shared matrix."""
    if own is shared or not isinstance(own, dict) or not isinstance(shared, dict):
        return own
    return {before: shared.get(before, {}) | own.get(before, {}) for before in shared | own}

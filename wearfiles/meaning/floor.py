"""All that is said of the machines, gathered from the shop file and from each table."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from wearcore.arrays import Floats
from wearcore.changeovers import Rule
from wearcore.errors import InputError, MachineError
from wearcore.instance import MACHINE_DEFAULTS, Instance
from wearcore.worktime import Calendar
from wearfiles.cells.rows import Cell, Notify, listed
from wearfiles.meaning.carried_over import with_earlier_plan
from wearfiles.meaning.changeover_table import ChangeoverTable
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.earlier_plan import EarlierPlan
from wearfiles.meaning.fitted import Fitted
from wearfiles.meaning.machine_hours import items_of, with_own_hours, working_time
from wearfiles.meaning.machine_table import DEFAULTS, MachineTable, Roster
from wearfiles.meaning.opening import Opening
from wearfiles.tables.hints import Hints
from wearfiles.tables.table import Table


class Floor(NamedTuple):
    """Where two tables fill a cell, the later one holds. Downtime and closed days add up."""

    tables: list[MachineTable]
    roster: Roster
    sources: list[list[ChangeoverTable]]
    fitted: Fitted | None
    copies: dict[str, int]  # the shop file's
    earlier: EarlierPlan | None

    @property
    def changeovers(self) -> list[ChangeoverTable]:
        return [each for source in self.sources for each in source]

    @property
    def timed(self) -> list[tuple[Table, int]]:
        changeovers = [(each.table, column) for each in self.changeovers for column in each.times]
        return [pair for each in self.tables for pair in each.timed] + changeovers

    @property
    def dated(self) -> Iterator[list[Cell]]:
        """The cells that could show whether the day or the month comes first."""
        for each in self.tables:
            for field in each.columns.keys() & {"ready", "closed", "downtime"}:
                items = (
                    item for c in each.table.columns[each.columns[field]] for item in items_of(c)
                )
                yield [end for item in items for end in item.split("..")]

    @property
    def needs_families(self) -> bool:
        cells = (each.places("changeover", each.names) for each in self.tables)
        return bool(self.changeovers or self.fitted) or any(cells)

    def working_time(
        self, hints: Hints, order: str | None, machines: list[str]
    ) -> tuple[Hints, dict[int, Calendar]]:
        hours, closed = (
            [pair for each in self.tables for pair in each.places(field, machines).items()]
            for field in ("hours", "closed")
        )
        return working_time(hints, order, len(machines), dict(hours), closed)

    def arguments(
        self, machines: list[str], clock: Clock, own: Instance | None = None
    ) -> dict[str, Any]:
        """For ``Instance``. What no table says is as in ``own``, or else fresh and free.

        Without a shop file, a machines' table replaces all of their state in ``own``.
        """
        values = {
            f: list(getattr(own, f, [value] * len(machines))) for f, value in DEFAULTS.items()
        }
        if self.tables and not clock.hints.shop and self.earlier is None:
            values |= {field: [value] * len(machines) for field, value in MACHINE_DEFAULTS.items()}
        rules = self._rules(machines, clock)
        for machine, rule in enumerate(values["changeover"]):
            shared = rules.get(None, rule)
            values["changeover"][machine] = _on_top(rules.get(machine, shared), rules.get(None))
        for each in self.tables:
            each.fill(values, machines, clock)
        if self.roster.source and (idle := [n for n in self.roster.names if n not in machines]):
            self.tables[0].table.warn(f"no time is given for {listed(idle)}, so no job runs there")
        return values

    def completed(
        self,
        instance: Instance,
        clock: Clock,
        calendars: dict[int, Calendar],
        notify: Notify,
        wear_families: Sequence[str | None] | None = None,
        setups: Floats | None = None,
    ) -> Instance:
        """Add what depends on the jobs: fitted wear, the machines' state, and their own hours."""
        opening = self._opening(instance)
        if self.fitted:
            stated = {k for each in self.tables for field, k in each.rows if field == "performance"}
            stated |= {k for k, level in enumerate(instance.performance) if level < 1}
            if opening:
                stated |= {k for k, state in opening.states.items() if state.performance}
            families = wear_families or instance.family or [None] * instance.num_jobs
            instance = self.fitted.applied(instance, families, clock, stated)
        if opening:
            instance = opening.applied(instance, setups, notify)
        if opening and self.earlier:
            instance = with_earlier_plan(instance, self.earlier, opening)
        return with_own_hours(instance, calendars)

    def _opening(self, instance: Instance) -> Opening | None:
        """Return the machines' state, if there is an earlier plan or a job is running."""
        running = {k: job for each in self.tables for k, job in each.running(instance).items()}
        if self.earlier is None and not running:
            return None
        # The shop file is not about today, so what is carried over goes before it.
        of_today = {pair for each in self.tables if not each.table.sheet.keys for pair in each.rows}
        return Opening(instance, self.earlier, of_today, running)

    def locate(self, error: MachineError) -> InputError:
        for each in reversed(self.tables):
            if (row := each.rows.get((error.field, error.machine))) is not None:
                return each.table.error(str(error), row, each.columns[error.field])
        places = " or ".join(dict.fromkeys(each.table.place for each in self.changeovers))
        return InputError(f"{places}: {error}" if places else str(error))

    def _rules(self, machines: list[str], clock: Clock) -> dict[int | None, Rule]:
        rules: dict[int | None, Rule] = {}
        for source in self.sources:
            places: dict[int | None, str] = {}
            for each in source:
                for machine, rule in each.rules(machines, clock).items():
                    if machine in places:
                        cause = f"{places[machine]} has changeovers for the same machines"
                        raise each.table.error(f"{cause}; keep one, or add a column 'machine'")
                    rules[machine], places[machine] = rule, each.table.place
        return rules


def _on_top(own: Rule, shared: Rule | None) -> Rule:
    """A machine's own matrix need only have the pairs that differ from the shop's."""
    if own is shared or not isinstance(own, dict) or not isinstance(shared, dict):
        return own
    return {before: shared.get(before, {}) | own.get(before, {}) for before in shared | own}

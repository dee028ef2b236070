"""What ``wearsched fit`` wrote, and what it does to an instance.

The fit is JSON. For each machine it has a *rate* of wear an hour for each family of jobs, an
*overall* rate, a *bias* by which its true times differ from the standard ones, and its performance
at the end of the log. A null stands for what the log could not tell.

A *family* is a kind of job, such as those of one material.
"""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Floats
from wearcore.atomic import PathLike
from wearcore.errors import InputError, input_error, options_of
from wearcore.instance import Instance
from wearcore.notes import Warned
from wearfiles.cells.decoding import decode
from wearfiles.cells.rows import Notify, listed
from wearfiles.cells.source import load
from wearfiles.meaning.json_files import parse_json
from wearfiles.meaning.matching import loose_form
from wearfiles.meaning.time_reader import TimeReader

FIT_VERSION = 1
_UNLIKELY_WEAR = 0.5
# A performance that is older than this gets a warning.
_FRESH_DAYS = 7
# The valid values under these keys. Any other number is a rate, from 0 to below 1.
_RANGES = {"bias": (1e-9, 1e9), "performance": (1e-9, 1)}


class _Gap(NamedTuple):
    """The families that have no rate on a machine, and what stands instead, as a warning says."""

    families: str
    substitute: str


class Fitted:
    """A fit that has been read from its file."""

    def __init__(self, path: PathLike, notify: Notify) -> None:
        source = load(path)
        self._name = source.name
        self._notify = notify
        self._data = parse_json(source.name, decode(source, None, notify))
        if not isinstance(self._data, dict) or not isinstance(self._data.get("wear"), dict):
            raise InputError(f"{self._name} has no 'wear': name the JSON that wearsched fit wrote")
        if self._data.get("format_version", FIT_VERSION) != FIT_VERSION:
            raise InputError(
                f"{self._name}: this release reads format_version 1; upgrade wearsched"
            )

    @property
    def families(self) -> set[str]:
        """The families that it names, on any machine."""
        rates = self._data["wear"].values()
        return {family for each in rates if isinstance(each, dict) for family in each}

    def applied(
        self,
        instance: Instance,
        families: Sequence[str | None],
        time_reader: TimeReader,
        stated: Collection[int],
    ) -> Instance:
        """Return the instance with the wear of these families, and with each machine's bias.

        ``families`` has each job's. A machine gets its fitted performance too, unless its index is
        among the ``stated``, whose performance the user has given.
        """
        try:
            hours = time_reader.in_units(
                np.where(instance.eligible, instance.processing, 0), "hours"
            )
        except ValueError as error:
            message = f"{self._name} has wear for an hour, but {error}"
            raise input_error(message, options_of(error)) from None
        processing = instance.processing.copy()
        wear = instance.wear.copy()
        levels = instance.performance.copy()
        gaps: dict[_Gap, list[str]] = {}  # the machines that have each
        given_a_level = []
        for k, machine in enumerate(instance.machines):
            rates, gap = self._rates(instance, k, families)
            if gap:
                gaps.setdefault(gap, []).append(machine)
            fitted = -np.expm1(np.log1p(-rates) * hours[:, k])
            wear[:, k] = np.where(np.isnan(fitted), wear[:, k], fitted)
            processing[:, k] *= self._value("bias", machine) or 1.0
            if k not in stated and (level := self._value("performance", machine)):
                levels[k] = level
                given_a_level.append(machine)
        calendar = time_reader.hints.calendar
        self._warn_of_age(given_a_level, calendar.start.date() if calendar else date.today())
        self._warn_of_failed_tests(instance.machines)
        if (worst := (wear - instance.wear).max()) > _UNLIKELY_WEAR:
            cure = "if the jobs' times are not in hours, name their unit"
            self._notify(Warned(f"by {self._name}, one job wears a machine by {worst:.0%}; {cure}"))
        if gaps:
            self._warn_of_gaps(gaps, families)
        self._notify(
            f"{self._name} gives the wear, each machine's bias, and any unstated performance"
        )
        try:
            return instance.replace(processing=processing, wear=wear, performance=levels)
        except InputError as error:
            raise InputError(f"{self._name}: {error}; are the jobs' times in hours?") from None

    def _rates(
        self, instance: Instance, machine: int, families: Sequence[str | None]
    ) -> tuple[Floats, _Gap | None]:
        """Return each job's wear an hour on the machine, and the gap if some family has no rate.

        The machine's overall rate fills a gap, unless the jobs have wear of their own. NaN stands
        for that wear.
        """
        name = instance.machines[machine]
        known = {each: self._value("wear", name, each, "rate") for each in dict.fromkeys(families)}
        rates = np.array([known[family] for family in families], np.float64)
        is_lacking = np.isnan(rates) & instance.eligible[:, machine]
        if not is_lacking.any():
            return rates, None
        overall = None if instance.wear.any() else self._value("overall", name, "rate")
        rates[is_lacking] = np.nan if overall is None else overall
        lacking = (families[job] or "(no family)" for job in np.flatnonzero(is_lacking).tolist())
        substitute = "the jobs' own wear" if overall is None else "the machine's overall rate"
        return rates, _Gap(listed(dict.fromkeys(lacking), 5), substitute)

    def _warn_of_gaps(self, gaps: dict[_Gap, list[str]], families: Sequence[str | None]) -> None:
        """Warn once of the families that have no rate, and of what stands in its place."""
        known = set(map(loose_form, self.families))
        if known and not any(loose_form(family or "") in known for family in set(families)):
            machines = listed(name for names in gaps.values() for name in names)
            names, instead = next(iter(gaps))
            text = f"{names} on {machines}, so {instead} stands. It goes by "
            text += f"{listed(sorted(self.families), 5)}: give their column the role wear-family"
        else:
            texts = [
                f"{names} on {listed(machines)}, so {instead} stands"
                for (names, instead), machines in gaps.items()
            ]
            text = "; nor for ".join(texts[:8])
        self._notify(Warned(f"{self._name} has no wear rate for {text}"))

    def _warn_of_age(self, machines: list[str], start: date) -> None:
        """Warn if any of these machines starts from a performance that is out of date."""
        days = {machine: self._last_day(machine) for machine in machines if self._wears(machine)}
        stale = {m: day for m, day in days.items() if day and (start - day).days > _FRESH_DAYS}
        if stale:
            last = max(stale.values())
            age = f"{(start - last).days:,} days old: its log ends on {last}"
            cure = "state it in the machines' table, or fit a newer log"
            self._notify(
                Warned(f"in {self._name}, the performance of {listed(stale)} is {age}; {cure}")
            )

    def _warn_of_failed_tests(self, machines: Collection[str]) -> None:
        """Warn of each machine whose wear did not help to predict unseen jobs."""
        if doubted := [m for m in machines if self._entry("doubted", m) is True]:
            cause = "passed no test on unseen jobs, so its wear may not be real"
            self._notify(Warned(f"in {self._name}, the fit of {listed(doubted)} {cause}"))

    def _wears(self, machine: str) -> bool:
        """Return whether the machine may wear: it does unless the fit found otherwise."""
        return bool(self._entry("finding", machine) != "none")

    def _last_day(self, machine: str) -> date | None:
        """Return the date of the machine's last job in the log, or None if the fit lacks it."""
        text = self._entry("last_day", machine)
        try:
            return None if text is None else date.fromisoformat(text)
        except (TypeError, ValueError):
            cause = f"must be a date such as 2027-03-01, not {text!r:.40}"
            raise InputError(f"{self._name}, {listed(['last_day', machine])}: it {cause}") from None

    def _entry(self, *path: str | None) -> Any:
        """Return what the file has under these nested keys, which match loosely, or else None.

        A key of None, such as the family of a job that has none, finds nothing.
        """
        value: Any = self._data
        for name in path:
            if name is None or value is None:
                return None
            if not isinstance(value, dict):
                raise InputError(f"{self._name}: {listed(filter(None, path))} must be objects")
            alike = (each for key, each in value.items() if loose_form(key) == loose_form(name))
            value = value[name] if name in value else next(alike, None)
        return value

    def _value(self, *path: str | None) -> float | None:
        """Return the number under these nested keys, or None if it is missing or null.

        Anything but a number in the range that goes with the first key raises ``InputError``.
        """
        value = self._entry(*path)
        least, most = _RANGES.get(str(path[0]), (0, 1 - 1e-9))
        if value is not None and not (type(value) in (int, float) and least <= value <= most):
            top = f"{most:g}" if path[0] in _RANGES else "below 1"
            cause = f"must be a number from {least:g} to {top}, not {value!r:.40}"
            raise InputError(f"{self._name}, {listed(filter(None, path))}: it {cause}")
        return None if value is None else float(value)

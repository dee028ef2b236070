"""What ``wearsched fit`` wrote, and what it does to an instance."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np

from wearcore.atomic import PathLike
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.notes import Warned
from wearfiles.cells.decoding import decode
from wearfiles.cells.rows import Notify, listed
from wearfiles.cells.source import load
from wearfiles.meaning.clock import Clock
from wearfiles.meaning.json_files import parse_json
from wearfiles.meaning.matching import as_resaved

FIT_VERSION = 1
_UNLIKELY_WEAR = 0.5
_FRESH_DAYS = 7
_RANGES = {"bias": (1e-9, 1e9), "performance": (1e-9, 1)}


class Fitted:
    """None stands for what the log could not tell."""

    def __init__(self, path: PathLike, notify: Notify) -> None:
        source = load(path)
        self._name, self._notify = source.name, notify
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
        clock: Clock,
        stated: Collection[int],
    ) -> Instance:
        """Return the instance with the wear of these families, and with each machine's bias.

        A machine gets its performance too, unless it is among the ``stated``.
        """
        try:
            hours = clock.in_units(np.where(instance.eligible, instance.processing, 0), "hours")
        except ValueError as error:
            raise InputError(f"{self._name} has wear for an hour, but {error}") from None
        times, wear, levels = (
            x.copy() for x in (instance.processing, instance.wear, instance.performance)
        )
        gaps: dict[tuple[str, str], list[str]] = {}  # the machines, by what they lack and use
        unstated: list[str] = []
        for k, machine in enumerate(instance.machines):
            known = {f: self._value("wear", machine, f, "rate") for f in dict.fromkeys(families)}
            rates = np.array([known[family] for family in families], np.float64)
            if (lacking := np.isnan(rates) & instance.eligible[:, k]).any():
                overall = None if instance.wear.any() else self._value("overall", machine, "rate")
                names = listed(
                    {families[j] or "(no family)": 0 for j in np.flatnonzero(lacking).tolist()}, 5
                )
                instead = "the jobs' own wear" if overall is None else "the machine's overall rate"
                gaps.setdefault((names, instead), []).append(machine)
                rates[lacking] = np.nan if overall is None else overall
            fitted = -np.expm1(np.log1p(-rates) * hours[:, k])
            wear[:, k] = np.where(np.isnan(fitted), wear[:, k], fitted)
            times[:, k] *= self._value("bias", machine) or 1.0
            if k not in stated and (level := self._value("performance", machine)):
                levels[k] = level
                unstated.append(machine)
        calendar = clock.hints.calendar
        self._warn_of_age(unstated, calendar.start.date() if calendar else date.today())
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
            return instance.replace(processing=times, wear=wear, performance=levels)
        except InputError as error:
            raise InputError(f"{self._name}: {error}; are the jobs' times in hours?") from None

    def _warn_of_gaps(
        self, gaps: dict[tuple[str, str], list[str]], families: Sequence[str | None]
    ) -> None:
        """Warn once of the families that have no rate, and of what stands in its place."""
        known = set(map(as_resaved, self.families))
        if known and not any(as_resaved(family or "") in known for family in set(families)):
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
        return bool(self._entry("finding", machine) != "none")

    def _last_day(self, machine: str) -> date | None:
        text = self._entry("last_day", machine)
        try:
            return None if text is None else date.fromisoformat(text)
        except (TypeError, ValueError):
            cause = f"must be a date such as 2027-03-01, not {text!r:.40}"
            raise InputError(f"{self._name}, {listed(['last_day', machine])}: it {cause}") from None

    def _entry(self, *path: str | None) -> Any:
        """Return what the file has under these keys, or None."""
        value: Any = self._data
        for name in path:
            if name is None or value is None:
                return None
            if not isinstance(value, dict):
                raise InputError(f"{self._name}: {listed(filter(None, path))} must be objects")
            alike = (each for key, each in value.items() if as_resaved(key) == as_resaved(name))
            value = value[name] if name in value else next(alike, None)
        return value

    def _value(self, *path: str | None) -> float | None:
        """Return the number under these keys, or None."""
        value = self._entry(*path)
        least, most = _RANGES.get(str(path[0]), (0, 1 - 1e-9))
        if value is not None and not (type(value) in (int, float) and least <= value <= most):
            cause = f"must be a number from {least:g} to {most:g}, not {value!r:.40}"
            raise InputError(f"{self._name}, {listed(filter(None, path))}: it {cause}")
        return None if value is None else float(value)

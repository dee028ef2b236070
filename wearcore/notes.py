"""What reading tells of an instance, besides its data. The solvers never look at it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from wearcore.downtime import Spans
from wearcore.worktime import Calendar


class Warned(str):
    """A notice about something that may change the answer."""

    __slots__ = ()


@dataclass(frozen=True)
class Notes:
    """``summary`` says how the file was read, and ``warnings`` what may make that wrong.

    With a ``calendar``, times are working hours from its start. ``date_order`` is the file's.
    ``labels`` go by header and then by job name, and ``due_dates``, as stated, by job name.
    Downtime that stands for machines' own hours is listed until ``hours_known_until``, and
    ``off_hours`` has it by machine name. ``headers`` says which label, if any, shows the ``tool``,
    the ``family`` and the ``quantity``.

    ``running`` has the job that each machine goes on with, by their names. An earlier plan gives
    the ``initial`` schedule, by names, and each job's ``earlier_tardiness``.
    """

    summary: str = ""
    warnings: tuple[str, ...] = ()
    unit: str | None = None
    calendar: Calendar | None = None
    date_order: str | None = None
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)
    due_dates: Mapping[str, datetime] = field(default_factory=dict, hash=False)
    hours_known_until: float = math.inf
    headers: Mapping[str, str] = field(default_factory=dict, hash=False)
    off_hours: Mapping[str, Spans] = field(default_factory=dict, hash=False)
    running: Mapping[str, str] = field(default_factory=dict, hash=False)
    initial: Mapping[str, Mapping[str, list[str]]] | None = field(default=None, hash=False)
    earlier_tardiness: Mapping[str, float] | None = field(default=None, hash=False)

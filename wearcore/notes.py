"""What we tell the user about an instance. The solvers never look at it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from wearcore.worktime import Calendar


class Warned(str):
    """A notice about something that may change the answer."""

    __slots__ = ()


@dataclass(frozen=True)
class Notes:
    """``summary`` says how the file was read, and ``warnings`` what may make that wrong.

    With a ``calendar``, times are working hours from its start. ``date_order`` is the file's.
    ``labels`` go by header and then by job name, and ``due_dates``, as stated, by job name.
    Downtime that stands for machines' own hours is listed until ``hours_known_until``.
    """

    summary: str = ""
    warnings: tuple[str, ...] = ()
    unit: str | None = None
    calendar: Calendar | None = None
    date_order: str | None = None
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict, hash=False)
    due_dates: Mapping[str, datetime] = field(default_factory=dict, hash=False)
    hours_known_until: float = math.inf

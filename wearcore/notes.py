"""What reading a file finds out besides the instance's numbers: warnings, dates, labels and so on.

These notes travel with the instance, so that the output can speak in the file's own terms.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from wearcore.downtime import Spans
from wearcore.worktime import Calendar


class Warned(str):
    """The text of a notice that is a warning: it tells of something that may change the answer.

    Notices go to the user's ``notify`` function as strings. A plain string is only a remark.
    """

    __slots__ = ()


@dataclass(frozen=True)
class Notes:
    """How an instance was read from its file. Jobs and machines are given by their names.

    Attributes:
        summary: A description of how the file was understood.
        warnings: What may make that understanding wrong.
        unit: The unit of the instance's times, if it is known.
        calendar: The shop's working time. With one, times are working hours from its start.
        date_order: The order of day, month and year in the file's dates, such as ``day-first``.
        labels: The text of the columns that are carried to the output, by header and then by job.
        due_dates: Each job's due date as the file states it.
        hours_known_until: The time up to which ``off_hours`` has been listed.
        headers: Which header of ``labels``, if any, shows the ``tool``, the ``family`` and the
            ``quantity``.
        off_hours: For each machine, the part of its downtime that comes from its working shorter
            hours than the calendar.
        running: For each machine, the job that it is in the middle of and goes on with.
        initial: The schedule of an earlier plan, as ``Schedule.to_dict`` gives it.
        earlier_tardiness: Each job's tardiness in that earlier plan.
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

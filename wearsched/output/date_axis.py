"""Dates on the chart's time axis, which counts working hours and so leaves the pauses out."""

from datetime import datetime, timedelta

from matplotlib.axes import Axes

from wearcore.worktime import Calendar
from wearsched.output import lanes
from wearsched.output.times import Times

_STEP_MINUTES = (
    15,
    30,
    60,
    120,
    240,
    360,
    720,
    *(1440 * days for days in (1, 2, 7, 14, 28, 91, 364)),
)
_LABEL_WIDTH = 62  # points


def mark_dates(ax: Axes, calendar: Calendar, times: Times) -> None:
    horizon = ax.get_xlim()[1]
    end = calendar.moments_at([horizon], begins=False)[0]
    if end is None or end.year > 9990:
        return
    least = horizon * _LABEL_WIDTH / lanes.size_in_points(ax)[0]
    step = next((step for step in _STEP_MINUTES if step / 60 >= least), _STEP_MINUTES[-1])
    # A working day is shorter than a day: once hours are too coarse for it, mark its start.
    step = 1440 if calendar.pauses and 240 < step < 1440 else step
    midnight = datetime.combine(calendar.start, datetime.min.time())
    count = (end - midnight) // timedelta(minutes=step) + 1
    ticks: list[float] = []
    for hours in calendar.hours_at(midnight + timedelta(minutes=step * n) for n in range(count)):
        if not ticks or hours >= ticks[-1] + least:
            ticks.append(max(0.0, hours))
    labels = [
        "" if at is None else times.day(at, weekday=True) + f"\n{at:%H:%M}" * (step < 1440)
        for at in calendar.minutes_at(ticks, begins=True)
    ]
    ax.set_xticks(ticks, labels, fontsize=9)

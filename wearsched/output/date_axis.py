"""Dates on the chart's time axis, which counts working hours and so leaves the pauses out.

A day is a span, and its name stands at the middle. The end of one day is the start of the next, so
a name at either would mislead.
"""

import itertools
from datetime import datetime, timedelta

from matplotlib.axes import Axes

from wearcore.worktime import Calendar
from wearsched.output import lanes
from wearsched.output.times import Times

_STEP_MINUTES = (15, 30, 60, 120, 240, 360)
# In points.
_DAY_WIDTH, _CLOCK_WIDTH, _LEAST_RULED = 62, 40, 8
_MOST_DAYS = 4_000


def mark_dates(ax: Axes, calendar: Calendar, times: Times) -> None:
    horizon = ax.get_xlim()[1]
    end = calendar.moments_at([horizon], begins=False)[0]
    if end is None or end.year > 9990 or (end - calendar.start).days > _MOST_DAYS:
        return
    point, first = (
        horizon / lanes.size_in_points(ax)[0],
        datetime.combine(calendar.start, datetime.min.time()),
    )
    days = [first + timedelta(count) for count in range((end - first).days + 2)]
    edges = [min(max(0.0, hours), horizon) for hours in calendar.hours_at(days)]
    spans = {
        day: span
        for day, span in zip(days, itertools.pairwise(edges), strict=False)
        if span[0] < span[1]
    }
    longest = max(until - since for since, until in spans.values())
    names: dict[float, str] = {}
    for day, (since, until) in spans.items():
        middle = (since + until) / 2
        # The name of a day that is nearly cut off would seem to mark the end of the one before.
        is_sliver = until == horizon and until - since < min(longest, _DAY_WIDTH * point)
        if not is_sliver and middle >= max(names, default=-horizon) + _DAY_WIDTH * point:
            names[middle] = times.day(day, weekday=True)
    clocks: dict[float, str] = {}
    fitting = (step for step in _STEP_MINUTES if _CLOCK_WIDTH * point <= step / 60 <= longest / 3)
    for step in itertools.islice(fitting, 1):
        for day, (since, until) in spans.items():
            moments = [day + timedelta(minutes=minute) for minute in range(0, 1440, step)]
            hours = calendar.hours_at(moments)
            # A time in a pause has no place of its own.
            clocks |= {
                at: f"{moment:%H:%M}"
                for at, moment in zip(hours, moments, strict=True)
                if since < at < until and hours.count(at) == 1
            }
    ax.set_xticks(list(names), list(names.values()), fontsize=9)
    ax.xaxis.remove_overlapping_locs = False
    ax.set_xticks(list(clocks), list(clocks.values()), minor=True, fontsize=8)
    ax.tick_params(axis="x", which="major", length=0, pad=16 if clocks else 5, gridOn=False)
    ax.grid(axis="x", which="minor", color="#c9c9c9", linewidth=0.4, linestyle=":")
    ruled = set(edges) if longest >= _LEAST_RULED * point else names
    ax.vlines(
        sorted(ruled),
        0,
        1,
        transform=ax.get_xaxis_transform(),
        color="#999",
        linewidth=0.6,
        zorder=0.5,
    )

"""Labels the Gantt chart's time axis with days and times of day.

The axis counts working hours from the plan's start, so nights and days off take no room on it. The
end of one day is thus the start of the next, and a name at either would mislead: a day's name
stands at the middle of its *span*, the part of the axis that the day covers. A label's
*position* and *width* are measured along the axis, and so in hours too.
"""

import itertools
from datetime import datetime, timedelta
from typing import TypeAlias

from matplotlib.axes import Axes

from wearcore.worktime import Calendar
from wearsched.output.gantt import lanes
from wearsched.output.times import Times

# For the midnight that begins each day, where the day's span begins and ends.
_DaySpans: TypeAlias = dict[datetime, tuple[float, float]]

_TICK_STEPS_IN_MINUTES = (15, 30, 60, 120, 240, 360)
_MINUTES_A_DAY = 24 * 60
# These three are in points.
_DAY_LABEL_WIDTH = 62
_CLOCK_LABEL_WIDTH = 40
_LEAST_SPACE_BETWEEN_LINES = 8
# Beyond either of these, the axis keeps its numbers.
_MOST_DAYS = 4_000
_LAST_YEAR = 9990


def mark_dates(ax: Axes, calendar: Calendar, times: Times) -> None:
    """Replace the numbers on the time axis with days and times, and draw lines between days."""
    horizon = ax.get_xlim()[1]
    end = calendar.moments_at([horizon], begins=False)[0]
    if end is None or end.year > _LAST_YEAR or (end - calendar.start).days > _MOST_DAYS:
        return
    hours_per_point = horizon / lanes.size_in_points(ax)[0]
    first_day = datetime.combine(calendar.start, datetime.min.time())
    days = [first_day + timedelta(count) for count in range((end - first_day).days + 2)]
    midnights = [min(max(0.0, hours), horizon) for hours in calendar.hours_at(days)]
    spans = {
        day: (since, until)
        for day, (since, until) in zip(days, itertools.pairwise(midnights), strict=False)
        if since < until
    }
    day_labels = _day_labels(spans, times, horizon, _DAY_LABEL_WIDTH * hours_per_point)
    clock_labels = _clock_labels(spans, calendar, _CLOCK_LABEL_WIDTH * hours_per_point)

    ax.set_xticks(list(day_labels), list(day_labels.values()), fontsize=9)
    ax.xaxis.remove_overlapping_locs = False
    ax.set_xticks(list(clock_labels), list(clock_labels.values()), minor=True, fontsize=8)
    ax.tick_params(axis="x", which="major", length=0, pad=16 if clock_labels else 5, gridOn=False)
    ax.grid(axis="x", which="minor", color="#c9c9c9", linewidth=0.4, linestyle=":")

    has_room_for_every_day = _longest(spans) >= _LEAST_SPACE_BETWEEN_LINES * hours_per_point
    ax.vlines(
        sorted(set(midnights) if has_room_for_every_day else day_labels),
        0,
        1,
        transform=ax.get_xaxis_transform(),
        color="#999",
        linewidth=0.6,
        zorder=0.5,
    )


def _day_labels(
    spans: _DaySpans, times: Times, horizon: float, label_width: float
) -> dict[float, str]:
    """Return the names of the days by position, at least ``label_width`` hours apart."""
    least_last_span = min(_longest(spans), label_width)
    labels: dict[float, str] = {}
    for day, (since, until) in spans.items():
        middle = (since + until) / 2
        # The name of a day that is nearly cut off would seem to mark the end of the one before.
        is_nearly_cut_off = until == horizon and until - since < least_last_span
        if not is_nearly_cut_off and middle >= max(labels, default=-horizon) + label_width:
            labels[middle] = times.day_text(day, weekday=True)
    return labels


def _clock_labels(spans: _DaySpans, calendar: Calendar, label_width: float) -> dict[float, str]:
    """Return labels such as "08:00" by position, at the finest step that leaves room for each.

    There are none unless three such steps fit into the working hours of the longest day.
    """
    longest_step = _longest(spans) / 3
    steps = [step for step in _TICK_STEPS_IN_MINUTES if label_width <= step / 60 <= longest_step]
    if not steps:
        return {}
    labels = {}
    for day, (since, until) in spans.items():
        moments = [day + timedelta(minutes=minute) for minute in range(0, _MINUTES_A_DAY, steps[0])]
        positions = calendar.hours_at(moments)
        for position, moment in zip(positions, moments, strict=True):
            # The times within a break share one position, so none of them can label it.
            if since < position < until and positions.count(position) == 1:
                labels[position] = f"{moment:%H:%M}"
    return labels


def _longest(spans: _DaySpans) -> float:
    """Return the working hours of the longest day."""
    return max(until - since for since, until in spans.values())

"""Drawing instances shaped like the order books of an injection-moulding shop.

Times are hours, and orders are due when a day's two shifts end. A book's *shape* says whether it
has a *crowd*, which is a share of the orders that are due at about the same time. Each order has a
mould, which fits the small machines, or the large ones, or now and then all.

A *service* is maintenance that restores a machine's full performance.
"""

import functools
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from wearcore.arrays import Bools, Floats, Ints
from wearcore.instance import Instance
from wearcore.seeded_random import uniforms

# For each shape: when its crowd is due, as a share of the horizon. An even book has none.
SHAPES = {"backlog": 0.1, "peak": 0.35, "even": None}
CHANGEOVER_HOURS = 1.5

_CROWDED_SHARE = 0.3  # of the orders
_CROWD_SPREAD = 0.08  # the standard deviation of their due dates, as a share of the horizon
_ORDERS_PER_MOULD = 4
_SHORTEST, _LONGEST = 3, 17  # hours of an order
_WEAR_PER_HOUR = np.array([0.0006, 0.001, 0.003])  # Each mould has one of these.
_WORKING_HOURS = 16  # a day, in two shifts
# The horizon is a machine's share of the work times one of these, to allow for lost time.
_ALLOWANCE = 1.3
_ALLOWANCE_WITH_MOULDS = 1.45
_SERVICE_HOURS = 3
_LATE_RELEASE_SHARE = 0.15  # of the orders, which can start only a few days before they are due
_LATE_RELEASE_DAYS = 3
_MACHINES_FOR_TWO_SIZES = 5
_SMALL_SHARE = 0.6  # of the machines, if there are two sizes
# A shop with moulds and this many machines counts its nights, in which only the last one works.
_MACHINES_FOR_NIGHTS = 8
_LOST_SHIFT = [32, 40]  # the hours in which the first machine of any other such shop is down


def draw_book(jobs: int, machines: int, shape: str, has_moulds: bool, seed: int) -> Instance:
    """Return an order book, which is always the same for the same arguments.

    Moulds decide each order's wear and machines in any book. With ``has_moulds``, changing one also
    takes time, and the shop has services, worn machines, release times and downtime.
    """
    draw = functools.partial(_draw, f"book/{seed}/{shape}/{jobs}/{machines}/{has_moulds}")
    num_moulds = max(1, jobs // _ORDERS_PER_MOULD)
    mould = (num_moulds * draw("mould", jobs)).astype(np.int64)
    hours = _SHORTEST + (_LONGEST - _SHORTEST) * draw("hours", jobs)
    pace = 1 + 0.1 * draw("pace", machines)
    wear_rate = _WEAR_PER_HOUR[(len(_WEAR_PER_HOUR) * draw("wear", num_moulds)).astype(np.int64)]
    wear = np.round(1 - (1 - wear_rate[mould]) ** hours, 4)

    allowance = _ALLOWANCE_WITH_MOULDS if has_moulds else _ALLOWANCE
    horizon = allowance * (_SHORTEST + _LONGEST) / 2 * jobs / machines
    days = horizon / _WORKING_HOURS
    day_length = 24 if has_moulds and machines >= _MACHINES_FOR_NIGHTS else _WORKING_HOURS
    due_day = days * _due_shares(SHAPES[shape], draw("crowd", jobs), draw("due", jobs))
    due = day_length * np.floor(due_day) + _WORKING_HOURS

    features: dict[str, Any] = {}
    if has_moulds:
        is_released_late = draw("release", jobs) < _LATE_RELEASE_SHARE
        features = {
            "family": [f"T{number}" for number in mould],
            "changeover": CHANGEOVER_HOURS,
            "service": _SERVICE_HOURS,
            "performance": np.round(0.8 + 0.2 * draw("performance", machines), 2),
            "release": np.maximum(0, due - _LATE_RELEASE_DAYS * day_length) * is_released_late,
            # The nights go on well past the horizon, since a poor schedule does too.
            "downtime": _downtime(machines, day_length, int(3 * days)),
        }
    return Instance(
        processing=np.round(np.outer(hours, pace), 2),
        wear=np.tile(wear[:, None], machines),
        due=due,
        weights=_weights(draw("weight", jobs)),
        eligible=_mould_fits(num_moulds, machines, draw)[mould],
        **features,
    )


def _draw(key: str, name: str, count: int) -> Floats:
    """Return uniform numbers in [0, 1), from a separate stream for each book's key and name."""
    return uniforms(f"{key}/{name}", count)


def _due_shares(crowd: float | None, crowd_draws: Floats, draws: Floats) -> Floats:
    """Return each order's due date as a share of the horizon.

    ``crowd`` is when the crowd is due, if there is one. The uniform ``crowd_draws`` decide which
    orders are in it, and ``draws`` place each order. Those outside it are spread evenly.
    """
    if crowd is None:
        return -0.03 + 0.93 * draws
    normal = NormalDist(crowd, _CROWD_SPREAD)
    around_crowd = [normal.inv_cdf(max(draw, 1e-9)) for draw in draws.tolist()]
    return np.where(crowd_draws < _CROWDED_SHARE, around_crowd, 0.05 + 1.05 * draws)


def _weights(draws: Floats) -> Ints:
    """Turn uniform draws into weights: 5 for 15% of the orders, 2 for 60%, and 1 for the rest."""
    return np.array([5, 2, 1])[np.searchsorted([0.15, 0.75], draws)]


def _mould_fits(num_moulds: int, machines: int, draw: Callable[[str, int], Floats]) -> Bools:
    """Return which machines each mould fits, by mould and machine.

    A mould fits the machines of its own size. In half of the books, the first two fit them all.
    """
    num_small = machines
    if machines >= _MACHINES_FOR_TWO_SIZES:
        num_small = round(_SMALL_SHARE * machines)
    is_small_mould = draw("size", num_moulds) * machines < num_small
    is_small_machine = np.arange(machines) < num_small
    fits: Bools = is_small_mould[:, None] == is_small_machine
    if draw("universal", 1).item() < 0.5:
        fits[:2] = True
    return fits


def _downtime(machines: int, day_length: int, days: int) -> list[list[list[int]]]:
    """Return each machine's spans of downtime.

    If days have nights, all machines but the last stop for them. Otherwise the first loses a shift.
    """
    if day_length == _WORKING_HOURS:
        return [[_LOST_SHIFT]] + [[]] * (machines - 1)
    nights = [[day * day_length + _WORKING_HOURS, (day + 1) * day_length] for day in range(days)]
    return [nights] * (machines - 1) + [[]]

"""The question that one lane puts to pricing, and its answer.

A block's *value* is its length at the machine's price of time, less its jobs' duals.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from wearcore.arrays import Floats


class Items(NamedTuple):
    """The jobs that a lane may use, from the one that would run last to the first."""

    time: Floats
    slowdown: Floats
    dual: Floats
    price: float  # of a unit of length
    overhead: float  # the value of the service before a block
    room: float  # the longest that a block may be


class Found(NamedTuple):
    """Some blocks. No other has a value below ``limit``."""

    jobs: NDArray[Any]  # in running order, and padded with -1
    length: Floats
    value: Floats
    limit: float

"""Short names for the types of numpy arrays, and two small helpers for making arrays."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def are_numbers(values: Iterable[object]) -> bool:
    """Return whether all the values are real numbers. ``True`` and ``False`` do not count."""
    # Asking each value whether it is Real is far slower than asking each type.
    types = set(map(type, values))
    return bool not in types and all(issubclass(each, Real) for each in types)


def make_read_only(*arrays: NDArray[Any]) -> None:
    """Forbid writing to these arrays, so that an immutable object can hand them out."""
    for array in arrays:
        array.flags.writeable = False

"""Names for the array types, and a test of what may go into one."""

from collections.abc import Iterable
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def are_numbers(values: Iterable[object]) -> bool:
    """Return whether all are real numbers, and none is a truth value."""
    # Asking each value whether it is Real is far slower than asking each type.
    kinds = set(map(type, values))
    return bool not in kinds and all(issubclass(kind, Real) for kind in kinds)

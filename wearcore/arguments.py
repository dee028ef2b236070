"""Converting the arguments of ``Instance`` to arrays and tuples of the right shapes.

Users may pass lists, numpy arrays or pandas columns, with ``None`` for what is missing. Each
function here raises ``InputError`` if an argument has the wrong form, and its ``argument`` is the
name by which that message calls it. Whether the numbers are in range is checked in ``ranges``.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcore.arrays import Floats
from wearcore.errors import CellError, InputError

# The kinds of dtype that numpy would quietly turn into floats: complex numbers, durations, dates.
_NOT_REAL_KINDS = "cmM"


def as_floats(argument: str, values: ArrayLike, missing: float = np.nan) -> Floats:
    """Return the values as a new array of floats, with ``missing`` in place of each ``None``."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in _NOT_REAL_KINDS:
            raise TypeError(f"found {array.dtype}")
        if array.dtype == object:
            cells = [missing if cell is None else cell for cell in array.flat]
            array = np.array(cells).reshape(array.shape)
        numbers = np.array(array, dtype=np.float64, order="C")
        numbers += 0.0  # This turns -0.0 into 0.0. Dividing by -0.0 would reverse an order.
        return numbers
    except (TypeError, ValueError, OverflowError) as error:
        cause = f"{argument} must hold numbers, in rows of equal length"
        raise InputError(f"{cause}: {error}") from None


def with_shape(argument: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return the values as a new array of floats, which must have exactly this shape."""
    array = as_floats(argument, values)
    if array.shape != shape:
        raise InputError(f"{argument} has shape {array.shape}, but processing calls for {shape}")
    return array


def one_for_each(argument: str, values: ArrayLike | None, count: int, default: float) -> Floats:
    """Return ``count`` floats, from a list of them or from one number that stands for all.

    ``None``, as the whole argument or as an entry, stands for ``default``.
    """
    array = as_floats(argument, default if values is None else values, missing=default)
    if array.ndim == 0:
        array = np.full(count, array)
    return with_shape(argument, array, (count,))


def as_list_if_series(given: Any) -> Any:
    """Return an iterable as a list. A string, a mapping or a single value is returned as it is."""
    is_series = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if is_series else given


def as_entries(argument: str, given: Any, count: int) -> list[Any]:
    """Return an optional argument as a list of ``count`` entries, all ``None`` if it is missing."""
    if given is None:
        return [None] * count
    entries = as_list_if_series(given)
    if not isinstance(entries, list) or len(entries) != count:
        raise InputError(f"{argument} must be a list of {count} entries")
    return entries


def optional_names(argument: str, given: Any, count: int) -> tuple[str | None, ...]:
    """Return ``count`` names as strings, with ``None`` for each that is missing or blank."""
    if given is None:
        return (None,) * count
    entries = as_entries(argument, given, count)
    return tuple(None if each is None or not str(each).strip() else str(each) for each in entries)


def unique_names(
    kind: str, given: Iterable[object] | None, count: int, prefix: str
) -> tuple[str, ...]:
    """Return the names of the jobs or of the machines, which must be distinct and not blank.

    ``kind`` is "job" or "machine". If no names are given, they are ``prefix`` and a number from 1.
    """
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    names = tuple(str(name) for name in given)
    if len(names) != count:
        raise InputError(f"there are {len(names)} {kind} names for {count} {kind}s")
    seen: set[str] = set()
    for index, name in enumerate(names):
        if not name.strip():
            problem = f"{kind} number {index + 1} has an empty name"
        elif name in seen:
            problem = f"duplicate {kind} name {name!r}: each {kind} needs its own"
        else:
            seen.add(name)
            continue
        raise CellError(problem, "job", index) if kind == "job" else InputError(problem)
    return names

"""Moulds, dies and fixtures, of which each copy can be on only one machine at a time."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from wearcore.arrays import Ints, are_numbers
from wearcore.errors import InputError, MachineError

OptionalNames: TypeAlias = tuple[str | None, ...]
NO_TOOL = -1


class Tools:
    """An instance's tools, numbered as in ``names``. It is false if there are none.

    ``needed`` has each job's tool and ``mounted`` each machine's at the start, or ``NO_TOOL``.
    ``counts`` has each tool's copies, though no more than there are machines to hold them.
    """

    def __init__(
        self, needed: OptionalNames, mounted: OptionalNames, copies: Mapping[str, int]
    ) -> None:
        self.names = tuple(name for name in dict.fromkeys(needed) if name is not None)
        numbers: dict[str | None, int] = {name: place for place, name in enumerate(self.names)}
        self.needed = _frozen([numbers.get(name, NO_TOOL) for name in needed])
        self.mounted = _frozen([numbers.get(name, NO_TOOL) for name in mounted])
        self.counts = _frozen([min(copies.get(name, 1), len(mounted)) for name in self.names])

    def __bool__(self) -> bool:
        return bool(self.names)


def _frozen(numbers: list[int]) -> Ints:
    array = np.array(numbers, np.int64)
    array.flags.writeable = False
    return array


def checked_copies(given: object, needed: OptionalNames) -> dict[str, int]:
    """Return the counts of copies by tool, or raise ``InputError`` with the cause."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("copies must have the form {tool: count}")
    known = set(needed)
    for name in given:
        if str(name) not in known:
            raise InputError(f"copies names the unknown tool {str(name)!r}: no job needs it")
    return {str(name): checked_count(str(name), count) for name, count in given.items()}


def checked_count(tool: str, count: Any) -> int:
    """Return a tool's count of copies, or raise ``InputError`` unless it is 1, 2, 3 and so on."""
    if are_numbers([count]) and count >= 1 and count % 1 == 0:
        return int(count)
    stated = f"{count:g}" if isinstance(count, float) else f"{count!r:.40}"
    cause = f"the count of copies is {stated}; it must be a whole number of 1 or more"
    raise InputError(f"tool {tool!r}: {cause}")


def check_mounted(
    mounted: OptionalNames, copies: Mapping[str, int], machines: tuple[str, ...]
) -> None:
    """Refuse a tool that starts on more machines than it has copies."""
    for machine, tool in enumerate(mounted):
        if tool is not None and mounted[: machine + 1].count(tool) > copies.get(tool, 1):
            other = machines[mounted.index(tool)]
            cause = f"the tool {tool!r} is mounted on {other!r} too, and has no other copy"
            raise MachineError(f"machine {machines[machine]!r}: {cause}", "mounted", machine)

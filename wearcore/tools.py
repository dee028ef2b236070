"""The tools that jobs need, such as moulds, dies and fixtures: checking and numbering them.

A job needs at most one tool. A tool has one or more *copies*, each of which can be on only one
machine at a time. A tool is *mounted* on a machine if that machine holds a copy at the start.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from wearcore.arrays import Ints, are_numbers, make_read_only
from wearcore.errors import InputError, MachineError

OptionalNames: TypeAlias = tuple[str | None, ...]
NO_TOOL = -1


class Tools:
    """An instance's tools by number. The object is false if no job needs a tool.

    Attributes:
        names: The name of each tool. Its index here is its number.
        needed: For each job, the number of its tool, or ``NO_TOOL``.
        mounted: For each machine, the number of the tool that it starts with, or ``NO_TOOL``.
        counts: For each tool, its copies, though no more than there are machines to hold them.
    """

    def __init__(
        self, needed: OptionalNames, mounted: OptionalNames, copies: Mapping[str, int]
    ) -> None:
        self.names = tuple(name for name in dict.fromkeys(needed) if name is not None)
        numbers: dict[str | None, int] = {name: index for index, name in enumerate(self.names)}
        counts = [min(copies.get(name, 1), len(mounted)) for name in self.names]
        self.needed: Ints = np.array([numbers.get(name, NO_TOOL) for name in needed], np.int64)
        self.mounted: Ints = np.array([numbers.get(name, NO_TOOL) for name in mounted], np.int64)
        self.counts: Ints = np.array(counts, np.int64)
        make_read_only(self.needed, self.mounted, self.counts)

    def __bool__(self) -> bool:
        return bool(self.names)


def checked_copies(given: object, needed: OptionalNames) -> dict[str, int]:
    """Return a user's ``{tool: count}`` as names and whole numbers, or raise ``InputError``.

    Each tool must be among those that the jobs need, which catches a misspelt name.
    """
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
    """Raise ``MachineError`` if a tool starts on more machines than it has copies."""
    for machine, tool in enumerate(mounted):
        if tool is not None and mounted[: machine + 1].count(tool) > copies.get(tool, 1):
            other = machines[mounted.index(tool)]
            cause = f"the tool {tool!r} is mounted on {other!r} too, and has no other copy"
            raise MachineError(f"machine {machines[machine]!r}: {cause}", "mounted", machine)

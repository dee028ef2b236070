"""Describing the versions and hardware behind a measurement, so that it can be repeated."""

import os
import platform
from importlib import metadata
from pathlib import Path

from wearcore import __version__
from wearcore.children import usable_cores

_LIBRARIES = ("highspy", "numba", "numpy", "pyomo")


def describe_environment() -> dict[str, str]:
    """Return the versions and hardware. No host name or path is included, so it is publishable."""
    return {
        "wearsched": __version__,
        "python": platform.python_version(),
        **{library: metadata.version(library) for library in _LIBRARIES},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": str(usable_cores()),
        "memory": _memory(),
    }


def _processor() -> str:
    """Return the processor's model name, or "unknown". Only Linux is likely to give a full one."""
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, "") or platform.processor() or "unknown"


def _memory() -> str:
    """Return the size of the physical memory, or "unknown" where the system does not tell it."""
    try:
        return f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GiB"
    except (AttributeError, OSError, ValueError):
        return "unknown"

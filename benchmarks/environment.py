"""The versions and hardware behind a measurement."""

import os
import platform
from importlib import metadata
from pathlib import Path

from wearcore import __version__
from wearcore.children import usable_cores

_LIBRARIES = ("highspy", "numba", "numpy", "pyomo")


def describe_environment() -> dict[str, str]:
    """Versions and hardware. It holds no host name or path, so that it can be published."""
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
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, "") or platform.processor() or "unknown"


def _memory() -> str:
    try:
        return f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GiB"
    except (AttributeError, OSError, ValueError):
        return "unknown"

"""Noticing that a user's module has taken the name of one of our top-level packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("wearcore", "heuristics", "linearization", "milp", "benchmarks")


def check_not_shadowed() -> None:
    """Raise an ``ImportError`` that names the culprit, without running the user's code."""
    root = Path(__file__).resolve().parents[1]
    for name in PACKAGES:
        found = _location(name)
        if found is not None and found.resolve() != (root / name).resolve():
            raise ImportError(
                f"{found} hides wearsched's own package {name!r}. Rename it (to "
                f"my_{found.name}, say), or run Python from another folder.",
                name="wearsched",
            )


def _location(name: str) -> Path | None:
    """The file or folder that ``import name`` would load."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    places = spec.submodule_search_locations or [spec.origin]
    return next((Path(place) for place in places if place), None)

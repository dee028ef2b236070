"""Getting our top-level packages, although something of the user's may have the same name."""

import sys
from importlib.util import find_spec
from pathlib import Path

PACKAGES = (
    "wearcheck",
    "wearcore",
    "wearfiles",
    "heuristics",
    "linearization",
    "milp",
    "benchmarks",
)
_ROOT = Path(__file__).resolve().parents[1]


def check_not_shadowed() -> None:
    """Get past a namesake, or raise an ``ImportError`` that names it. Runs no code of the user."""
    if _namesake() is not None and str(_ROOT) not in sys.path:
        sys.path.append(str(_ROOT))  # Anywhere on the path, a package beats a plain folder.
    # A user's program must go on getting its own modules, but the command imports none of them.
    if _namesake() is not None and _is_our_command():
        sys.path.insert(0, str(_ROOT))
    if found := _namesake():
        raise ImportError(
            f"{found} hides wearsched's own package {found.stem!r}. Rename it (to "
            f"my_{found.name}, say), or run Python from another folder.",
            name="wearsched",
        )


def _namesake() -> Path | None:
    for name in PACKAGES:
        found = _location(name)
        if found is not None and found.resolve() != (_ROOT / name).resolve():
            return found
    return None


def _is_our_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module that it was given.
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "wearsched"
    return any(Path(program).stem == "wearsched" for program in sys.argv[:1])


def _location(name: str) -> Path | None:
    """The file or folder that ``import name`` would load."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    places = spec.submodule_search_locations or [spec.origin]
    return next((Path(place) for place in places if place), None)

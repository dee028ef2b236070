"""Makes sure that importing our top-level packages finds ours, and not the user's.

Names such as ``heuristics`` and ``benchmarks`` are common. A module or a folder of the user's
*shadows* one of our packages if ``import`` would find it first.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = (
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
    """Mend ``sys.path`` if a package is shadowed, or raise an ``ImportError`` that names the cause.

    None of the user's code is run.
    """
    if _shadowing_path() is not None and str(_ROOT) not in sys.path:
        sys.path.append(str(_ROOT))  # Anywhere on the path, a package beats a plain folder.
    # A user's program must go on getting its own modules, but the command imports none of them.
    if _shadowing_path() is not None and _is_our_command():
        sys.path.insert(0, str(_ROOT))
    if found := _shadowing_path():
        raise ImportError(
            f"{found} hides wearsched's own package {found.stem!r}. Rename it (to "
            f"my_{found.name}, say), or run Python from another folder.",
            name="wearsched",
        )


def _shadowing_path() -> Path | None:
    """Return the first file or folder that shadows one of our packages, or None."""
    for name in _PACKAGES:
        found = _import_location(name)
        if found is not None and found.resolve() != (_ROOT / name).resolve():
            return found
    return None


def _is_our_command() -> bool:
    """Return whether this process is ``wearsched`` or ``python -m wearsched``."""
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module that it was given.
        module = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
        return module == "wearsched"
    return any(Path(program).stem == "wearsched" for program in sys.argv[:1])


def _import_location(name: str) -> Path | None:
    """Return the file or folder that ``import name`` would load, or None if there is none."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    places = spec.submodule_search_locations or [spec.origin]
    return next((Path(place) for place in places if place), None)

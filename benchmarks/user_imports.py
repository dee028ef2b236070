"""Importing a user's code, although its modules may have the same names as our packages.

A researcher may well have a ``heuristics.py``. Our packages keep their names, since the user's code
may call us. The user's module is loaded under an *alias*, such as ``user_heuristics``, and a
replacement for ``__import__`` leads the user's own import statements to it. That changes the whole
process, so it is for a child process only.
"""

import builtins
import functools
import importlib
import importlib.util
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

# Those of our packages whose names a user's module is likely to have.
_SHARED_NAMES = ("benchmarks", "heuristics", "linearization", "milp")
_ALIAS_PREFIX = "user_"
_usual_import = builtins.__import__
_aliases: dict[Path, str] = {}  # by the file or the package folder that was loaded


def import_users_module(name: str, folder: Path) -> ModuleType:
    """Import and return the user's module ``name``, from ``folder`` or else from ``sys.path``."""
    builtins.__import__ = _redirected_import
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    top, dot, rest = name.partition(".")
    source = _users_source(top, [folder, *sys.path]) if top in _SHARED_NAMES else None
    if source is not None:
        return importlib.import_module(_load_under_alias(source) + dot + rest)
    file = folder / f"{name}.py"
    if file.is_file():
        return sys.modules[_load_under_alias(file)]
    return importlib.import_module(name)


def explain_clash(error: BaseException, folder: Path) -> str | None:
    """Return advice if an error seems to come from getting our package in place of the user's.

    Returns None for any other error. ``folder`` is where the user's code is.
    """
    if isinstance(error, AttributeError) and isinstance(error.obj, ModuleType):
        name = error.obj.__name__
    elif isinstance(error, ImportError) and error.name:
        name = error.name
    else:
        return None
    top = name.partition(".")[0]
    if top not in _SHARED_NAMES:
        return None
    if source := _users_source(top, [folder, *sys.path]):
        cure = f"Rename {source} (to my_{source.name}, say)"
    else:
        cure = f"There is no module of yours with that name in {folder}"
    return f"{top!r} is also a package of wearsched, and that one was imported. {cure}"


def _redirected_import(
    name: str,
    globals: Mapping[str, Any] | None = None,
    locals: Mapping[str, Any] | None = None,
    fromlist: Sequence[str] | None = (),
    level: int = 0,
) -> ModuleType:
    """Import as ``__import__`` does, but give the user's code its own module of a shared name.

    ``globals`` are those of the importing module. Our own modules still get our packages.
    """
    top, dot, rest = name.partition(".")
    if level == 0 and top in _SHARED_NAMES:
        source = _users_source(top, _places_seen_by(globals or {}))
        if source is not None:
            alias = _load_under_alias(source)
            return _usual_import(alias + dot + rest, globals, locals, fromlist, level)
    return _usual_import(name, globals, locals, fromlist, level)


def _places_seen_by(importer: Mapping[str, Any]) -> list[str | Path]:
    """Return the folders in which a module with these globals may have a module of a shared name.

    That is the folder that holds its own top-level package and, if the module was loaded under an
    alias and so is surely the user's, all of ``sys.path`` too.
    """
    name = importer.get("__name__")
    file = importer.get("__file__")
    if not name or not file:
        return []
    depth = name.count(".")
    if "__path__" in importer:
        depth += 1  # A package's file is its __init__.py, one folder further down.
    places: list[str | Path] = list(Path(file).parents[depth : depth + 1])
    if name.partition(".")[0] in _aliases.values():
        places.extend(sys.path)
    return places


def _users_source(name: str, places: Iterable[str | Path]) -> Path | None:
    """Return the user's file or package of this name in the first folder that has one, or None."""
    for place in places:
        if source := _source_in(Path(place), name):
            return source
    return None


@functools.cache
def _source_in(place: Path, name: str) -> Path | None:
    """Return the user's package or file of this name in one folder, or None.

    As in Python, a regular package comes before a file, and that before a namespace package.
    """
    is_our_installation = (place / "wearcore" / "__init__.py").is_file()
    if is_our_installation:
        return None
    package = place.absolute() / name
    file = place.absolute() / f"{name}.py"
    if (package / "__init__.py").is_file():
        return package
    if file.is_file():
        return file
    return package if any(package.glob("*.py")) else None


def _load_under_alias(source: Path) -> str:
    """Run a user's file or package, once only, and return its alias in ``sys.modules``."""
    if source in _aliases:
        return _aliases[source]
    alias = _ALIAS_PREFIX + source.stem
    while alias in sys.modules:
        alias += "_"
    file = source / "__init__.py" if source.is_dir() else source
    inside = [str(source)] if source.is_dir() else None
    spec = importlib.util.spec_from_file_location(alias, file, submodule_search_locations=inside)
    assert spec is not None
    assert spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[alias] = module
    _aliases[source] = alias
    try:
        # A namespace package has no file to run.
        if file.is_file():
            spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[alias], _aliases[source]
        raise
    return alias

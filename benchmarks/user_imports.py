"""Importing a user's code, although its modules may be named as our packages are.

Ours keep their names, since the user's code may call us. Theirs is loaded under another name, and
their import statements are led to it. This changes the whole process, so it is for a child only.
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

_SHARED_NAMES = ("benchmarks", "heuristics", "linearization", "milp")
_ALIAS_PREFIX = "user_"
_usual_import = builtins.__import__
_aliases: dict[Path, str] = {}


def import_users_module(name: str, folder: Path) -> ModuleType:
    """The module ``name``, from ``folder`` or else from the path."""
    builtins.__import__ = _redirected_import
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    top, dot, rest = name.partition(".")
    source = _users_source(top, [folder, *sys.path]) if top in _SHARED_NAMES else None
    if source is not None:
        return importlib.import_module(_load(source) + dot + rest)
    file = folder / f"{name}.py"
    return sys.modules[_load(file)] if file.is_file() else importlib.import_module(name)


def explain_clash(error: BaseException, folder: Path) -> str | None:
    """The cure, if ``error`` comes of getting our package where the user's own was meant."""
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
    top, dot, rest = name.partition(".")
    if level == 0 and top in _SHARED_NAMES:
        source = _users_source(top, _places_seen_by(globals or {}))
        if source is not None:
            alias = _load(source)
            return _usual_import(alias + dot + rest, globals, locals, fromlist, level)
    return _usual_import(name, globals, locals, fromlist, level)


def _places_seen_by(importer: Mapping[str, Any]) -> list[str | Path]:
    """The folder that holds the importer's own package; for a module loaded here, the path too."""
    name, file = importer.get("__name__"), importer.get("__file__")
    if not name or not file:
        return []
    depth = name.count(".") + ("__path__" in importer)
    home = Path(file).parents[depth : depth + 1]
    return [*home, *(sys.path if name.partition(".")[0] in _aliases.values() else ())]


def _users_source(name: str, places: Iterable[str | Path]) -> Path | None:
    return next(filter(None, (_source_in(Path(place), name) for place in places)), None)


@functools.cache
def _source_in(place: Path, name: str) -> Path | None:
    if (place / "wearcore" / "__init__.py").is_file():
        return None
    package, file = place.absolute() / name, place.absolute() / f"{name}.py"
    if (package / "__init__.py").is_file():
        return package
    if file.is_file():
        return file
    return package if any(package.glob("*.py")) else None


def _load(source: Path) -> str:
    """Run a file or a package once, and return the name that it has in ``sys.modules``."""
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
    module = sys.modules[alias] = importlib.util.module_from_spec(spec)
    _aliases[source] = alias
    try:
        if file.is_file():
            spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[alias], _aliases[source]
        raise
    return alias

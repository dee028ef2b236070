"""Heuristics named on the command line as ``[NAME=]module:function``.

They run in a child process, so that one that crashes the interpreter harms nothing else.
"""

import functools
import hashlib
import time
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.trials import Heuristic, Trial, check_names, describe_error, run_trial
from benchmarks.user_imports import explain_clash, import_users_module
from wearcore.children import ChildDied, Children
from wearcore.errors import InputError
from wearcore.instance import Instance


@dataclass(frozen=True)
class UserHeuristic:
    """Where to find a function. ``checksum`` is that of its module's file."""

    name: str
    module: str
    function: str
    folder: Path
    checksum: str = ""

    @property
    def target(self) -> str:
        return f"{self.module}:{self.function}"

    def run(self, instance: Instance, host: Children) -> Trial:
        started = time.perf_counter()
        try:
            return host.call(_run_here, self, instance)
        except ChildDied as death:
            return Trial(time.perf_counter() - started, failure=str(death))


def find_heuristics(specifications: Iterable[str]) -> tuple[UserHeuristic, ...]:
    """Load each heuristic once, so that a mistake is reported before any work."""
    heuristics = [_parse(specification) for specification in specifications]
    check_names(heuristic.name for heuristic in heuristics)
    found = []
    with closing(Children()) as host:
        for heuristic in heuristics:
            try:
                found.append(replace(heuristic, checksum=host.call(_checksum, heuristic)))
            except ChildDied as death:
                raise InputError(f"cannot load the heuristic {heuristic.target}: {death}") from None
    return tuple(found)


def _parse(specification: str) -> UserHeuristic:
    name, _, target = specification.rpartition("=")
    module, _, function = target.strip().rpartition(":")
    if not module or not function:
        raise InputError(
            f"--heuristic needs module:function, such as my_rules:greedy, not {specification!r}"
        )
    folder = Path.cwd()
    if module.endswith(".py"):
        folder, module = (folder / module).parent, Path(module).stem
    return UserHeuristic(name.strip() or f"{module}:{function}", module, function, folder)


def _checksum(heuristic: UserHeuristic) -> str:
    return _load(heuristic)[1]


def _run_here(heuristic: UserHeuristic, instance: Instance) -> Trial:
    function, checksum = _load(heuristic)
    if checksum != heuristic.checksum:
        raise InputError(
            f"the file of the heuristic {heuristic.target} is not the one that this run began with"
        )
    try:
        return run_trial(function, instance)
    except KeyboardInterrupt as error:
        # No Ctrl-C reaches a child, so the heuristic raised this itself.
        return Trial(0.0, failure=describe_error(error))


@functools.cache
def _load(heuristic: UserHeuristic) -> tuple[Heuristic, str]:
    try:
        module = import_users_module(heuristic.module, heuristic.folder)
        function = functools.reduce(getattr, heuristic.function.split("."), module)
        source = getattr(module, "__file__", None)
        text = Path(source).read_bytes().replace(b"\r\n", b"\n") if source else b""
    except BaseException as error:
        cause = describe_error(error)
        if clash := explain_clash(error, heuristic.folder):
            cause += f". {clash}"
        raise InputError(f"cannot load the heuristic {heuristic.target}: {cause}") from None
    if not callable(function):
        raise InputError(f"the heuristic {heuristic.target} is not a function")
    return function, hashlib.sha256(text).hexdigest()[:16]

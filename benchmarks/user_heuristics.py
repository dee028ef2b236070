"""Loading and running the heuristics that a user names as ``[NAME=]module:function``.

They run in a child process, the *host*, so that one that crashes the interpreter harms nothing
else. Each has a checksum of its code, so that a study never mixes results from two versions of it.
"""

import ast
import functools
import hashlib
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.trials import (
    Heuristic,
    Trial,
    check_names,
    check_runs,
    describe_error,
    run_trial,
    seeds_for,
)
from benchmarks.user_imports import explain_clash, import_users_module
from wearcore.children import ChildDied, Children
from wearcore.errors import InputError
from wearcore.instance import Instance


@dataclass(frozen=True)
class UserHeuristic:
    """Says where to find a user's function, and which seeds to call it with.

    ``checksum`` is that of the code in its module's file, without comments or layout. Studies of
    the formats 1 and 2 have the ``file_checksum`` instead, which a comment changes.
    """

    name: str
    module: str
    function: str
    folder: Path
    checksum: str = ""
    file_checksum: str = ""
    seeds: Sequence[int | None] = (None,)

    @property
    def target(self) -> str:
        """The function's address, as ``module:function``."""
        return f"{self.module}:{self.function}"

    def run(self, instance: Instance, host: Children) -> Trial:
        """Run the heuristic in the host once for each seed, and return the runs as one trial."""
        return Trial.of_runs([self._run_once(instance, host, seed) for seed in self.seeds])

    def _run_once(self, instance: Instance, host: Children, seed: int | None) -> Trial:
        """Run the heuristic in the host with one seed. If the host dies, the trial has failed."""
        started = time.perf_counter()
        try:
            return host.call(_run_in_host, self, instance, seed)
        except ChildDied as death:
            return Trial(time.perf_counter() - started, failure=str(death), seed=seed)


def find_heuristics(
    specifications: Iterable[str], seed: int = 0, runs: int | None = None
) -> tuple[UserHeuristic, ...]:
    """Return the heuristics that these ``[NAME=]module:function`` name, with checksums and seeds.

    Each is loaded once, in a child process, so that a mistake is reported before any work.
    """
    check_runs(runs)
    heuristics = [_parse(specification) for specification in specifications]
    check_names(heuristic.name for heuristic in heuristics)
    found = []
    with closing(Children()) as host:
        for heuristic in heuristics:
            try:
                found.append(host.call(_with_checksums_and_seeds, heuristic, seed, runs))
            except ChildDied as death:
                raise InputError(f"cannot load the heuristic {heuristic.target}: {death}") from None
    if runs is not None and all(heuristic.seeds[0] is None for heuristic in found):
        raise InputError("--runs needs a --heuristic whose function has a parameter named seed")
    return tuple(found)


def _parse(specification: str) -> UserHeuristic:
    """Return the heuristic that ``[NAME=]module:function`` names, without loading it.

    The module may be the path of a .py file. Otherwise its folder is the working directory.
    """
    name, _, target = specification.rpartition("=")
    module, _, function = target.strip().rpartition(":")
    if not module or not function:
        raise InputError(
            f"--heuristic needs module:function, such as my_rules:greedy, not {specification!r}"
        )
    folder = Path.cwd()
    if module.endswith(".py"):
        folder = (folder / module).parent
        module = Path(module).stem
    return UserHeuristic(name.strip() or f"{module}:{function}", module, function, folder)


def _with_checksums_and_seeds(
    heuristic: UserHeuristic, seed: int, runs: int | None
) -> UserHeuristic:
    """Load a heuristic, and return it with its checksums and seeds. This runs in the host."""
    function, checksum, file_checksum = _load(heuristic)
    seeds = seeds_for(function, seed, runs)
    return replace(heuristic, checksum=checksum, file_checksum=file_checksum, seeds=seeds)


def _run_in_host(heuristic: UserHeuristic, instance: Instance, seed: int | None) -> Trial:
    """Run a heuristic in this process, which is the host. Refuse it if its code has changed."""
    function, checksum, _ = _load(heuristic)
    if checksum != heuristic.checksum:
        raise InputError(
            f"the file of the heuristic {heuristic.target} is not the one that this run began with"
        )
    try:
        return run_trial(function, instance, seed)
    except KeyboardInterrupt as error:
        # No Ctrl-C reaches a child, so the heuristic raised this itself.
        return Trial(0.0, failure=describe_error(error), seed=seed)


@functools.cache
def _load(heuristic: UserHeuristic) -> tuple[Heuristic, str, str]:
    """Import a heuristic, once in each process, or raise ``InputError`` with the cause.

    Returns the function, the checksum of the code in its file, and the checksum of the whole file.
    """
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
    return function, _digest(_bare_code(text)), _digest(text)


def _digest(text: bytes) -> str:
    """Return a short checksum: the first 16 hexadecimal digits of the SHA-256."""
    return hashlib.sha256(text).hexdigest()[:16]


def _bare_code(source: bytes) -> bytes:
    """Return Python source without its comments, docstrings and layout, and other files whole."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            del node.body[0]
    return ast.unparse(tree).encode(errors="backslashreplace")

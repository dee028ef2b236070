"""The cache never serves a stale or damaged kernel, and its failures only cost a compilation.

The tests use a kernel that is small enough to compile many times.
"""

import errno
import os
import runpy
import shutil
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from milp.result import Progress
from tests.wearsched.running import ROOT, run_process
from wearcore.kernels import cache
from wearcore.kernels.jit import kernel, on_compile
from wearsched.cli.progress import ProgressLine

TINY = """
from wearcore.kernels.jit import inlined, should_stop, kernel

@inlined
def doubled(number):
    return 2 * number

@kernel
def tiny(flag):
    return doubled(max(len(flag), 3)) + should_stop(flag)
"""


@pytest.fixture
def cache_dir(tmp_path, monkeypatch):
    """An empty cache folder, in use for this test only."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "kept"))
    monkeypatch.setattr(cache, "_write_failures", [])
    (tmp_path / "tiny.py").write_text(TINY)
    cache.cache_folder.cache_clear()
    yield tmp_path / "kept"
    cache.cache_folder.cache_clear()


def new_run(cache_dir, answer=7):
    """Define the kernel afresh, call it as the command does, and return whether it was compiled."""
    compiled = []
    tiny = runpy.run_path(str(cache_dir.parent / "tiny.py"), run_name="__main__")["tiny"]
    with ProgressLine() as line:

        def announce():
            compiled.append(True)
            line.show(Progress("compiling", 0.0, None, 0.0, None))

        with on_compile(announce):
            assert tiny(np.ones(1, dtype=np.int64)) == answer
    return bool(compiled)


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-100], flip_a_bit])
def test_a_damaged_file_is_compiled_again_and_mended(cache_dir, damage):
    assert [new_run(cache_dir), new_run(cache_dir)] == [True, False]
    for path in files_in(cache_dir):
        path.write_bytes(damage(path.read_bytes()))
    assert [new_run(cache_dir), new_run(cache_dir)] == [True, False]


def test_an_edited_kernel_is_compiled_again(cache_dir):
    new_run(cache_dir)
    (cache_dir.parent / "tiny.py").write_text(TINY.replace("2 * number", "10 * number"))
    assert new_run(cache_dir, answer=31)


def test_a_file_that_numba_cannot_rebuild_is_compiled_again(cache_dir, monkeypatch):
    new_run(cache_dir)
    monkeypatch.setattr(cache.CompileResult, "_rebuild", None)
    assert new_run(cache_dir)


def test_a_kernel_that_numba_cannot_store_still_runs(cache_dir, monkeypatch, capsys):
    monkeypatch.setattr(cache.CompileResult, "_reduce", None)
    assert new_run(cache_dir)
    assert "cannot store it" in capsys.readouterr().err


def test_a_change_to_any_source_of_the_solver_starts_a_new_folder(cache_dir, monkeypatch):
    """A kernel has the layout of its named tuples compiled in, wherever they are defined."""
    copy = cache_dir.parent / "copy"
    for package in "wearcore", "heuristics", "milp":
        shutil.copytree(ROOT / package, copy / package, ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(cache, "_ROOT", copy)
    sources, names = list(copy.rglob("*.py")), {cache.cache_folder.__wrapped__().name}
    for source in sources:
        source.write_bytes(source.read_bytes() + b"\n")
        names.add(cache.cache_folder.__wrapped__().name)
    assert len(names) == len(sources) + 1 > 50


def test_only_the_folders_last_used_are_kept(cache_dir):
    base = cache_dir / "wearsched-kernels"
    for age, name in enumerate([*(str(digit) * 16 for digit in range(6)), "yours"]):
        (base / name).mkdir(parents=True)
        os.utime(base / name, (1e9 - age, 1e9 - age))
    current = cache.cache_folder().name
    left = {path.name for path in base.iterdir()}
    assert left == {current, "0" * 16, "1" * 16, "2" * 16, "yours"}


def test_a_folder_that_refuses_files_is_asked_once(cache_dir, monkeypatch):
    asked = []

    def refuse(path, *_, **__):
        asked.append(Path(path).parent)
        raise PermissionError

    monkeypatch.setenv("XDG_CACHE_HOME", str(cache_dir.parent / "home"))
    monkeypatch.setattr(os, "open", refuse)
    assert cache.cache_folder() is None
    assert len(asked) == len(set(asked)) == 3


@pytest.mark.parametrize("setting", ["", "~/.cache", "cache"])
def test_without_a_home_no_folder_is_made_where_the_program_runs(cache_dir, monkeypatch, setting):
    blocked = cache_dir.parent / "tiny.py"
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(cache, "_ROOT", blocked)
    monkeypatch.setattr(os.path, "expanduser", os.fspath)
    monkeypatch.setenv("XDG_CACHE_HOME", setting)
    monkeypatch.chdir(cache_dir.parent)
    assert cache.cache_folder() is None
    assert list(cache_dir.parent.iterdir()) == [blocked]


def test_a_product_is_rounded_before_it_is_added_as_on_any_processor(cache_dir):
    fused_if_allowed = kernel(lambda a, b, c: a * b + c)
    assert fused_if_allowed(0.1, 10.0, -1.0) == 0


def test_paths_are_short_and_the_promise_stands(cache_dir, capsys):
    new_run(cache_dir)
    assert max(len(str(path.relative_to(cache_dir))) for path in files_in(cache_dir)) < 60
    assert capsys.readouterr().err.endswith("Later runs skip this step.\n")


def test_a_failed_write_costs_only_the_promise(cache_dir, monkeypatch, capsys):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    assert new_run(cache_dir)
    last = capsys.readouterr().err.splitlines()[-1]
    assert "not saved" in last
    assert "No space left" in last


def test_without_a_writable_folder_nothing_is_promised(cache_dir, monkeypatch, capsys):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "mkdir", refuse)
    assert new_run(cache_dir)
    said = capsys.readouterr().err
    assert "Later runs skip" not in said
    assert said.count("NUMBA_CACHE_DIR") == 1


def test_disabling_the_jit_leaves_our_kernels_compiled_and_other_code_plain(cache_dir):
    script = """
import numba, numpy, tiny
print(tiny.tiny(numpy.ones(1, dtype="int64")), type(numba.njit(lambda: 0)).__name__)
"""
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(cache_dir)}
    ran = run_process([sys.executable, "-c", script], settings, cwd=cache_dir.parent)
    assert (ran.stdout, ran.stderr) == ("7 function\n", "")

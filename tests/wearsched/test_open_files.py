"""Guards that a file which Excel has open is refused early, although Windows calls it writable."""

import errno
from pathlib import Path

import pytest

from tests.studies import PINNED_CELL, journal
from tests.wearsched.running import run


@pytest.fixture
def open_in_excel(monkeypatch):
    def hold(held):
        def refusing(path, mode="r", *arguments, usual=Path.open, **options):
            if path == held and mode not in ("r", "rb"):
                raise PermissionError(errno.EACCES, "Permission denied")
            return usual(path, mode, *arguments, **options)

        held.write_text("mine")
        monkeypatch.setattr(Path, "open", refusing)
        return held

    return hold


def test_solve_refuses_it_before_solving(tmp_path, open_in_excel):
    plan = open_in_excel(tmp_path / "plan.xlsx")
    ran = run("solve", "--example", "--method", "TR-p", "--out", plan)
    assert (ran.returncode, ran.stdout, plan.read_text()) == (2, "", "mine")
    assert "close it" in ran.stderr


def test_a_study_refuses_it_before_any_instance(tmp_path, open_in_excel):
    study = ("study", "--out", tmp_path, *PINNED_CELL, "--no-exact", "--workers", 1)
    assert run(*study, "--replications", 1).returncode == 0
    open_in_excel(tmp_path / "results.csv")
    ran = run(*study, "--replications", 2)
    assert (ran.returncode, len(journal(tmp_path))) == (2, 1)
    assert "close it" in ran.stderr

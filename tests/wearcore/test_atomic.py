"""Writing a file never harms the file that was there, or an input."""

import os

import pytest

from tests.files import saved
from wearcore.atomic import check_writable, write_atomically
from wearcore.errors import InputError


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    path = saved(tmp_path, "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space"):
        write_atomically(path, b"new")
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    path = saved(tmp_path, "old")
    link = tmp_path / "link.csv"
    path.chmod(0o600)
    link.symlink_to(path)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o600


def test_an_input_is_recognised_under_any_name(tmp_path):
    source = saved(tmp_path, "jobs")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("jobs.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="is an input"):
            check_writable(tmp_path / name, [tmp_path / "missing.csv", source])
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    check_writable(tmp_path / "new.csv", [source])
    assert len(list(tmp_path.iterdir())) == 3

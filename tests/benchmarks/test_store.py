"""A study's folder keeps its records through damage, and refuses other settings or files."""

import json

import pytest

from benchmarks.study.store import open_store, read_records
from tests.studies import PINNED_STUDY, journal, made_up, pinned_study
from wearcore.errors import InputError

SETTINGS = json.loads((PINNED_STUDY / "study.json").read_text())["settings"]


def reopen(folder, **changes):
    notices = []
    with open_store(folder, SETTINGS | changes, notices.append) as store:
        return list(store.records.values()), notices


def test_records_and_each_environment_are_kept(tmp_path):
    records = [made_up([0.1] * 8, (0.1, 0.05), replication=r, own={"é": None}) for r in range(3)]
    with open_store(tmp_path / "new" / "deep", SETTINGS, print) as store:
        for record, python in zip(records, "aab", strict=True):
            store.add(record, {"python": python})
    with open_store(tmp_path / "new" / "deep", SETTINGS, print) as store:
        assert list(store.records.values()) == records
        assert store.environments == [{"python": "a"}, {"python": "b"}]


@pytest.mark.parametrize("lost", [1, 2, 300])
def test_a_torn_last_record_is_dropped_and_does_not_spoil_the_next(tmp_path, lost):
    folder = pinned_study(tmp_path)
    first, second = read_records(folder).values()
    path = folder / "records.jsonl"
    path.write_bytes(path.read_bytes()[:-lost])
    with open_store(folder, SETTINGS, print) as store:
        assert list(store.records.values()) == [first]
        store.add(second, {})
    assert reopen(folder) == ([first, second], [])


@pytest.mark.parametrize("damage", [b"\0\0\xff", b"{}", b"[1]", b""])
def test_a_damaged_line_costs_only_itself(tmp_path, damage):
    folder = pinned_study(tmp_path)
    (folder / "records.jsonl").write_bytes(damage + b"\n" + journal(folder)[1] + b"\n")
    records, notices = reopen(folder)
    assert [record.case.replication for record in records] == [1]
    assert "damaged line" in notices[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 1}, "its seed is 0, not 1"),
        ({"variant": "published"}, "its variant"),
        ({"time_limit": 5}, "its time_limit"),
        ({"cells": [{}]}, "other cells"),
        ({"cells": []}, "run without --instances"),
        ({"runs": 2}, "its runs is null, not 2"),
        ({"shop": {"kind": "alike"}}, "its shop"),
        ({"heuristics": {"mine": "m:f 1"}}, "its heuristics"),
    ],
)
def test_other_settings_are_refused_and_change_nothing(tmp_path, change, cause):
    folder = pinned_study(tmp_path)
    with pytest.raises(InputError, match=cause):
        reopen(folder, **change)
    for name in ("study.json", "records.jsonl"):
        assert (folder / name).read_bytes() == (PINNED_STUDY / name).read_bytes()


def test_a_folder_without_results_takes_new_settings(tmp_path):
    reopen(tmp_path)
    reopen(tmp_path, seed=1)
    assert json.loads((tmp_path / "study.json").read_text())["settings"]["seed"] == 1


def test_one_study_at_a_time(tmp_path):
    with open_store(tmp_path, SETTINGS, print), pytest.raises(InputError, match="another study"):
        reopen(tmp_path)
    assert reopen(tmp_path) == ([], [])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("results.csv", "someone's own", "choose another folder"),
        ("study.json", '{"format_version": 5}', "newer wearsched"),
        ("study.json", "{", "is damaged"),
    ],
)
def test_foreign_files_are_left_alone(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        reopen(tmp_path)
    assert (tmp_path / name).read_text() == text

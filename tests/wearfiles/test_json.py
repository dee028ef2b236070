"""JSON instances, and Tanaka and Araki's format."""

import json

import pytest

from tests.files import SMALL, clean_rows, saved
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearfiles import read

BASE = {"format_version": 1, "processing": [[1, 2], [3, None]], "due": [4, 5]}
TANAKA = "# three jobs\n#\n  3  2\n# job time due\n 1 40 55\n\n 2 17 0  # late\n 3 9 61\n"


def test_only_times_and_due_dates_are_needed(tmp_path):
    notices = []
    text = json.dumps({"Processing": [[1, "2"]], "due": [4], "wear": "5%", "comment": "x"})
    assert read(saved(tmp_path, text), notify=notices.append) == Instance([[1, 2]], 0.05, [4])
    assert "'comment'" in notices[0]


def test_eligibility_may_be_a_table(tmp_path):
    text = json.dumps(BASE | {"eligible": [[False, True], [True, True]]})
    assert read(saved(tmp_path, text)).eligible.tolist() == [[False, True], [True, False]]


def test_a_list_of_objects_is_a_table(tmp_path):
    header, *rows = clean_rows()
    text = json.dumps([dict(zip(header, row, strict=True)) for row in rows])
    assert read(saved(tmp_path, text)) == SMALL


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 5, "processing": "elsewhere"}, "5 is newer.*upgrade"),
        ({"format_version": True}, "whole number"),
        ({"due": None}, "'due' is missing"),
        ({"due": [4]}, "due has 1 entries"),
        ({"due": [4, True]}, r"due\[1\] must be a finite number"),
        ({"due": [4, 10**400]}, r"due\[1\] must be a finite number"),
        ({"due": [4, "1,234"]}, r"due\[1\] must be a finite number"),
        ({"processing": [[1, 2], [3]]}, r"processing\[1\] has 1 entries"),
        ({"processing": [[1, 2], [3, float("inf")]]}, r"processing\[1\]\[1\] must be"),
        ({"processing": [[1, -2], [3, 4]]}, r"processing\[0\]\[1\].*0 or more"),
        ({"wear": [[0, None], [0, None]]}, r"wear\[0\]\[1\]"),
        ({"jobs": ["a", "a"]}, r"jobs\[1\].*duplicate"),
        ({"jobs": "ab"}, "must be a list"),
        ({"jobs": ["a", None]}, "must be a name"),
        ({"jobs": ["a", "\ud800"]}, "half of a Unicode character"),
        ({"weight": [1, 2]}, "unknown key 'weight'"),
        ({"waer": 0.1}, "unknown key 'waer'"),
        ({"deterioration": 0.1}, "unknown key 'deterioration'"),
        ({"DUE": [1, 2]}, "twice"),
    ],
)
def test_a_fault_in_json_names_its_key(tmp_path, change, message):
    with pytest.raises(InputError, match=r"jobs\.json.*" + message):
        read(saved(tmp_path, json.dumps(BASE | change), "jobs.json"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"due": [1],\n}', "line 2"),
        ('{"due": [1], "due": [2]}', "twice"),
        ("[" * 100_000, "nests too deeply"),
        ("3", "must be an object"),
        ('{"schedule": {}}', "holds a schedule"),
    ],
    ids=range(5),
)
def test_other_json_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text, "jobs.json"))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_tanaka_and_arakis_format(tmp_path, end):
    instance = read(saved(tmp_path, TANAKA.replace("\n", end), "3.dat"))
    assert instance == Instance([[40, 40], [17, 17], [9, 9]], None, [55, 0, 61])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  3  2", "4 2", "row 8.*3 of the 4"),
        ("  3  2", "2 2", "row 8.*more than the 2"),
        ("  3  2", "3 0", "row 3.*at least one"),
        ("  3  2", "3 999999", "row 3.*limit"),
        ("17 0", "17", "row 7.*expected a job"),
        ("17", "-17", "row 7.*0 or more"),
    ],
)
def test_a_fault_in_tanaka_and_arakis_format_names_its_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, TANAKA.replace(old, new), "3.dat"))

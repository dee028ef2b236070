"""A written instance reads back exactly, its names stay text, and old files still open."""

import csv
import random
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.files import AWKWARD_NAMES, SMALL
from tests.samples import KINDS, awkward
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearfiles import instance_csv, read, read_schedule, write, write_template

SUFFIXES = [".csv", ".json", ".xlsx"]
PINNED = Path(__file__).parent / "pinned"


def named(names):
    count = len(names)
    times = np.arange(count * count).reshape(count, count)
    return Instance(times, times / count**2, range(count), jobs=names, machines=names)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_numbers_round_trip_exactly(tmp_path, suffix):
    extreme = Instance([[0.1 + 0.2, 1e-300], [1e22, 1.234]], 1 - 2**-53, [-0.0, 1e100], [0, 1e-9])
    for instance in [extreme, *(awkward(kind, seed=1) for kind in KINDS)]:
        write(instance, tmp_path / f"jobs{suffix}")
        assert read(tmp_path / f"jobs{suffix}") == instance


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_round_trip_exactly(tmp_path, suffix):
    write(named(AWKWARD_NAMES), tmp_path / f"jobs{suffix}")
    notices = []
    assert read(tmp_path / f"jobs{suffix}", notify=notices.append) == named(AWKWARD_NAMES)
    assert [text for text in notices if "0 is a time" not in text] == []


@pytest.mark.parametrize(("suffix", "examples"), [(".csv", 400), (".xlsx", 60)])
def test_any_names_round_trip_exactly(tmp_path, suffix, examples):
    rng = random.Random(suffix)
    pieces = [*AWKWARD_NAMES, *" '_()%\t\x85\x1c\ufeff", "x005F", "hours", "sep=", " kg"]
    for number in range(examples):
        names = {"".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(4)}
        instance = named(sorted(filter(str.strip, names)))
        write(instance, tmp_path / f"jobs{number}{suffix}")
        assert read(tmp_path / f"jobs{number}{suffix}") == instance


def test_no_name_becomes_a_formula(tmp_path):
    write(named(AWKWARD_NAMES), tmp_path / "jobs.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "jobs.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert sheet["A2"].value == "=1+1"
    rows = csv.reader(instance_csv(named(AWKWARD_NAMES)).splitlines(keepends=True))
    assert not [row[0] for row in rows if row[0].startswith(tuple("=+-@\t\r"))]


def test_the_csv_is_plain():
    instance = Instance([[8, None]], [[0.05, 0]], [1.5], [2], ["007"])
    assert instance_csv(instance) == "job,due,p_M1,p_M2,e_M1,e_M2,weight\n007,1.5,8,,0.05,,2\n"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_template_shows_every_feature(tmp_path, suffix):
    write_template(tmp_path / f"start{suffix}")
    instance = read(tmp_path / f"start{suffix}", notify=pytest.fail)
    assert instance.wear.any()
    assert not instance.eligible.all()
    assert instance.weights.max() > 1


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_version_1_still_open(suffix):
    """The pinned files are never rewritten: users keep files like them."""
    instance = Instance(
        [[8, 9.5], [0.1 + 0.2, 2], [3, None]],
        [[0.0538, 0.0126], [0.0357, 0], [0.0968, 0]],
        [18, -9, 2],
        [1, 2.5, 0],
        ["007", "=1+1", "Piñón\x01 "],
        ["Lathe", "Mill (%)"],
    )
    assert read(PINNED / f"instance-v1{suffix}") == instance
    assert read_schedule(PINNED / f"schedule-v1{suffix}", instance).sequences == ((2, 0), (1,))


@pytest.mark.parametrize(
    ("instance", "name", "message"),
    [
        (SMALL, "jobs.txt", "must end in .csv or"),
        (SMALL, "nowhere/jobs.csv", "no folder"),
        *((named(["\ud800"]), f"jobs{suffix}", "Unicode") for suffix in SUFFIXES),
        (named(["x" * 40_000]), "jobs.xlsx", "too long"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, instance, name, message):
    with pytest.raises(InputError, match=message):
        write(instance, tmp_path / name)
    assert not list(tmp_path.iterdir())

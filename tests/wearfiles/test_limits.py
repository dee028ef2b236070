"""Files past the limits are refused before they fill memory."""

import io
import json
import sys

import pytest

from tests.files import SMALL, clean_rows, repacked, saved, workbook
from wearcore.errors import SizeError
from wearcore.limits import MAX_FILE_BYTES, MAX_JOBS, MAX_MACHINES
from wearfiles import read


def wide(jobs, machines):
    header = "job,due," + ",".join(f"p_{machine}" for machine in range(machines))
    return header + "".join(f"\n{job},1" + ",1" * machines for job in range(jobs))


def long(jobs, machines):
    pairs = (f"\n{job},M{machine},1,1" for job in range(jobs) for machine in range(machines))
    return "job,machine,time,due" + "".join(pairs)


def as_json(jobs, machines):
    return json.dumps({"processing": [[1] * machines] * jobs, "due": [1] * jobs})


@pytest.mark.parametrize("layout", [wide, long, as_json])
def test_the_limits_on_jobs_and_machines_are_exact(tmp_path, layout):
    assert read(saved(tmp_path, layout(MAX_JOBS, 2))).num_jobs == MAX_JOBS
    assert read(saved(tmp_path, layout(2, MAX_MACHINES))).num_machines == MAX_MACHINES
    for size in [(MAX_JOBS + 1, 1), (1, MAX_MACHINES + 1), (1, 2000)]:
        with pytest.raises(SizeError, match=r"jobs\.csv.*limit"):
            read(saved(tmp_path, layout(*size)))


def test_a_table_is_not_read_far_past_the_limit(tmp_path):
    for layout in (wide, long):
        with pytest.raises(SizeError, match="more jobs than"):
            read(saved(tmp_path, layout(2 * MAX_JOBS, 1) + '\n"an open quote, never reached'))


def test_an_oversize_file_is_refused(tmp_path):
    with (tmp_path / "jobs.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(SizeError, match="50 MB"):
        read(tmp_path / "jobs.csv")


def test_endless_standard_input_is_refused(monkeypatch):
    class Endless(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, buffer):
            return len(buffer)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(Endless())))
    with pytest.raises(SizeError, match="standard input is larger"):
        read("-")


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(SizeError, match="row 1: longer than"):
        read(saved(tmp_path, "," * 2**21))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", None, "unpacks to more than"),
        (b'<row r="4"', b'<row r="2000000000"', "limit of 1,048,576 rows"),
        pytest.param(
            b'<row r="4">', b'<row r="4">' + b"<c/>" * 2**20, "longer than", id="long row"
        ),
        (b'r="E4"', b'r="XFD4"', "limit of 1,000 columns"),
    ],
)
def test_an_oversize_workbook_is_refused(tmp_path, old, new, message):
    new = new or old + b" " * MAX_FILE_BYTES
    data = repacked(workbook(clean_rows()), lambda xml: xml.replace(old, new))
    with pytest.raises(SizeError, match=message):
        read(saved(tmp_path, data))


@pytest.mark.parametrize("claim", [b"A1:XFD1048576", b"A1:B2"])
def test_a_sheets_claimed_size_is_not_believed(tmp_path, claim):
    def change(xml):
        assert b"A1:F4" in xml
        return xml.replace(b"A1:F4", claim)

    assert read(saved(tmp_path, repacked(workbook(clean_rows()), change))) == SMALL

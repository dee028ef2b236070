"""Damaged files give an instance or our own input error, and nothing else."""

import json
import random
from pathlib import Path

import pytest

from tests.files import CLEAN, SMALL, clean_rows, repacked, saved, workbook
from wearcore.errors import InputError
from wearcore.evaluation import evaluate
from wearfiles import read, read_schedule

PINNED = Path(__file__).parent / "pinned"
SCRAPS = [
    *(bytes([byte]) for byte in b",;\t\n\r\"'%-.0 9e_#([{}]):<>&\x00\x1c\xff\xe9"),
    *b"nan inf 1e308 1e-999 null true Total job due time wear weight machine position".split(),
    *(b"p_", b"e_", b"M1", b"(%)", b"sep=", b"1,234", b"\xef\xbb\xbf", b"\xc2\xa0", b"9" * 400),
]
INSTANCES = {
    "csv": CLEAN.encode(),
    "semicolons": (",,Time,,Wear,\n" + CLEAN.replace("p_", "").replace("e_", "") + "Total,,,,,")
    .replace(",", ";")
    .encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "long": b"job,machine,time,wear,due,weight\nA,M1,8,5%,18,1\nA,M2,9,1%,18,1\nB,M1,8,0,9,2\n",
    "json": (PINNED / "instance-v1.json").read_bytes(),
    "records": json.dumps([{"job": job, "due": 1.5, "p_A": 2} for job in "AB"]).encode(),
    "tanaka": b"# n m\n3 2\n1 40 55\n2 17 0\n3 9 61\n",
}
SCHEDULES = {
    "csv": b"machine,position,job,start\nM1,1,C,0\nM1,2,A,3\nM2,1,B,0\n",
    "json": b'{"format_version": 1, "schedule": {"M1": ["C", "A"], "M2": ["B"]}}',
}


def damage(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 1, 3, 10, 30, len(data)])
        copied = data[rng.randrange(len(data) + 1) :][: rng.randrange(30)]
        data = data[:start] + rng.choice([b"", copied, *rng.sample(SCRAPS, 3)]) + data[end:]
    return data


def check_outcomes(folder, files, use):
    accepted = []
    for data in files:
        try:
            use(saved(folder, data))
        except InputError as error:
            accepted.append(False)
            message = str(error)
        else:
            accepted.append(True)
            message = str(folder)
        # A file's control characters must not reach the terminal.
        assert message.isprintable()
        assert str(folder) in message
    assert any(accepted)
    assert not all(accepted)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", INSTANCES)
def test_damaged_instances(tmp_path, kind):
    rng = random.Random(kind)
    check_outcomes(tmp_path, (damage(INSTANCES[kind], rng) for _ in range(600)), read)


@pytest.mark.parametrize("part", [None, "xl/worksheets/sheet1.xml", "xl/styles.xml"])
def test_damaged_workbooks(tmp_path, part):
    rng = random.Random(str(part))
    clean = workbook(clean_rows(), lambda sheet: sheet.merge_cells("F4:F5"))
    files = (
        repacked(clean, lambda xml: damage(xml, rng), part) if part else damage(clean, rng)
        for _ in range(200)
    )
    check_outcomes(tmp_path, [clean, *files], read)


@pytest.mark.parametrize("kind", SCHEDULES)
def test_damaged_schedules(tmp_path, kind):
    rng = random.Random(kind)
    files = (damage(SCHEDULES[kind], rng) for _ in range(600))
    check_outcomes(tmp_path, files, lambda path: evaluate(SMALL, read_schedule(path, SMALL)))

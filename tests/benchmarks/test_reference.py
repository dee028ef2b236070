"""Files of optima are read back exactly, false ones are caught, and the packaged set is true."""

import gzip

import pytest

from benchmarks.cases import Draw, checksum
from benchmarks.gaps import Optimum, solve_exactly
from benchmarks.reference import PACKAGED, write_optima
from benchmarks.study.optima import read_optima
from milp.options import Options
from tests.oracles import brute_force
from tests.studies import PINNED_OPTIMA, PINNED_STUDY
from wearcore.errors import InputError
from wearcore.generator import PAPER_GRID, DesignCell
from wearcore.instance import Instance


def test_the_generator_still_draws_the_pinned_instances():
    """If this fails, every published optimum is void: mend the generator, not the test."""
    assert Draw(0, DesignCell(2.0, "high", 2, 5), 0).instance() == Instance(
        [[6, 16], [82, 37], [79, 82], [59, 30], [93, 25]],
        [[0.0606, 0.054], [0.0504, 0.0666], [0.0807, 0.0786], [0.0694, 0.093], [0.0866, 0.067]],
        [49, 41, 115, 35, 54],
    )
    assert checksum(Draw(0, PAPER_GRID[0], 0).instance()) == "2c3ba52eedd89bb8"
    assert checksum(Draw(0, PAPER_GRID[-1], 49).instance()) == "e0d945ff3b244fed"


@pytest.mark.parametrize("source", [PINNED_OPTIMA, PINNED_STUDY])
def test_version_1_is_read_and_holds_true_optima(source):
    entries = read_optima(source)
    assert len(entries) == 2
    for draw, entry in entries.items():
        assert entry.fault() is None
        assert entry.optimum.total_tardiness == pytest.approx(brute_force(draw.instance()))


def test_a_written_file_is_read_back_exactly(tmp_path):
    entries = read_optima(PINNED_OPTIMA)
    write_optima(entries.values(), tmp_path / "optima.csv.gz")
    assert gzip.decompress((tmp_path / "optima.csv.gz").read_bytes()).startswith(b"format_version")
    assert read_optima(tmp_path / "optima.csv.gz") == entries


def altered(tmp_path, old, new):
    text = PINNED_OPTIMA.read_text()
    assert old in text
    (tmp_path / "altered.csv").write_text(text.replace(old, new, 1))
    return tmp_path / "altered.csv"


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("1,0,2.0", "1,7,2.0", "checksum"),
        ("1 3|4 5 2", "3 1|4 5 2", "total tardiness"),
        ("1 3|4 5 2", "1 3|4 5", "leaves out"),
        ("63.85007757928981", "63.8500776", "total tardiness"),
        ("63.850077513160265", "64", "lower bound"),
        ("63.850077513160265", "nan", "lower bound"),
        ("63.850077513160265", "63", "make it feasible"),
    ],
)
def test_each_false_claim_is_caught(tmp_path, old, new, fault):
    first, second = read_optima(altered(tmp_path, old, new)).values()
    assert fault in first.fault()
    assert second.fault() is None


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n1,0", "\n4,0", "line 2: format version 4"),
        ("5,1,1e8", "5,0,1e8", "line 3: .* twice"),
        ("4 5 2", "4 x 2", "line 2"),
        ("checksum", "sum", "no column 'checksum'"),
    ],
)
def test_a_malformed_file_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_optima(altered(tmp_path, old, new))


@pytest.fixture(scope="module")
def packaged():
    return read_optima(PACKAGED)


def test_the_packaged_set_is_whole_and_checks_out(packaged):
    assert set(packaged) == {Draw(0, cell, number) for cell in PAPER_GRID for number in range(50)}
    assert {(entry.status, entry.fault()) for entry in packaged.values()} == {("optimal", None)}


@pytest.mark.parametrize("cell", [cell for cell in PAPER_GRID if cell.n <= 40], ids=str)
def test_packaged_optima_can_be_proved_again(cell, packaged):
    entry = packaged[Draw(0, cell, 7)]
    again = Optimum.of(solve_exactly(entry.case.instance(), Options()))
    assert again.proved
    assert again.total_tardiness == pytest.approx(entry.optimum.total_tardiness, rel=1e-6)


def test_a_truncated_archive_is_refused(tmp_path):
    (tmp_path / "cut.csv.gz").write_bytes(gzip.compress(PINNED_OPTIMA.read_bytes())[:-20])
    with pytest.raises(InputError, match="cannot read"):
        read_optima(tmp_path / "cut.csv.gz")

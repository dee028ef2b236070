"""Guards that ``wearsched optima`` passes a true set of optima, and refuses a false one."""

from tests.studies import PINNED_OPTIMA, PINNED_STUDY
from tests.wearsched.running import run


def test_a_study_gives_a_file_that_passes_the_check(tmp_path):
    out = tmp_path / "optima.csv"
    assert run("optima", "--from-study", PINNED_STUDY, "--out", out).returncode == 0
    assert out.read_text() == PINNED_OPTIMA.read_text()
    ran = run("optima", out)
    assert ran.returncode == 0
    assert "2 instances checked" in ran.stdout


def test_a_false_entry_fails_the_check_and_nothing_is_written(tmp_path):
    (tmp_path / "false.csv").write_text(PINNED_OPTIMA.read_text().replace("1 4|3", "4 1|3"))
    ran = run("optima", tmp_path / "false.csv", "--out", tmp_path / "copy.csv")
    assert ran.returncode == 1
    assert "replication 1" in ran.stdout
    assert "1 of 2 instances failed" in ran.stdout
    assert not (tmp_path / "copy.csv").exists()


def test_a_folder_that_is_no_study_is_refused(tmp_path):
    ran = run("optima", "--from-study", tmp_path)
    assert (ran.returncode, "no study.json" in ran.stderr) == (2, True)

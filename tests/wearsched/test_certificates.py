"""Guards ``solve --certificate``, ``verify`` and ``study --certify``, as a user meets them."""

import json
import shutil
from pathlib import Path

import pytest

import wearsched
from milp.columns.master.generation import ColumnGeneration
from tests.samples import EXAMPLE_OPTIMUM, EXAMPLE_PATH, paper_example
from tests.studies import PINNED_CELL
from tests.wearsched.running import run
from wearcheck import limits
from wearsched import api

PINNED_STUDY = Path(__file__).parents[1] / "benchmarks" / "study-v2"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("certified") / "example.json.gz"
    ran = run("solve", "--example", "--certificate", path)
    assert (ran.returncode, ran.stderr.splitlines()[-1]) == (0, f"Wrote {path}")
    return path


def test_verify_says_what_was_proved(certificate):
    ran = run("verify", certificate, "--instance", EXAMPLE_PATH)
    assert ran.returncode == 0
    for words in "12 job(s)", "No schedule has less than 56.9858", "it is optimal", "is that of":
        assert words in ran.stdout
    printed = json.loads(run("verify", certificate, "--json").stdout)
    assert printed["valid"]
    assert "reason" not in printed
    assert printed["total_tardiness"] == pytest.approx(EXAMPLE_OPTIMUM)


def test_the_instance_is_matched_by_names(certificate, tmp_path):
    example = paper_example()
    names = wearsched.example().machines
    example = example.replace(machines=names)
    assert wearsched.verify(certificate, example.subset(range(11, -1, -1))).valid
    due = example.due.copy()
    due[4] += 1e-9
    for other, cause in (
        (example.replace(due=due), "due differs for '5'"),
        (example.replace(service=3), "service differs"),
        (example.subset(range(11)), "'12' among its jobs"),
    ):
        wearsched.write(other, tmp_path / "other.csv")
        ran = run("verify", certificate, "--instance", tmp_path / "other.csv")
        assert ran.returncode == 1
        assert cause in ran.stdout


def test_what_is_no_certificate_exits_with_2(tmp_path):
    run("solve", "--example", "--out", tmp_path / "plan.json")
    ran = run("verify", tmp_path / "plan.json", "--json")
    assert (ran.returncode, json.loads(ran.stdout)["valid"]) == (2, False)
    assert "plan.json as a certificate: it lacks the keys" in ran.stderr


def test_a_long_check_shows_progress(certificate, monkeypatch):
    clock, lines = iter(range(10**9)), []
    start = limits.time.monotonic()
    monkeypatch.setattr(
        limits, "time", type("Clock", (), {"monotonic": lambda: start + next(clock)})
    )
    assert wearsched.verify(certificate, time_limit=None, progress=lines.append).valid
    assert "checking step 1 of" in lines[-1]


@pytest.mark.parametrize("method", ["levels", "compact", "search", "TR-p"])
def test_other_methods_refuse_at_once(tmp_path, method):
    ran = run("solve", "--example", "--method", method, "--certificate", tmp_path / "c.json")
    assert (ran.returncode, ran.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert "cannot certify" in ran.stderr


def test_a_certificate_replaces_no_input_or_other_output(tmp_path):
    jobs = shutil.copy(EXAMPLE_PATH, tmp_path)
    assert run("solve", jobs, "--certificate", jobs).returncode == 2
    both = ("--certificate", tmp_path / "a.json", "--out", tmp_path / "a.json")
    assert run("solve", jobs, *both).returncode == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [EXAMPLE_PATH.read_bytes()]


def test_a_failed_write_does_not_lose_the_result(tmp_path, monkeypatch):
    def full_disk(path, _):
        raise wearsched.InputError(f"cannot write {path}")

    monkeypatch.setattr(api, "write_atomically", full_disk)
    ran = run("solve", "--example", "--json", "--certificate", tmp_path / "c.json")
    assert (ran.returncode, json.loads(ran.stdout)["status"]) == (2, "optimal")
    assert "Wrote" not in ran.stderr


@pytest.mark.parametrize("stop", [{"time_limit": 0}, {"gap": 0.05}, {}])
def test_a_run_that_stops_early_certifies_what_it_can_and_says_so(tmp_path, monkeypatch, stop):
    instance, accept = wearsched.generate(30, 3, "high", 2), ColumnGeneration._accept

    def interrupted(self, *given):
        accept(self, *given)
        if self.node.bound > 0:
            self.goal.control.stop("interrupt")

    if not stop:
        monkeypatch.setattr(ColumnGeneration, "_accept", interrupted)
    result = wearsched.solve(instance, certificate=tmp_path / "c.json", **stop)
    verdict = wearsched.verify(tmp_path / "c.json", instance)
    assert (verdict.valid, verdict.lower_bound) == (True, result.lower_bound)
    assert (verdict.lower_bound > 0) == ("time_limit" not in stop)
    assert "not that the schedule is optimal" in result.warnings[-1]
    assert "not proved optimal" in str(verdict)


@pytest.mark.parametrize("count", [2, 12])
def test_fixed_jobs_are_part_of_the_claim(tmp_path, count):
    instance, path = paper_example().replace(service=2), tmp_path / "c.json"
    fixed = wearsched.Schedule([range(count - 1, 0, -1), [0]], services=[1])
    result = wearsched.solve(instance, fixed=fixed, certificate=path)
    verdict = wearsched.verify(path, instance)
    assert (result.status, verdict.valid, verdict.fixed_jobs) == ("optimal", True, count)
    assert f"only for schedules that begin with {count} fixed" in str(verdict).splitlines()[0]
    assert f"keeps the {count} fixed" in str(verdict)
    data = json.loads(path.read_text())
    del data["fixed"]
    path.write_text(json.dumps(data))
    assert not wearsched.verify(path).valid


def test_a_study_keeps_a_certificate_for_each_instance_and_resumes(tmp_path):
    folder = shutil.copytree(PINNED_STUDY, tmp_path / "study")
    study = ("study", "--out", folder, *PINNED_CELL, "--workers", 1, "--replications", 3)
    assert "it was run with --certify" in run(*study).stderr
    kept, lost = sorted((folder / "certificates").iterdir())
    before = kept.stat().st_mtime_ns
    lost.unlink()
    ran = run(*study, "--certify")
    assert "Resuming: 1 of 3" in ran.stderr
    assert "Certified optimal by the checker: 3 of 3." in " ".join(ran.stdout.split())
    assert "checker: 3 of 3" in (folder / "report.html").read_text(encoding="utf-8")
    assert kept.stat().st_mtime_ns == before
    for replication, path in enumerate(sorted((folder / "certificates").iterdir())):
        assert wearsched.verify(path, wearsched.generate(5, 2, "high", 2, 0, replication)).valid
    assert replication == 2

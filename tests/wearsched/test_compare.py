"""Guards ``wearsched compare``: its gaps, its summary, and users' heuristics that misbehave."""

import csv
import json
from pathlib import Path

import pytest

from heuristics.construct import construct
from tests.oracles import brute_force, schedule_cost
from tests.samples import EXAMPLE_PATH, paper_example
from tests.wearsched.running import run
from wearfiles import write

RULES = """
import os
from helper import first

def chatty(instance):
    print("noise")
    os.write(1, b"more noise")
    return first(instance)

def crash(instance):
    os._exit(3)

number = 3
"""


@pytest.fixture
def rules(tmp_path, monkeypatch):
    """A user's module in the current folder, named as one of our packages is."""
    (tmp_path / "heuristics.py").write_text(RULES)
    (tmp_path / "helper.py").write_text("def first(instance): return {'M1': instance.jobs}")
    monkeypatch.chdir(tmp_path)


def test_several_files_with_heuristics_that_print_and_crash(rules, capfd):
    for jobs in (4, 5):
        write(paper_example(jobs), f"{jobs}.csv")
    own = ["--heuristic", "heuristics:crash", "--heuristic", "[red]=heuristics:chatty"]
    ran = run("compare", "4.csv", "5.csv", "--json", "--method", "compact", *own)
    assert ran.returncode == 0
    assert capfd.readouterr().out == ""
    printed = [json.loads(line) for line in ran.stdout.splitlines()]
    assert [item["file"] for item in printed] == ["4.csv", "5.csv"]
    scores = printed[1]["scores"]
    assert "exit code 3" in scores["heuristics:crash"]["failure"]
    optimum = brute_force(paper_example(5))
    assert scores["[red]"]["gap"] == pytest.approx(scores["[red]"]["total_tardiness"] / optimum - 1)


def test_several_files_end_with_a_summary_that_can_be_written(rules):
    instances = [paper_example(jobs) for jobs in (5, 6)]
    for number, instance in enumerate(instances):
        write(instance, f"{number}.csv")
    ran = run("compare", "0.csv", "1.csv", "--out", "summary.csv")
    assert "2 instances." in ran.stdout.partition("\nSummary\n")[2]
    first = next(csv.DictReader(Path("summary.csv").read_text().splitlines()))
    gaps = [
        schedule_cost(each, construct(each, "TR-d")) / brute_force(each) - 1 for each in instances
    ]
    assert (first["heuristic"], first["proved"]) == ("TR-d", "2")
    assert float(first["gap_low"]) == float(first["gap_high"]) == pytest.approx(sum(gaps) / 2)
    assert "is an input" in run("compare", "0.csv", "--out", "0.csv").stderr


def test_the_table_labels_intervals():
    ran = run("compare", EXAMPLE_PATH, "--method", "compact", "--time-limit", 0)
    assert ran.returncode == 0
    assert "Gap interval" in ran.stdout
    assert "UR-z" in ran.stdout


@pytest.mark.parametrize(
    ("heuristic", "cause"),
    [
        ("heuristics", "needs module:function"),
        ("absent:rule", "No module named 'absent'"),
        ("heuristics:absent", "no attribute 'absent'"),
        ("heuristics:number", "not a function"),
    ],
)
def test_a_heuristic_that_cannot_be_loaded_is_refused_before_any_work(rules, heuristic, cause):
    ran = run("compare", EXAMPLE_PATH, "--heuristic", heuristic)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert cause in ran.stderr

"""Guards that a user's heuristic works beside their own ``benchmarks`` or ``heuristics`` module."""

import json
import os
import subprocess
import sys
import sysconfig

import pytest

import wearsched
from tests.wearsched.running import COMMAND, ROOT, run, run_process

RULE = "def rule(instance): return {'M1': instance.jobs}\n"
CALLS_US = """
def rule(instance):
    import heuristics.names, wearsched
    return wearsched.solve(instance, heuristics.names.FAVOURITE)
"""
COMPARE = ("compare", "jobs.csv", "--json", "--heuristic")


@pytest.fixture
def project(tmp_path, monkeypatch):
    def create(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    wearsched.write(wearsched.generate(4, 2), tmp_path / "jobs.csv")
    monkeypatch.chdir(tmp_path)
    return create


def assert_scored(ran):
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["scores"]["own"]["failure"] is None


@pytest.mark.parametrize(
    ("target", "files"),
    [
        ("heuristics:rule", {"heuristics/__init__.py": RULE}),
        ("heuristics.rules:rule", {"heuristics/rules.py": RULE}),
        ("mine:rule", {"mine.py": "from heuristics import rule", "heuristics.py": RULE}),
        (
            "code/mine.py:rule",
            {
                "code/mine.py": "from helper import rule",
                "code/helper.py": "import benchmarks.gaps as own\nrule = own.rule",
                "code/benchmarks/gaps.py": RULE,
            },
        ),
        (
            "heuristics:rule",
            {
                "heuristics/__init__.py": "from .construct import rule",
                "heuristics/construct.py": CALLS_US,
                "heuristics/names.py": "FAVOURITE = 'UR-d'",
            },
        ),
    ],
)
@pytest.mark.slow
def test_a_heuristic_gets_the_users_module_and_we_get_ours(project, target, files):
    project(files)
    assert_scored(run(*COMPARE, f"own={target}"))


def test_an_import_that_cannot_be_led_there_names_the_clash_and_the_cure(project):
    by_name = "import importlib\nrule = importlib.import_module('heuristics').rule"
    project({"mine.py": by_name, "heuristics.py": RULE})
    ran = run(*COMPARE, "mine:rule")
    assert ran.returncode == 2
    assert "'heuristics' is also a package of wearsched" in ran.stderr
    assert "my_heuristics.py" in ran.stderr


def test_python_m_works_beside_the_users_module(project):
    project({"heuristics.py": RULE, "benchmarks/__init__.py": "raise SystemExit(9)"})
    assert_scored(run_process([*COMMAND, *COMPARE, "own=heuristics:rule"]))


def test_the_command_works_with_the_users_module_on_the_path(project, tmp_path):
    project({"lib/heuristics.py": RULE, "mine.py": "from heuristics import rule"})
    command = [f"{sysconfig.get_path('scripts')}/wearsched", *COMPARE, "own=mine:rule"]
    path = os.pathsep.join([str(tmp_path / "lib"), str(ROOT)])
    assert_scored(run_process(command, {"PYTHONPATH": path}))


@pytest.mark.parametrize("folder", ["benchmarks", "heuristics", "wearsched"])
@pytest.mark.slow
def test_as_installed_a_plain_folder_hides_nothing(tmp_path, folder):
    (tmp_path / folder).mkdir()
    # Without PYTHONPATH, which would do the installation's job.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, "-c", "from wearsched import compare"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)

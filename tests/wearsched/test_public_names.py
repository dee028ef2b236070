"""Guards the package's lazily loaded names, and its import beside modules of the same names as
ours.
"""

import pkgutil
import re
import sys

import pytest

import wearsched
from tests.wearsched.running import ROOT, run_process


def test_each_public_name_loads_the_object_of_that_name():
    names = set(wearsched.__all__) - {"__version__"}
    assert {getattr(wearsched, name).__name__ for name in names} == names
    assert re.fullmatch(r"\d+\.\d+\.\d+", wearsched.__version__)
    assert dir(wearsched) == sorted(wearsched.__all__)


def test_type_checkers_see_what_is_loaded():
    source = (ROOT / "wearsched" / "__init__.py").read_text()
    imports = re.findall(r"^    from (\S+) import (.+)$", source, re.MULTILINE)
    assert {
        module: tuple(names.split(", ")) for module, names in imports
    } == wearsched._NAMES_BY_MODULE


def test_no_submodule_can_replace_a_public_name():
    submodules = {module.name for module in pkgutil.iter_modules(wearsched.__path__)}
    assert "api" in submodules
    assert not submodules & set(wearsched.__all__)


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="slove"):
        wearsched.slove  # noqa: B018


@pytest.mark.parametrize(
    "own", ["heuristics.py", "milp.py", "benchmarks/__init__.py", "linearization.py", "wearcore.py"]
)
def test_a_users_module_that_hides_ours_is_named_and_not_run(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    ran = run_process([sys.executable, "-c", "import wearsched"], cwd=tmp_path)
    assert f"{own.split('/')[0]} hides wearsched's own package" in ran.stderr
    assert (ran.returncode, ran.stdout) == (1, "")


def test_a_module_imported_earlier_is_noticed_too(tmp_path):
    (tmp_path / "milp.py").touch()
    code = "import sys, milp; del sys.path[0]; import wearsched"
    assert "milp.py hides" in run_process([sys.executable, "-c", code], cwd=tmp_path).stderr


def test_a_users_program_that_is_run_as_a_module_keeps_its_own_heuristics(tmp_path):
    (tmp_path / "heuristics.py").touch()
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").write_text("import wearsched")
    ran = run_process([sys.executable, "-m", "mine.main", "wearsched"], cwd=tmp_path)
    assert "heuristics.py hides" in ran.stderr


def test_a_plain_folder_of_the_same_name_hides_nothing(tmp_path):
    (tmp_path / "benchmarks").mkdir()
    assert run_process([sys.executable, "-c", "import wearsched"], cwd=tmp_path).returncode == 0

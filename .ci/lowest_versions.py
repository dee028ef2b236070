"""Solve and draw the example on the lowest version of each dependency in pyproject.toml."""

import json
import math
import re
import subprocess
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXAMPLE_OPTIMUM = 56.985849


def lowest(requirement: str) -> str:
    floor = re.fullmatch(r"([\w.-]+)>=([\w.]+)(,<[\w.]+)?", requirement)
    if floor is None:
        raise SystemExit(f"write the dependency {requirement!r} as NAME>=VERSION")
    return f"{floor[1]}=={floor[2]}"


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(folder: Path, pins: list[str]) -> None:
    venv.create(folder / "venv", with_pip=True)
    python = folder / "venv" / "bin" / "python"
    output_of(python, "-m", "pip", "install", "-q", "--no-compile", *pins)
    wearsched = (python, "-m", "wearsched")
    jobs, plan = folder / "jobs.xlsx", folder / "plan.xlsx"
    files = [f"--out={plan.with_suffix(suffix)}" for suffix in (".xlsx", ".png", ".html")]
    output_of(python, "-c", "import sys, wearsched as w; w.write(w.example(), sys.argv[1])", jobs)
    dated = ["--start=1 March 2027", "--hours=Mon-Fri 8-16"]
    for arguments in (
        ["--example", *files],
        [jobs, *dated, "--method=compact", f"--initial={plan}"],
    ):
        result = json.loads(output_of(*wearsched, "solve", "--json", *arguments))
        assert result["status"] == "optimal", result
        assert math.isclose(result["total_tardiness"], EXAMPLE_OPTIMUM, rel_tol=1e-6), result


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    # A dependency with a marker only narrows another, for some platform.
    pins = [lowest(each) for each in project["dependencies"] if ";" not in each]
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), pins)
    print("Solved and drew the example with", *pins)

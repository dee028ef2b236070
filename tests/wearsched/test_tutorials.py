"""Guards the manual: the tutorials work as written, and the reference names all that is public."""

import json
import re
import sys
import sysconfig
from os import environ, pathsep

import pytest
from typer.main import get_command

import wearsched
from tests.wearsched.running import ROOT, run_process
from wearsched.cli.app import app

# Python blocks share one session, as they would for a reader who follows along.
FOLLOW_ALONG = """
import json as _json, subprocess as _subprocess, sys as _sys
for _language, _code in _json.loads(_sys.argv[1]):
    print(_code, file=_sys.stderr, flush=True)
    if _language == "bash":
        _subprocess.run(["bash", "-euo", "pipefail", "-c", _code], check=True)
    else:
        exec(_code)
"""


@pytest.mark.parametrize("page", ["planners.md", "researchers.md", "uncertainty.md"])
@pytest.mark.slow
def test_every_block_runs_and_prints_what_the_page_shows(tmp_path, page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    steps = [block for block in blocks if block[0] in ("bash", "python")]
    assert {language for language, _ in steps} == {"bash", "python"}
    path = sysconfig.get_path("scripts") + pathsep + environ["PATH"]
    ran = run_process(
        [sys.executable, "-c", FOLLOW_ALONG, json.dumps(steps)],
        env={"PATH": path, "MPLBACKEND": "agg"},
        cwd=tmp_path,
    )
    assert ran.returncode == 0, ran.stderr
    for language, shown in blocks:
        assert language != "output" or shown in ran.stdout


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    commands = get_command(app).commands
    flags = [
        max(parameter.opts, key=len)
        for name in ("solve", "check", "fit", "template", "generate", "export")
        for parameter in commands[name].params
        if parameter.param_type_name == "option"
    ]
    keys = wearsched.solve(wearsched.example(), "TR-p").to_dict()
    expected = [*wearsched.__all__, *(f"wearsched {name}" for name in commands), *flags, *keys]
    assert [name for name in expected if f"`{name}" not in reference] == []

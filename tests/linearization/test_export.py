"""``export_model``, as the program that calls it sees it."""

import sys

from tests.wearsched.running import run_process


def test_a_model_with_nothing_to_minimise_is_written_in_silence(tmp_path):
    script = """
import wearsched
instance = wearsched.Instance([[1, 2], [2, 3]], 0.1, [1, 1], weights=[0, 0])
for method in ("compact", "levels"):
    for suffix in ("lp", "mps"):
        wearsched.export_model(instance, f"{method}.{suffix}", method)
"""
    assert run_process([sys.executable, "-c", script], cwd=tmp_path).stdout == ""
    assert ["total_tardiness" in path.read_text() for path in tmp_path.iterdir()] == [True] * 4

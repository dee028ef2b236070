"""Guards that the library works from the threads of a program, and leaves its settings alone."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import wearsched
from milp.columns.workers import Workers
from tests.wearsched.running import run_process
from wearfiles.cells import workbook
from wearsched.output.gantt import image


def write_chart(folder):
    instance = wearsched.Instance([[1]], 0.1, [0])
    wearsched.write_result(wearsched.evaluate(instance, [[0]]), folder / "plan.svg")


def read_workbook(folder):
    wearsched.write(wearsched.example(), folder / "jobs.xlsx")
    wearsched.read(folder / "jobs.xlsx")


def settings():
    return dict(matplotlib.rcParams.copy()), list(warnings.filters)


@pytest.mark.parametrize(
    ("action", "module", "step"),
    [(write_chart, image, "draw_chart"), (read_workbook, workbook, "load_workbook")],
)
def test_what_another_thread_does_meanwhile_stands(action, module, step, tmp_path, monkeypatch):
    def meddle():
        matplotlib.rcParams["lines.markersize"] = 17
        warnings.filterwarnings("error", "Glyph 1", append=True)
        with pytest.raises(UserWarning):
            warnings.warn("Glyph 1 missing from a font of theirs", stacklevel=1)

    usual = getattr(module, step)

    def interrupted_step(*arguments, **options):
        with ThreadPoolExecutor() as threads:
            threads.submit(meddle).result()
        warnings.warn("Glyph 1 missing from a font of ours", stacklevel=1)
        return usual(*arguments, **options)

    action(tmp_path)
    monkeypatch.setattr(module, step, interrupted_step)
    with matplotlib.rc_context({"font.size": 23}), warnings.catch_warnings():
        warnings.resetwarnings()
        parameters, _ = settings()
        action(tmp_path)
        assert settings()[0] == parameters | {"lines.markersize": 17}
        assert [(entry[0], entry[1].pattern) for entry in warnings.filters] == [
            ("error", "Glyph 1")
        ]


def test_charts_and_workbooks_side_by_side_leave_the_settings_and_agree(tmp_path):
    def both(number):
        (folder := tmp_path / str(number)).mkdir()
        write_chart(folder)
        read_workbook(folder)
        return (folder / "plan.svg").read_text()

    alone = both(0)
    with matplotlib.rc_context({"font.size": 23}), ThreadPoolExecutor(4) as threads:
        before = settings()
        assert set(threads.map(both, range(1, 7))) == {alone}
        assert settings() == before


@pytest.mark.skipif(
    (3, 12) <= sys.version_info < (3, 12, 3), reason="starts no thread after the main script"
)
@pytest.mark.slow
def test_a_thread_can_solve_after_the_main_script_has_ended(tmp_path):
    script = """
import threading, wearsched

def late():
    threading.main_thread().join()
    result = wearsched.solve(wearsched.generate(20, 4), threads=2)
    wearsched.write_result(result, "plan.html")
    wearsched.write_result(result, "plan.xlsx")
    print(result.status, wearsched.solve(wearsched.generate(5, 2), "compact").status)

threading.Thread(target=late).start()
"""
    ran = run_process([sys.executable, "-c", script], cwd=tmp_path)
    assert (ran.stdout, ran.stderr) == ("optimal optimal\n", "")


def test_workers_give_up_a_thread_and_take_it_back():
    together = threading.Barrier(2, timeout=600)
    with Workers(2) as workers:
        assert sorted(workers.each(lambda _: together.wait(), range(2))) == [0, 1]
        workers.resize(1)
        threads = workers.each(lambda _: threading.current_thread(), range(50))
        assert set(threads) == {threading.current_thread()}
        workers.resize(2)
        assert sorted(workers.each(lambda _: together.wait(), range(2))) == [0, 1]


def test_workers_run_side_by_side_pass_on_a_helpers_error_and_end():
    together, caller = threading.Barrier(2, timeout=600), threading.current_thread()
    helpers = []

    def fails_in_a_helper(_):
        together.wait()
        if threading.current_thread() is not caller:
            helpers.append(threading.current_thread())
            raise MemoryError

    with Workers(2) as workers:
        with pytest.raises(MemoryError):
            workers.each(fails_in_a_helper, range(2))
        assert workers.each(lambda item: -item, range(4)) == [0, -1, -2, -3]
        assert workers.each(abs, []) == []
    assert [helper.is_alive() for helper in helpers] == [False]

"""Guards the layout of a schedule's text, and of the progress line, on a terminal."""

from milp.result import Progress, Result, Start
from tests.wearsched.awkward_names import awkward_evaluation
from wearcore.evaluation import evaluate
from wearcore.instance import Instance
from wearsched.cli.progress import ProgressLine, progress_text
from wearsched.output.terminal import terminal_text

# The first job halves the machine's speed, so the second takes 6 and ends at 8, 3 late.
BY_HAND = evaluate(Instance([[2, 9], [3, 9]], 0.5, [2, 5], jobs=["cut", "drill"]), [[0, 1], []])


def test_the_table_and_the_totals():
    start = Start("UR-p", 4.0, 0.2500001, 3.5, value=4.0, improved_value=3.5)
    result = Result(BY_HAND, 2.9999, "columns", 1.234, "time limit", start, {})
    assert terminal_text(result).split("\n") == [
        "M1: 2 jobs, 1 late, ends at 8.000 with 25.0% performance",
        "  Job    Start  Finish    Due  Tardiness  Performance",
        "  cut    0.000   2.000  2.000          -       100.0%",
        "  drill  2.000   8.000  5.000      3.000        50.0%",
        "",
        "M2: idle",
        "",
        "Status           feasible (a better schedule may exist)",
        "Total tardiness  3 (mean 1.5, 1 of 2 jobs late)",
        "Lower bound      2.9999",
        "Gap              0.0034%",
        "Method           columns",
        "Start            UR-p, 4 (gap 25.01%); 3.5 after local search",
        "Stopped          after 1.23 s: the time limit was reached",
    ]


def test_a_proved_result_does_not_round_its_bound_up_to_the_total():
    text = terminal_text(Result(BY_HAND, 3 - 1e-9, "compact", 0, "optimal", None, {}))
    assert "optimal\n" in text
    assert "2.999999 (rounded down)" in text
    assert "<0.0001%" in text


def test_weights_are_shown_and_the_total_is_called_weighted():
    text = terminal_text(evaluate(Instance([[2]], None, [1], [2.5]), [[0]]))
    assert "Weight" in text
    assert "Total weighted tardiness  2.5 " in text


def test_names_stay_text():
    text = terminal_text(awkward_evaluation())
    assert all(name in text for name in ("[red]", "=1+1", "<b>", r"\x1b[2J", r"idle\x07"))
    assert text.replace("\n", "").isprintable()


def test_a_long_name_is_whole_and_widens_only_its_own_row():
    instance = Instance([[1], [1]], None, [0, 0], jobs=["x" * 300, "y"])
    lines = terminal_text(evaluate(instance, [[0, 1]])).split("\n")
    assert ["x" * 300 in line for line in lines if len(line) > 80] == [True]


def test_a_narrow_progress_line_drops_whole_fields():
    progress = Progress("pricing", 3.14, 1234.5, 1200.0, 0.028, 1234.5)
    fields = progress_text(progress, 200).split("  ")
    assert fields[:4] == ["3.1 s", "best 1234.5", "gap 2.8%", "Ctrl-C keeps the best plan"]
    assert progress_text(progress, 77, 60).startswith("3.1 of 60 s  best 1234.5  gap 2.8%  Ctrl-C")
    for width in range(5, 90):
        text = progress_text(progress, width)
        assert len(text) <= width
        assert text.split("  ") == fields[: text.count("  ") + 1]


def test_off_a_terminal_only_compiling_is_reported_and_only_once(capsys):
    with ProgressLine() as line:
        for phase in ("compiling", "compiling", "searching"):
            line.show(Progress(phase, 0, None, 0, None))
    out, err = capsys.readouterr()
    assert out == ""
    assert ["compiling" in line for line in err.splitlines()] == [True]

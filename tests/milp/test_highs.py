"""The HiGHS adapter claims only what HiGHS proved, and can be stopped, in or out of process."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import wearcore.children
from milp import highs
from milp.highs import HighsError, Mip, Outcome, new_solver, set_options, solve_lp, solve_mip
from milp.positions import stoppable
from milp.positions.stoppable import solve_mip_stoppably
from wearcore.control import Control


def covering(columns=12, rows=3, seed=0, offset=0.0):
    """Choose columns that cover half of each row's sum. Returns the MIP and its dense matrix."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(1, 100, (rows, columns)).astype(float)
    mip = Mip(
        cost=matrix.sum(axis=0) + rng.uniform(0, 9, columns) + offset,
        lower=np.zeros(columns),
        upper=np.ones(columns),
        integer=np.ones(columns, dtype=bool),
        row_lower=matrix.sum(axis=1) / 2,
        row_upper=np.full(rows, np.inf),
        starts=np.arange(columns + 1) * rows,
        rows=np.tile(np.arange(rows), columns),
        entries=matrix.T.ravel(),
    )
    return mip, matrix


def enumerated_optimum(mip, matrix):
    points = np.array(list(itertools.product((0, 1), repeat=len(mip.cost))))
    return (points @ mip.cost)[(points @ matrix.T >= mip.row_lower).all(axis=1)].min()


EASY, EASY_MATRIX = covering()
HARD, _ = covering(columns=60, rows=8)


@pytest.mark.parametrize("seed", range(3))
def test_optimal_means_far_closer_than_the_default_gap(seed, capfd):
    mip, matrix = covering(seed=seed, offset=1e6)
    outcome = solve_mip(mip, Control())
    optimum = enumerated_optimum(mip, matrix)
    assert outcome.finished
    assert mip.cost @ outcome.values == pytest.approx(optimum, rel=1e-8)
    assert outcome.bound == pytest.approx(optimum, rel=2e-8)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("settings", [{"mip_relative_gap": 0.1}, {"presolve": "maybe"}])
def test_a_wrong_option_is_an_error(settings):
    with pytest.raises(HighsError, match="refused the option"):
        set_options(new_solver(), settings)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("entries", 1e15),
        ("entries", 1e-9),
        ("entries", math.nan),
        ("cost", math.nan),
        ("cost", 1e20),
        ("row_lower", math.nan),
        ("rows", 99),
    ],
)
def test_a_model_that_highs_would_alter_is_an_error(field, value):
    array = getattr(EASY, field).copy()
    array[0] = value
    with pytest.raises(HighsError):
        solve_mip(replace(EASY, **{field: array}), Control())


def test_a_complete_start_is_the_incumbent_at_time_zero():
    outcome = solve_mip(HARD, Control(0), start=np.ones(60))
    assert outcome.values.tolist() == [1] * 60
    assert not outcome.finished


@pytest.mark.parametrize("start", [None, np.zeros(60)])
def test_no_incumbent_and_no_bound_are_claimed_at_time_zero(start):
    assert solve_mip(HARD, Control(0), start=start) == Outcome(None, -math.inf)


def test_a_partial_start_is_an_error():
    with pytest.raises(HighsError, match="every column"):
        solve_mip(EASY, Control(), start=np.ones(3))


def test_infeasibility_is_reported():
    outcome = solve_mip(replace(EASY, row_lower=EASY.row_lower * 3), Control())
    assert outcome == Outcome(None, math.inf, outcome.nodes, finished=True)


def test_a_failed_run_gives_no_bound():
    outcome = solve_mip(EASY, Control(), settings={"read_solution_file": "no-such-file.sol"})
    assert outcome == Outcome(None, -math.inf)


def test_a_stop_keeps_the_incumbent_and_the_bound():
    control, incumbents, bounds = Control(), [], []

    def on_bound(bound):
        bounds.append(bound)
        if incumbents and bound > 0:
            control.stop("interrupt")

    outcome = solve_mip(HARD, control, on_incumbent=incumbents.append, on_bound=on_bound)
    assert not outcome.finished
    assert outcome.values == pytest.approx(incumbents[-1])
    assert 0 < bounds[-1] <= outcome.bound < HARD.cost @ outcome.values


def test_an_error_in_a_callback_is_raised():
    with pytest.raises(ZeroDivisionError):
        solve_mip(HARD, Control(), on_incumbent=lambda _: 1 / 0)


def test_a_model_without_integers_has_a_bound_only_when_solved():
    relaxed = replace(HARD, integer=~HARD.integer)
    outcome = solve_mip(relaxed, Control())
    assert outcome.bound == pytest.approx(relaxed.cost @ outcome.values)
    assert solve_mip(relaxed, Control(0)) == Outcome()


def test_an_lp_is_solved_in_slices_of_work_and_heeds_a_stop_between_them(monkeypatch):
    monkeypatch.setattr(highs, "_LP_SLICE", 1)
    solver, control = new_solver(), Control()
    highs._load(solver, replace(HARD, integer=~HARD.integer), None)
    assert not solve_lp(solver, Control(0))
    assert solve_lp(solver, control)
    assert control.work > 0


def test_thread_counts_may_change_and_solves_may_overlap():
    def optimum(threads):
        return solve_mip(EASY, Control(), threads=threads).bound

    with ThreadPoolExecutor(2) as pool:
        found = [*map(optimum, (1, 2, 1)), *pool.map(optimum, (1, 2, 2, 1, 3, 1))]
    assert found == pytest.approx([enumerated_optimum(EASY, EASY_MATRIX)] * 9)


@pytest.fixture
def children(monkeypatch):
    """Sends every model to a child process, and lists those processes."""
    started, popen = [], wearcore.children._Process

    def recorded(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(stoppable, "MAX_ENTRIES_IN_PROCESS", 0)
    monkeypatch.setattr(wearcore.children, "_Process", recorded)
    return started


def test_a_child_gives_the_same_answer_beside_a_shadowing_file(children, tmp_path, monkeypatch):
    (tmp_path / "milp.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    incumbents = []
    outcome = solve_mip_stoppably(EASY, Control(), incumbents.append, lambda _: None)
    assert outcome.finished
    assert outcome.bound == pytest.approx(enumerated_optimum(EASY, EASY_MATRIX))
    assert outcome.values == pytest.approx(incumbents[-1])
    assert children[0].returncode is not None


@pytest.mark.parametrize("cause", ["stop", "death"])
def test_a_child_that_ends_early_claims_nothing_more(children, cause):
    control, bounds = Control(), []

    def on_bound(bound):
        bounds.append(bound)
        control.stop("interrupt") if cause == "stop" else children[0].kill()

    outcome = solve_mip_stoppably(HARD, control, lambda _: None, on_bound)
    assert bounds
    assert (outcome.finished, outcome.bound) == (False, -math.inf)
    assert children[0].returncode is not None


def test_an_error_in_the_child_is_raised(children):
    with pytest.raises(HighsError, match="every column"):
        solve_mip_stoppably(EASY, Control(), print, print, start=np.ones(3))

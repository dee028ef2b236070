"""The public model and its files have the true optimum when plain HiGHS solves them."""

import itertools

import pyomo.environ as pyo
import pytest

from linearization.export import export_model
from linearization.model import build_model, schedule_from_model
from milp.highs import new_solver
from tests.oracles import brute_force, schedule_cost, sequence_cost
from tests.samples import awkward
from wearcore.errors import InputError
from wearcore.instance import Instance

both_models = pytest.mark.parametrize("method", ["levels", "compact"])


def solve(model):
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 1e-9})
    return schedule_from_model(model)


@both_models
@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
@pytest.mark.parametrize("kind", ["negative due dates", "weights", "no wear", "ineligible"])
def test_a_file_has_the_true_optimum_in_the_users_units(kind, suffix, method, tmp_path):
    instance, path = awkward(kind, 1, jobs=4), tmp_path / f"model{suffix}"
    export_model(instance, path, method)
    solver = new_solver()
    solver.readModel(str(path.rename(path.with_suffix(suffix.lower()))))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(brute_force(instance), abs=1e-4)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_names_never_reach_the_file(suffix, tmp_path):
    data = ([[2, 3], [4, 1]], 0.1, [1, 1])
    named = Instance(*data, jobs=["a\nend", "x >= 1"], machines=["\\* ñ", "ENDATA"])
    export_model(named, tmp_path / f"named{suffix}")
    export_model(Instance(*data), tmp_path / f"plain{suffix}")
    assert (tmp_path / f"named{suffix}").read_bytes() == (tmp_path / f"plain{suffix}").read_bytes()


@both_models
@pytest.mark.parametrize("kind", ["heavy wear", "twin jobs", "everything"])
def test_even_a_poor_schedule_has_its_true_cost_and_finish(kind, method):
    instance = awkward(kind, 2, jobs=4)
    for order in list(itertools.permutations(range(4)))[::9]:
        home = [int(instance.eligible[job].argmax()) for job in range(4)]
        schedule = tuple(tuple(job for job in order if home[job] == k) for k in range(2))
        model = build_model(instance, method)
        for k, jobs in enumerate(schedule):
            for h, job in enumerate(jobs, start=4 - len(jobs)):
                model.x[job, k, h].fix(1)
        assert solve(model).sequences == schedule
        assert model.total_tardiness() == pytest.approx(schedule_cost(instance, schedule))
        model.total_tardiness.deactivate()
        model.latest = pyo.Objective(expr=model.finish[0, 3], sense=pyo.maximize)
        finish = model.finish[0, 3].value
        solve(model)
        assert model.finish[0, 3].value == pytest.approx(finish)


@both_models
def test_users_can_add_constraints(method):
    instance = awkward("idle machine", 0, jobs=4)
    model = build_model(instance, method)
    model.overload = pyo.Constraint(expr=sum(model.runs_on[j, 1] for j in range(4)) == 4)
    orders = itertools.permutations(range(4))
    expected = min(sequence_cost(instance, 1, order) for order in orders)
    assert schedule_cost(instance, solve(model)) == pytest.approx(expected)


def test_bad_requests_are_input_errors(tmp_path):
    instance = awkward("plain", 0, jobs=3)
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        export_model(instance, tmp_path / "model.txt")
    with pytest.raises(InputError, match="levels, compact"):
        build_model(instance, "columns")
    with pytest.raises(InputError, match="solve it"):
        schedule_from_model(build_model(instance))
    with pytest.raises(InputError, match="coefficient"):
        build_model(Instance([[1]] * 4, 0.999999, [0] * 4))
    assert not list(tmp_path.iterdir())

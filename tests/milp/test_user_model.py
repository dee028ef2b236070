"""``solve_model`` finds the best schedule that meets the user's constraints, or says why not."""

import itertools
import math

import highspy
import pyomo.environ as pyo
import pytest

import wearsched
from milp import user_model
from milp.highs import Outcome
from milp.positions import solve as positions
from tests.oracles import schedule_cost
from tests.samples import awkward, on_the_floor
from wearcore.errors import InputError


def best_that_meets(instance, rule):
    orders = itertools.permutations(range(instance.num_jobs))
    schedules = ((o[:cut], o[cut:]) for o in orders for cut in range(len(o) + 1))
    return min((schedule_cost(instance, s) for s in schedules if rule(s)), default=math.inf)


def with_load(instance, count, method="compact"):
    """A model whose first machine runs ``count`` jobs, said through variables of the user's."""
    model = wearsched.build_model(instance, method)
    model.busy = pyo.Var(domain=pyo.Integers)
    model.spare = pyo.Var(bounds=(None, 0))
    model.counted = pyo.Constraint(expr=model.busy == sum(model.runs_on[:, 0]))
    model.wanted = pyo.Constraint(expr=model.busy + model.spare == count)
    model.capped = pyo.Constraint(expr=model.busy <= count)
    return model


@pytest.mark.parametrize(
    ("kind", "features", "method", "count"),
    [
        ("plain", [], "compact", 0),
        ("heavy wear", [], "levels", 1),
        ("weights", [], "compact", 4),
        ("twin jobs", ["performance"], "levels", 3),
        ("loose due dates", [], "compact", 5),
        ("tiny times", [], "compact", 1),
        ("huge times", ["release", "ready"], "compact", 4),
    ],
)
def test_the_optimum_and_the_bound_are_those_of_the_users_model(kind, features, method, count):
    instance = on_the_floor(awkward(kind, 1, jobs=5), features, 1)
    model = with_load(instance, count, method)
    result = wearsched.solve_model(model, time_limit=None)
    optimum = best_that_meets(instance, lambda schedule: len(schedule[0]) == count)
    assert (result.status, result.stop_reason, result.method) == ("optimal", "optimal", method)
    assert result.total_tardiness == pytest.approx(optimum)
    assert result.lower_bound <= optimum * (1 + 1e-9)
    assert (model.busy.value, wearsched.schedule_from_model(model)) == (count, result.schedule)


def test_fixed_variables_and_inactive_constraints_count_in_a_clone():
    instance = awkward("negative due dates", 0, jobs=4)
    model = with_load(instance, 9).clone()
    model.wanted.deactivate()
    model.x[2, 1, 0].fix(1)
    result = wearsched.solve_model(model)
    optimum = best_that_meets(instance, lambda s: len(s[1]) == 4 and s[1][0] == 2)
    assert (result.status, result.total_tardiness) == ("optimal", pytest.approx(optimum))
    assert model.x[2, 1, 0].fixed


def test_a_start_is_used_only_if_the_model_admits_it(monkeypatch):
    monkeypatch.setattr(user_model, "_GRACE_SECONDS", math.inf)
    instance = awkward("plain", 0, jobs=4)
    model, admitted = with_load(instance, 4), [[3, 2, 1, 0], []]
    result = wearsched.solve_model(model, time_limit=0, initial=admitted)
    assert (result.schedule, result.start.name) == (wearsched.Schedule(admitted), "initial")
    assert (result.status, result.stop_reason) == ("feasible", "time limit")
    with pytest.raises(InputError, match=r"was found \(time limit\)"):
        wearsched.solve_model(model, time_limit=0)
    result = wearsched.solve_model(model, initial=admitted[::-1])
    assert (result.start, len(result.schedule[0])) == (None, 4)
    assert "not feasible in the model" in result.warnings[0]
    unconstrained = wearsched.solve_model(wearsched.build_model(instance), time_limit=0)
    assert unconstrained.start.name[:2] in ("TR", "UR")


def test_a_model_that_forces_a_wait_gives_no_bound_above_the_schedule():
    instance = wearsched.Instance([[2], [3], [9]], 0.1, [2, 4, 3], release=[0, 0, 6])
    model = wearsched.build_model(instance)
    model.wait = pyo.Constraint(expr=model.finish[0, 2] >= 22)
    model.first = pyo.Constraint(expr=model.x[1, 0, 0] == 1)
    result = wearsched.solve_model(model)
    assert result.status == "feasible"
    assert result.warnings[0].startswith("the model's total is at least ")
    assert "when no machine waits" in result.warnings[0]


def test_a_bound_that_a_known_solution_beats_is_not_believed(monkeypatch):
    monkeypatch.setattr(positions, "solve_mip_stoppably", lambda *_, **__: Outcome(bound=math.inf))
    monkeypatch.setattr(user_model, "_TRIAL_FACTORS", ())
    model = with_load(awkward("plain", 0, jobs=4), 4)
    assert wearsched.solve_model(model, initial=[[3, 2, 1, 0], []]).status == "feasible"


def test_numbers_beyond_scaling_give_no_bound_from_highs():
    instance = awkward("plain", 0, jobs=4).replace(wear=0.97)
    result = wearsched.solve_model(with_load(instance, 1))
    assert result.status == "feasible"
    assert "too wide a range" in result.warnings[0]


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        (lambda m: pyo.Constraint(expr=sum(m.runs_on[0, :]) == 0), "infeasible"),
        (
            lambda m: pyo.Constraint(expr=m.finish[0, 2] * m.finish[1, 2] <= 9),
            "added is not linear",
        ),
        (lambda m: pyo.Constraint(expr=1e16 * sum(m.runs_on[0, :]) >= 1), "cannot take the model"),
        (lambda m: pyo.LogicalConstraint(), "only linear"),
        (lambda m: pyo.Objective(expr=m.finish[0, 2]), "objective has been changed"),
        (lambda m: m.total_tardiness.set_value(2 * m.total_tardiness.expr), "has been changed"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_its_cause(addition, cause):
    model = wearsched.build_model(awkward("plain", 0, jobs=3))
    model.added = addition(model)
    with pytest.raises(InputError, match=cause):
        wearsched.solve_model(model)


def test_a_model_is_exported_with_its_additions(tmp_path):
    instance = awkward("plain", 0, jobs=4)
    model = with_load(instance, 4)
    wearsched.export_model(model, tmp_path / "model.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.lp"))
    solver.run()
    optimum = best_that_meets(instance, lambda schedule: not schedule[1])
    assert solver.getObjectiveValue() == pytest.approx(optimum, rel=1e-4)
    model.odd = pyo.Constraint(expr=pyo.sin(model.spare) <= 0)
    with pytest.raises(InputError, match="cannot write the model"):
        wearsched.export_model(model, tmp_path / "odd.lp")


def test_other_objects_are_refused(tmp_path):
    with pytest.raises(InputError, match="from build_model, not Instance"):
        wearsched.solve_model(wearsched.example())
    with pytest.raises(InputError, match="from build_model, not ConcreteModel"):
        wearsched.export_model(pyo.ConcreteModel(), tmp_path / "model.lp")
    with pytest.raises(InputError, match="from an Instance, not str"):
        wearsched.build_model("jobs.csv")

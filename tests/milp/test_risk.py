"""Risk agrees with a closed form and an independent simulation, and hedging never does worse."""

import itertools
import json
import math
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

import wearsched
from heuristics.hedge import Hedger
from heuristics.risk import stratified_factors
from heuristics.space import Space
from heuristics.walker import Walker
from milp.improve import plain_schedule
from tests.oracles import finishes
from tests.samples import FLOOR, FLOOR_KINDS, STOPPAGES, awkward, on_the_floor
from tests.wearsched.running import run
from wearcore.control import Control
from wearcore.services import with_forced_services
from wearsched import Instance, Schedule, evaluate, generate, solve

BUSY = generate(12, 3, tightness=1.3, kind="alike", weights=3)


@pytest.mark.parametrize(("due", "variation"), [(10, 0.15), (13, 0.15), (8, 0.5)])
def test_one_job_agrees_with_the_closed_form(due, variation):
    instance = Instance([[8]], None, [due], [3], performance=0.8)
    risk, below = evaluate(instance, [[0]], variation=variation).risk, NormalDist().cdf
    spread = math.sqrt(math.log(1 + variation**2))
    distance = math.log(10 / due) / spread
    chance = below(distance - spread / 2)
    expected = 3 * (10 * below(distance + spread / 2) - due * chance)
    assert abs(risk.expected_tardiness - expected) < 4 * risk.standard_error < 0.2 * expected
    assert risk.late_chance["1"] == pytest.approx(chance, abs=0.01)


def simulate(instance, schedule, factors):
    """Each job's tardiness, by the oracle."""
    shop = SimpleNamespace(
        **vars(instance) | {"processing": instance.processing * factors[:, None]}
    )
    ends = np.zeros(instance.num_jobs)
    for machine, jobs in enumerate(schedule):
        ends[list(jobs)] = list(finishes(shop, machine, jobs, schedule.services))
    return np.maximum(0, ends - instance.due)


@pytest.mark.parametrize("kind", ["plain", "everything", *FLOOR_KINDS])
def test_many_jobs_agree_with_an_independent_simulation(kind):
    instance, spread = awkward(kind, 1, 7, 2), math.sqrt(math.log(1.09))
    plain = plain_schedule(instance)
    services = [jobs[-1] for k, jobs in enumerate(plain) if jobs and instance.service[k] < math.inf]
    schedule = Schedule(plain, plain.services | {*services})
    risk = evaluate(instance, schedule, variation=0.3).risk
    factors = np.random.default_rng(0).lognormal(
        -(spread**2) / 2, spread, (1500, instance.num_jobs)
    )
    late = np.array([simulate(instance, schedule, each) for each in factors])
    totals = late @ instance.weights
    assert risk.expected_tardiness == pytest.approx(totals.mean(), abs=4 * totals.std() / 38)
    assert risk.standard_error * risk.samples**0.5 == pytest.approx(totals.std(), rel=0.15)
    assert [*risk.late_chance.values()] == pytest.approx((late > 0).mean(axis=0), abs=0.05)


@pytest.mark.parametrize("kind", ["plain", "zero times", "ineligible", *FLOOR_KINDS])
def test_after_many_moves_the_running_costs_are_the_oracles(kind):
    instance = awkward(kind, 2, 8, 3)
    factors, start = (
        stratified_factors(instance.num_jobs, 32, 0.2, "test"),
        plain_schedule(instance),
    )
    walker = Walker(Space(instance, is_coupled=True), start, "test", Control(), factors=factors)
    walker.take_steps(1000, temperature=1.0)
    # A schedule cannot show two services in a row, so let the walker drop any that cost.
    walker.take_steps(3000)
    schedule = with_forced_services(instance, walker.schedule)
    totals = [simulate(instance, schedule, each) @ instance.weights for each in factors.T]
    assert schedule != start
    assert walker.value == pytest.approx(np.mean(totals))


@pytest.mark.parametrize("hedge", [False, True])
def test_a_variation_of_0_gives_the_plain_result(hedge):
    plain, result = solve(BUSY), solve(BUSY, variation=0, hedge=hedge)
    assert (result.schedule, result.status) == (plain.schedule, "optimal")
    assert result.risk.expected_tardiness == plain.total_tardiness
    assert result.risk.standard_error == 0
    assert sum(result.risk.late_chance.values()) == plain.evaluation.num_late


def test_the_seed_decides_the_samples_and_the_hedged_plan():
    first, again = (solve(BUSY, variation="15%", hedge=True) for _ in range(2))
    assert (first.schedule, first.risk) == (again.schedule, again.risk)
    same, other = (evaluate(BUSY, first.schedule, variation=0.15, seed=n).risk for n in (0, 1))
    assert same.expected_tardiness == first.risk.expected_tardiness != other.expected_tardiness
    assert first.risk.expected_tardiness < 0.9 * first.risk.unhedged.expected_tardiness


def test_hedging_comes_near_the_best_of_all_plans():
    instance = generate(5, 2, tightness=1.1, kind="speeds", weights=5, seed=3)
    orders = itertools.product(itertools.permutations(range(5)), range(6))
    judge = Hedger(solve(instance).evaluation, Schedule([[], []]), 0.3, 7, Control())
    least = min(judge.cost(evaluate(instance, [order[:cut], order[cut:]])) for order, cut in orders)
    assert judge.cost(solve(instance, variation=0.3, hedge=True).evaluation) < 1.01 * least


@pytest.mark.parametrize("seed", range(12))
def test_hedging_keeps_every_rule_and_never_does_worse(seed, tmp_path):
    features = [name for bit, name in enumerate(STOPPAGES + FLOOR) if (seed * 77 + 45) >> bit & 1]
    instance = on_the_floor(generate(7, 2, "high", 1.2, seed, kind="alike"), features, seed)
    fixed = with_forced_services(instance, Schedule([[3, 1], [0]] if seed % 2 else [[], []]))
    plain = solve(instance, variation=0.3, fixed=fixed)
    result = solve(instance, variation=0.3, hedge=True, fixed=fixed, certificate=tmp_path / "c")
    assert result.risk.expected_tardiness <= result.risk.unhedged.expected_tardiness
    assert result.risk.unhedged.total_tardiness == pytest.approx(plain.total_tardiness, 1e-6)
    assert result.total_tardiness == evaluate(instance, result.schedule).total_tardiness
    is_least = result.total_tardiness <= plain.total_tardiness * (1 + 1e-6)
    assert (result.status == "optimal") == (result.stop_reason == "optimal") == is_least
    # This also checks that the fixed jobs come first, with just their services.
    assert wearsched.verify(tmp_path / "c").valid


def test_a_hedged_replan_holds_still_within_its_stability():
    start = solve(BUSY).schedule
    free = solve(BUSY, initial=start, variation=0.15, hedge=True)
    held = solve(BUSY, initial=start, variation=0.15, hedge=True, stability="1000%")
    assert (bool(free.moved), held.moved) == (True, ())
    again = solve(BUSY, initial=free.schedule, variation=0.15, hedge=True, stability="5%")
    assert again.moved == ()


def test_ctrl_c_while_hedging_keeps_a_plan_with_its_risk():
    def press(progress):
        if progress.phase == "hedging":
            raise KeyboardInterrupt

    result = solve(
        BUSY, "TR-d", None, variation=0.15, hedge=True, iterations=10**12, progress=press
    )
    assert result.risk.expected_tardiness <= result.risk.unhedged.expected_tardiness
    assert result.stop_reason == "interrupt"


def test_risk_is_in_every_output(tmp_path):
    wearsched.write(BUSY, jobs := tmp_path / "jobs.csv")
    files = [f"--out={tmp_path / 'plan'}.{suffix}" for suffix in ("html", "xlsx", "json")]
    shown = run("solve", jobs, "--variation", "15%", "--hedge", *files).stdout
    for text in shown, (tmp_path / "plan.html").read_text("utf-8"):
        assert all(word in text for word in ("Late chance", "Expected total", "a lower one may"))
    risk = json.loads((tmp_path / "plan.json").read_text())["risk"]
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values
    assert {row[2]: row[header.index("late_chance")] for row in rows} == risk["late_chance"]
    checked = run("check", jobs, tmp_path / "plan.xlsx", "--variation", "0.15", "--json")
    assert json.loads(checked.stdout)["risk"] | {"unhedged": risk["unhedged"]} == risk


@pytest.mark.parametrize(
    "options", ["--hedge", "--variation=-5%", "--variation=15", "--variation=nan"]
)
def test_bad_options_are_refused(options):
    ran = run("solve", "--example", options)
    assert (ran.returncode, "variation" in ran.stderr) == (2, True)

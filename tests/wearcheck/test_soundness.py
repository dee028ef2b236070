"""Whatever the hints say, a bound above the exact optimum is refused."""

import copy
import itertools
import math
import random

import numpy as np
import pytest

from milp.columns.tree import branching, closing
from milp.tuning import Enumerating
from tests.certificates import certify, rules_of, verdict_on
from tests.exact import exact_optimum
from tests.samples import FLOOR, KINDS_AND_SHOPS, awkward, identical, known_first, on_the_floor

EVERY_RULE = {
    *("bound*", "bound", "enumerate*", "enumerate", "partition"),
    *("split on time", "split on machines", "split on load"),
}
ODD_HINTS = (
    math.nan,
    math.inf,
    -math.inf,
    1e308,
    -1e308,
    10**30,
    -1,
    0,
    5e-324,
    None,
    "1",
    [],
    {},
    True,
)


def with_poor_schedule(certificate):
    """Return the certificate with a poor schedule, so that only the proof can refute a bound."""
    data = certificate["instance"]
    schedule = {name: [] for name in data["machines"]}
    for job in np.argsort(data["due"])[::-1]:
        machine = next(k for k, time in enumerate(data["processing"][job]) if time is not None)
        schedule[data["machines"][machine]].append(data["jobs"][job])
    least = dict(zip(data["machines"], data.get("min_performance", []), strict=False))
    return certificate | {
        "schedule": schedule,
        "services": {k: schedule[k] for k in least if least[k]},
    }


def just_above(optimum):
    bound = float(optimum)
    return math.nextafter(math.nextafter(bound, math.inf), math.inf)


def fractional_shops():
    """Return two small shops whose proofs need set partitioning."""
    seeds = known_first([33, 137], range(150))
    plain = (identical(seed, 6, 3, wear=0.2 * (seed % 2)) for seed in seeds)
    floors = (on_the_floor(identical(seed, 5, 2, wear=0.2), FLOOR, 3 * seed) for seed in range(60))
    shops = itertools.chain(plain, floors)
    found = (shop for shop in shops if "partition" in rules_of(certify(shop)[1]))
    return list(itertools.islice(found, 2))


@pytest.fixture(scope="module")
def proofs():
    """Valid certificates that between them use every rule, each with its exact optimum."""
    found = [certify(awkward(kind, 1, 5, 2))[1] for kind in KINDS_AND_SHOPS]
    fractional = fractional_shops()
    for route in "partition", "enumeration", "branching", "machines":
        with pytest.MonkeyPatch.context() as patch:
            if route != "partition":
                patch.setattr(Enumerating, "MOST_COLUMNS", -1)
            if route == "machines":
                patch.setattr(branching, "_branch_on_time", lambda *_: [])
            if route in ("branching", "machines"):
                patch.setattr(closing.Enumerator, "enumerate_whole_gap", lambda *_: None)
            found += [certify(shop)[1] for shop in fractional]
    found = [with_poor_schedule(each) for each in found if each["lower_bound"] > 0]
    assert set().union(*map(rules_of, found)) == EVERY_RULE
    return [(each, exact_optimum(each["instance"])) for each in found]


def places(value):
    """Yield each list or object within a JSON value, once with each of its keys."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def assert_refuses_a_false_bound(certificate, optimum):
    """Claim the least bound above the optimum, and return the reason for its refusal."""
    verdict = verdict_on(certificate | {"lower_bound": just_above(optimum)}, time_limit=20)
    assert not verdict.valid
    return verdict.reason


def test_true_bounds_pass_and_the_least_false_one_does_not(proofs):
    for certificate, optimum in proofs:
        assert verdict_on(certificate).valid
        assert optimum * (1 - 1e-6) < certificate["lower_bound"] <= optimum
    reasons = [assert_refuses_a_false_bound(*proof) for proof in proofs]
    assert sum("in step" in reason for reason in reasons) > 0.9 * len(proofs)


@pytest.mark.parametrize("fault", ["perturbed", "missing", "odd"])
def test_with_faulty_hints(proofs, fault):
    rng = random.Random(fault)
    for (original, optimum), _ in itertools.product(proofs, range(6)):
        certificate = copy.deepcopy(original)
        for _ in range(rng.choice([1, 1, 4])):
            holder, key = rng.choice(list(places(certificate["proof"])))
            if fault == "missing":
                del holder[key]
            elif fault == "odd":
                holder[key] = copy.copy(rng.choice(ODD_HINTS))
            elif type(holder[key]) in (int, float):
                change = rng.choice([-1, 1]) * 10 ** rng.uniform(-9, 1)
                holder[key] += change * holder[key] if type(holder[key]) is float else round(change)
        assert_refuses_a_false_bound(certificate, optimum)


@pytest.mark.parametrize("share", [1e-9, 1e-7, 1e-5, 1e-2, 1])
def test_with_pricing_bounds_that_would_carry_the_false_claim(proofs, share):
    """The sums then add up, and only labelling can tell."""
    by_labelling = 0
    for original, optimum in proofs:
        certificate = copy.deepcopy(original)
        for step in certificate["proof"]["steps"]:
            for group in step.get("groups", ()):
                group["pricing_bound"] += share * float(optimum)
        by_labelling += "below its group's" in assert_refuses_a_false_bound(certificate, optimum)
    assert by_labelling > 5 or share < 1e-5


@pytest.mark.parametrize("key", ["tick", "unit"])
def test_with_scales_that_round_everything_away_or_overflow(proofs, key):
    for (original, optimum), factor in itertools.product(proofs[::3], (1e-200, 1e-5, 1e12, 1e200)):
        proof = original["proof"] | {key: original["proof"][key] * factor}
        assert_refuses_a_false_bound(original | {"proof": proof}, optimum)


def end_of_case(steps, begin):
    """Return the place after the steps that close the case whose first step is at ``begin``."""
    end = begin
    open_cases = 1
    while open_cases:
        rule = steps[end]["rule"]
        if rule.startswith("split"):
            open_cases += 1
        elif rule != "enumerate":
            open_cases -= 1
        end += 1
    return end


def test_a_proof_with_a_step_or_a_branch_removed_fails(proofs):
    trees = [(each, optimum) for each, optimum in proofs if len(each["proof"]["steps"]) > 2]
    assert len(trees) >= 5
    for certificate, optimum in trees:
        steps = certificate["proof"]["steps"]
        splits = [place for place, step in enumerate(steps) if step["rule"].startswith("split")]
        for place in splits[:3]:
            end = end_of_case(steps, place + 1)
            without_first = steps[: place + 1] + steps[end:]
            proof = certificate["proof"] | {"steps": without_first}
            assert not verdict_on(certificate | {"proof": proof}).valid
            # With the split gone too, the second case's steps must stand for both.
            proof = certificate["proof"] | {"steps": steps[:place] + steps[end:]}
            assert_refuses_a_false_bound(certificate | {"proof": proof}, optimum)


def easier(data, rng):
    """Return an instance's data with one random change that is likely to lower its optimum."""
    data = copy.deepcopy(data)
    job = rng.randrange(len(data["jobs"]))
    machine = rng.randrange(len(data["machines"]))
    share = rng.choice([1 - 1e-5, 0.9, 0])
    keys = ["due", "weights", "processing", "wear", "release", "ready", "performance", "service"]
    keys += [key for key in ("changeover", "downtime") if data.get("format_version") == 3] * 4
    match rng.choice([key for key in keys if key in data]):
        case "changeover":
            data["changeover"] = 0
        case "downtime":
            data["downtime"][machine] = data["downtime"][machine][1:]
        case "due":
            data["due"][job] += (1 - share) * max(map(abs, data["due"]))
        case "weights" | "release" as key:
            data[key][job] *= share
        case "processing" | "wear" as key:
            data[key][job][machine] = share * (data[key][job][machine] or 0)
            data["wear"][job][machine] = data["wear"][job][machine] or 0
        case "performance":
            data["performance"][machine] = 1
        case key:
            data[key][machine] = share * (data[key][machine] or 0)
    return data


def test_with_the_instance_made_easier(proofs):
    rng = random.Random(0)
    false_claims = 0
    for (certificate, _), _ in itertools.product(proofs, range(2)):
        changed = certificate | {"instance": easier(certificate["instance"], rng)}
        if exact_optimum(changed["instance"]) < changed["lower_bound"]:
            false_claims += 1
            assert not verdict_on(changed).valid
    assert false_claims > 15


def test_a_bound_is_rounded_up_only_where_every_number_is_whole():
    base = with_poor_schedule(certify(identical(0, 5, 2))[1])
    assert base["lower_bound"] == exact_optimum(base["instance"])
    jobs = range(5)
    machines = range(2)
    for change in (
        {"due": [due + 0.01 for due in base["instance"]["due"]]},
        {"weights": [weight - 0.001 for weight in base["instance"]["weights"]]},
        {"processing": (np.array(base["instance"]["processing"]) - 0.001).tolist()},
        {"release": [0.001 for _ in jobs]},
        {"ready": [0.001 for _ in machines]},
        {"performance": [0.9999 for _ in machines]},
        {"wear": [[0.0001 for _ in machines] for _ in jobs]},
        {"ready": ["1/3600" for _ in machines]},
    ):
        data = base["instance"] | {"format_version": 2} | change
        optimum = exact_optimum(data)
        claim = {"format_version": 2, "instance": data, "lower_bound": math.ceil(optimum)}
        assert optimum < math.ceil(optimum)
        assert not verdict_on(base | claim).valid


@pytest.mark.parametrize(
    ("key", "change", "reason"),
    [
        ("sizes", lambda sizes: sizes[:1], "a size for each job"),
        ("sizes", lambda sizes: [*sizes, 0], "a size for each job"),
        ("duals", lambda duals: [False, *duals[1:]], "not a finite number"),
        ("machines", lambda _: {}, "not a list"),
    ],
)
def test_a_hint_must_have_the_form_that_the_format_gives_it(proofs, key, change, reason):
    certificate = copy.deepcopy(
        next(each for each, _ in proofs if any(key in step for step in each["proof"]["steps"]))
    )
    step = next(step for step in certificate["proof"]["steps"] if key in step)
    step[key] = change(step[key])
    assert reason in verdict_on(certificate).reason

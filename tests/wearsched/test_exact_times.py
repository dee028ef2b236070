"""Guards that a certificate is about the exact times and names of the user's file."""

import json
import math
import random
from fractions import Fraction

import pytest

import wearsched
from tests.certificates import certify, verdict_on
from tests.exact import exact_optimum, exactly
from tests.order_books import START, write_order_book
from tests.samples import FAULTS, paper_example
from tests.wearsched.running import run
from wearfiles.writing.exact_numbers import exact_data, exact_json, rounded_data

INPUTS = FAULTS / "certificates"


def book(name):
    return INPUTS / f"{name}.csv", "--shop", INPUTS / f"{name}.toml", *START


def verified(certificate, *reading):
    instance = ("--instance", *reading) if reading else ()
    return json.loads(run("verify", certificate, *instance, "--json").stdout)


def exact_times(instance):
    return [exactly(row[0]) for row in json.loads(exact_json(exact_data(instance)))["processing"]]


def test_a_bound_that_holds_only_for_rounded_times_is_refused():
    """Six jobs of fifty minutes fill a shift of five hours. As decimals they overrun it."""
    assert verified(INPUTS / "minutes.cert.json")["valid"]
    verdict = verified(INPUTS / "minutes.cert.json", *book("minutes"))
    assert (verdict["valid"], verdict["total_tardiness"]) == (False, 0)
    assert "holds only rounded" in verdict["reason"]


def test_the_proof_too_is_checked_on_the_exact_times():
    """The schedule is late either way, so only the proof can show that the bound is false."""
    instance = wearsched.Instance(
        [[50 / 60]] * 6 + [[1]], None, [5] * 6 + [100], downtime=[[[5, 8]]]
    )
    proof = json.loads((INPUTS / "minutes.cert.json").read_text(encoding="utf-8"))["proof"]
    certificate = {
        "format_version": 1,
        "instance": rounded_data(instance),
        "schedule": {"M1": list("7123456")},
        "services": {},
        "lower_bound": 2.9,
        "proof": proof,
    }
    assert verdict_on(certificate).valid
    assert "in step 2 of 2" in verdict_on(certificate, instance=instance).reason


@pytest.mark.parametrize("name", ["minutes", "tens", "shift_end"])
def test_a_plan_that_just_fits_is_certified(tmp_path, name):
    solved = json.loads(run("solve", *book(name), "--certificate", tmp_path / "c", "--json").stdout)
    assert (solved["status"], solved["total_tardiness"]) == ("optimal", 0)
    for verdict in verified(tmp_path / "c"), verified(tmp_path / "c", *book(name)):
        assert (verdict["valid"], verdict["total_tardiness"], verdict["gap"]) == (True, 0, 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_book_in_minutes_is_certified_in_either_version(tmp_path, seed):
    reading, path = write_order_book(tmp_path, seed, most_jobs=5), tmp_path / "c.json"
    run("solve", *reading, "--certificate", path)
    certificate = json.loads(path.read_text(encoding="utf-8"))
    verdict = verified(path, *reading)
    assert (certificate["format_version"], verdict["valid"]) == (2, True)
    assert verdict["gap"] <= 1e-6
    assert verdict["total_tardiness"] == float(exact_optimum(certificate["instance"]))

    def as_double(value):
        if isinstance(value, list):
            return list(map(as_double, value))
        return float(Fraction(value)) if isinstance(value, str) and "/" in value else value

    rounded = {key: as_double(value) for key, value in certificate["instance"].items()}
    path.write_text(json.dumps(certificate | {"format_version": 1, "instance": rounded}))
    assert verified(path, *reading) == verdict


def test_a_certificate_without_fractions_is_of_version_1():
    assert certify(paper_example(5))[1]["format_version"] == 1


def test_quantities_rates_and_setups_come_out_exact(tmp_path):
    rng = random.Random(0)
    rows = [(rng.randint(1, 9999), rng.randint(1, 999), rng.randint(0, 90)) for _ in range(200)]
    for header, hours_a_piece in (
        ("cycle time (s)", lambda number: number / 3600),
        ("pieces per hour", lambda number: 1 / number),
    ):
        lines = [f"J{j},{count},{n / 10},{setup},1" for j, (count, n, setup) in enumerate(rows)]
        path = tmp_path / "jobs.csv"
        path.write_text("\n".join([f"job,quantity,{header},setup (min),due (h)", *lines]))
        assert exact_times(wearsched.read(path, machines=1)) == [
            count * hours_a_piece(Fraction(n, 10)) + Fraction(setup, 60) for count, n, setup in rows
        ]


@pytest.mark.parametrize(
    ("double", "meant"),
    [
        (0.1 + 0.2, "3/10"),
        (0.833333333333333, "5/6"),
        (0.833333333333, "0.833333333333"),
        (0.8333333333334, "0.8333333333334"),
        (math.pi, "3.141592653589793"),
        (1700000000.123, "1700000000.123"),
        (2.0**53 + 2, "9007199254740994"),
        (1e-300 / 3, "3.3333333333333334e-301"),
    ],
)
def test_only_a_rounding_error_is_undone(double, meant):
    assert exact_times(wearsched.Instance([[double]], None, [0])) == [Fraction(meant)]


def test_every_field_is_made_exact_but_wear_stays_below_1():
    third, almost_all = 1 / 3, math.nextafter(1, 0)
    instance = wearsched.Instance(
        [[third, third]],
        [[third, almost_all]],
        [-third],
        release=third,
        ready=third,
        service=third,
        family=["a"],
        changeover={"a": {"a": third}},
        downtime=[[[third, 2 * third]], []],
    )
    data = exact_data(instance)
    assert "0.3" not in exact_json(data)
    assert (data["due"], data["wear"]) == ([Fraction(-1, 3)], [[Fraction(1, 3), almost_all]])


@pytest.mark.parametrize(
    "edge",
    [
        {"due": [math.nextafter(math.pi, 0)]},
        {"downtime": [[[math.nextafter(math.pi, 0), 9]]]},
        {"performance": 0.9 - 1e-13, "min_performance": 0.9, "service": 9},
    ],
)
def test_solve_warns_where_a_last_digit_of_no_simple_fraction_decides(tmp_path, edge):
    instance = wearsched.Instance([[math.pi]], None, [4]).replace(**edge)
    result = wearsched.solve(instance, certificate=tmp_path / "c.json")
    assert "verify will not confirm" in result.warnings[-1]
    verdict = wearsched.verify(tmp_path / "c.json", instance)
    assert not verdict.valid or verdict.gap > 1e-6


def test_a_family_that_ends_in_nul_is_another_family():
    ran = run("verify", INPUTS / "nul_bound.cert.json", "--instance", INPUTS / "nul_instance.json")
    assert ran.returncode == 1
    assert "its family differs for 'B'" in ran.stdout


@pytest.mark.parametrize("key", ["jobs", "machines", "set_up_for"])
def test_every_name_is_compared_exactly(key):
    names = {"jobs": ["J"], "machines": ["M"], "family": ["a"], "set_up_for": ["a"]}
    instance = wearsched.Instance([[1]], None, [1], changeover=10, **names)
    certificate = certify(instance.replace(**{key: [names[key][0] + "\0"]}))[1]
    assert verdict_on(certificate).valid
    assert "another instance" in verdict_on(certificate, instance=instance).reason


def test_a_rounded_certificate_may_list_jobs_and_machines_in_another_order():
    times = [[1 / 3, 2 / 3], [5 / 6, 1 / 6], [7 / 6, 4 / 3]]
    instance = wearsched.Instance(times, None, [0, 0.1, 0.2], ready=[0, 1 / 6])
    result, certificate = certify(instance)
    certificate |= {"format_version": 1, "instance": rounded_data(instance)}
    backwards = instance.subset([2, 1, 0])
    backwards = backwards.replace(
        processing=backwards.processing[:, ::-1], machines=["M2", "M1"], ready=[1 / 6, 0]
    )
    verdict = verdict_on(certificate, instance=backwards)
    assert (verdict.valid, verdict.lower_bound) == (True, result.lower_bound)
    other = backwards.replace(ready=[1 / 6, 1e-300])
    assert "its ready differs for 'M1'" in verdict_on(certificate, instance=other).reason

"""What the checker makes of the claim: infeasible schedules, and files that are no certificates."""

import gzip
import json
import random
import re
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wearsched
from tests.certificates import verdict_on
from tests.wearsched.running import ROOT, run_process

# Written by each version of the format. Never regenerate them: later versions must read them.
PINNED = Path(__file__).parent / "pinned"
TEXT = (PINNED / "certificate-v1.json").read_text(encoding="utf-8")
SMALL = {
    "format_version": 1,
    "instance": {
        "format_version": 3,
        "jobs": ["a", "b"],
        "machines": ["M", "N"],
        "due": [0.1, 0.3],
        "weights": [1, 1],
        "processing": [[0.1, None], [0.2, 5]],
        "wear": [[0, None], [0, 0]],
        "service": [1, None],
    },
    "schedule": {"M": ["a", "b"]},
    "services": {},
    "lower_bound": 0,
    "proof": None,
}


@pytest.mark.parametrize(
    "name", ["certificate-v1.json", "tree-v1.json.gz", "certificate-v2.json", "certificate-v3.json"]
)
def test_every_version_is_still_valid(name):
    verdict = wearsched.verify(PINNED / name)
    assert verdict.valid
    assert 0 <= verdict.gap < 1e-6 < verdict.lower_bound


def test_the_example_in_the_manual_proves_its_optimum_in_both_ways():
    page = (ROOT / "docs" / "certificates.md").read_text(encoding="utf-8")
    certificate = json.loads(re.search(r"```json\n(.*?)```", page, re.DOTALL)[1])
    verdict = verdict_on(certificate)
    assert (verdict.valid, verdict.value) == (True, 3)
    assert verdict.gap < 1e-6

    steps = certificate["proof"]["steps"]
    steps[0]["duals"] = [2, 2, 2]
    assert "bound is too low" in verdict_on(certificate).reason
    steps[0]["rule"] = "enumerate"
    steps[0]["groups"][0]["pricing_bound"] = -2.0000001
    steps.append({"rule": "partition", "duals": [2, 2, 2]})
    assert verdict_on(certificate).valid


def test_decimals_are_exact():
    assert verdict_on(SMALL).total_tardiness == 0
    assert not verdict_on(SMALL | {"lower_bound": 5e-324}).valid


def test_fractions_are_exact_and_need_version_2():
    times = {"due": ["1/6", "5/6"], "processing": [["1/3", None], ["2/3", 5]]}
    certificate = SMALL | {"instance": SMALL["instance"] | times, "lower_bound": "1/3"}
    certificate["fixed"] = {"schedule": SMALL["schedule"], "services": {}}
    with pytest.raises(wearsched.InputError, match="needs format_version 2"):
        verdict_on(certificate)
    certificate["format_version"] = 2
    verdict = verdict_on(certificate)
    assert (verdict.valid, verdict.total_tardiness, verdict.gap) == (True, 1 / 3, 0)
    assert not verdict_on(certificate | {"lower_bound": f"{10**40 + 1}/{3 * 10**40}"}).valid
    with pytest.raises(wearsched.InputError, match="newer checker"):
        verdict_on(certificate | {"format_version": 4})


@pytest.mark.parametrize(
    "text", ["1/0", "1", "0.5", "1/-2", " 1/2", "1/2\n", "1_0/3", "\u0661/2", "1/" + "9" * 401]
)
def test_a_fraction_has_one_form(text):
    with pytest.raises(wearsched.InputError, match="finite numbers"):
        verdict_on(SMALL | {"format_version": 2, "lower_bound": text})


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"schedule": {"M": ["a"]}}, "leaves out"),
        ({"schedule": {"M": ["a", "a"]}}, "twice"),
        ({"schedule": {"M": ["a", "b"], "N": ["b"]}}, "twice"),
        ({"schedule": {"M": ["a", "c"]}}, "unknown"),
        ({"schedule": {"M": ["a"], "O": ["b"]}}, "unknown"),
        ({"schedule": {"N": ["a", "b"]}}, "impossible"),
        ({"schedule": {"M": ["a"], "N": ["b"]}, "services": {"N": ["b"]}}, "impossible"),
        ({"schedule": {"M": ["a"], "N": ["b"]}, "services": {"M": ["b"]}}, "impossible"),
        ({"fixed": {"schedule": {"M": ["b"]}, "services": {}}}, "does not begin"),
        ({"fixed": {"schedule": {"M": ["a"]}, "services": {"M": ["a"]}}}, "does not begin"),
        ({"schedule": {"M": ["b", "a"]}, "lower_bound": 0.1}, "missing or unusable"),
    ],
)
def test_a_claim_that_does_not_hold(change, reason):
    verdict = verdict_on(SMALL | change)
    assert not verdict.valid
    assert reason in verdict.reason


def test_an_empty_group_closes_no_case():
    certificate = json.loads(TEXT)
    step = certificate["proof"]["steps"][0]
    step["groups"].append(step["groups"][0] | {"machines": []})
    assert "must partition the machines" in verdict_on(certificate).reason


def test_the_bound_is_never_reported_above_the_claim():
    instance = SMALL["instance"] | {"due": [0.1, 0], "processing": [[0, None], [2**53 + 3, 1]]}
    fixed = {"schedule": SMALL["schedule"], "services": {}}
    verdict = verdict_on(SMALL | {"instance": instance, "fixed": fixed, "lower_bound": 2**53 + 3})
    assert (verdict.valid, verdict.lower_bound) == (True, 2**53 + 2)


def test_the_instance_counts_against_the_memory_limit():
    names = [str(number) for number in range(100)]
    table = [[0] * 100] * 100
    large = {"jobs": names, "machines": names, "processing": table, "wear": table}
    verdict = verdict_on(SMALL | {"instance": SMALL["instance"] | large}, memory_limit=10)
    assert "raise the memory limit" in verdict.reason


def test_a_fixed_job_cannot_be_charged_twice():
    certificate = json.loads(TEXT)
    certificate["proof"]["jobs"] = list(range(len(certificate["instance"]["jobs"])))
    assert "is fixed" in verdict_on(certificate).reason


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"setup": 5}, "unknown keys"),
        ({"changeover": 5}, "no family"),
        ({"changeover": -1, "family": ["a", "b"]}, "negative"),
        ({"downtime": [[[3, 2]], []]}, "in order"),
        ({"format_version": 99}, "newer"),
        ({"jobs": ["a", "a"]}, "different names"),
        ({"due": [1]}, "shape"),
        ({"due": [1, float("nan")]}, "finite"),
        ({"due": [1, True]}, "finite"),
        ({"due": [1, 10**500]}, "digits"),
        ({"weights": [1, -1]}, "negative"),
        ({"processing": [[-1, 1], [1, 1]]}, "negative"),
        ({"wear": [[-0.1, 0], [0, 0]]}, "negative"),
        ({"wear": [[1, 0], [0, 0]]}, "below 1"),
        ({"performance": [1.5, 1]}, "performance"),
        ({"service": [-1, None]}, "negative"),
        ({"min_performance": [-0.5, 0]}, "negative"),
        ({"min_performance": [0, 0.5]}, "needs a service"),
        ({"wear": [[None, None], [0, 0]]}, "null only where"),
        ({"changeover": False}, "finite"),
        ({"changeover": None}, "finite"),
        ({"changeover": [0, ""]}, "finite"),
        ({"downtime": None}, "shape"),
        ({"downtime": [False, []]}, "shape"),
        ({"family": None}, "shape"),
        ({"set_up_for": ["", None]}, "names or null"),
        ({"jobs": ["a", " "]}, "different names"),
        ({"format_version": 1}, "has service"),
        ({"format_version": 2, "downtime": [[], []]}, "has downtime"),
    ],
)
def test_an_instance_that_the_proofs_do_not_cover(change, cause):
    with pytest.raises(wearsched.InputError, match=cause):
        verdict_on(SMALL | {"instance": SMALL["instance"] | change})


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "Expecting value"),
        (b"[]", "not a JSON object"),
        (b"[" * 100_000, "recursion"),
        (gzip.compress(TEXT.encode())[:-20], "damaged"),
        (gzip.compress(TEXT.encode()) + bytes(1000), "damaged"),
        (TEXT.replace('"fixed": {', '"fixed": {"now": 50, ').encode(), "unknown keys"),
        (gzip.compress(b" " * 10**6), "raise the memory limit"),
        (TEXT.replace("{", '{"lower_bound": 1e9,', 1).encode(), "same key twice"),
        (re.sub('"lower_bound": [^,]*', '"lower_bound": 1e999999999', TEXT).encode(), "digits"),
    ],
    ids=range(9),
)
def test_a_damaged_or_oversized_file(tmp_path, data, cause):
    (tmp_path / "c").write_bytes(data)
    with pytest.raises(wearsched.InputError, match=cause):
        wearsched.verify(tmp_path / "c", memory_limit=50)


def test_the_limits_end_a_long_check():
    out_of_time = wearsched.verify(PINNED / "tree-v1.json.gz", time_limit=0)
    assert "raise the time limit" in out_of_time.reason
    certificate = json.loads(TEXT)
    split = {"rule": "split on time", "job": 0, "time": 1}
    certificate["proof"]["steps"] = [split] * 1500
    assert "raise the memory limit" in verdict_on(certificate, memory_limit=6).reason


def assert_gets_a_verdict_or_a_refusal(path):
    """Return whether the file got a verdict. Any error but a refusal fails the test."""
    try:
        verdict = wearsched.verify(path, time_limit=5)
    except wearsched.InputError:
        return False
    assert verdict.valid == (verdict.reason is None)
    assert str(verdict).isascii()
    json.dumps(verdict.to_dict(), allow_nan=False)
    return True


def test_fuzzed_bytes(tmp_path):
    rng = random.Random(0)
    verdicts = 0
    for _ in range(400):
        data = bytearray(TEXT.encode())
        for _ in range(rng.choice([1, 1, 5])):
            place = rng.randrange(len(data))
            new = rng.choice([b"", b"9", b"-", b"e99", b"[", b'"', b"null", b"\xff", b"\\ud800"])
            data[place : place + rng.choice([0, 1, 1, 30])] = new
        (tmp_path / "c").write_bytes(data)
        verdicts += assert_gets_a_verdict_or_a_refusal(tmp_path / "c")
    assert 20 < verdicts < 380


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["M1", "1", "\x1b"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["M1", "schedule"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.randoms(use_true_random=False), ANY_JSON)
def test_fuzzed_values(tmp_path_factory, rng, value):
    holder = certificate = json.loads(TEXT)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or rng.random() < 0.25:
            break
        holder = holder[key]
    holder[key] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_text(json.dumps(certificate))
    assert_gets_a_verdict_or_a_refusal(path)


def test_the_checker_runs_with_only_its_folder_and_numpy(tmp_path):
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "wearcheck").rglob("*.py")]
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", "".join(sources), re.MULTILINE))
    assert imported - sys.stdlib_module_names == {"numpy", "wearcheck"}
    shutil.copytree(ROOT / "wearcheck", tmp_path / "wearcheck")
    (tmp_path / "false.json").write_text(json.dumps(SMALL | {"lower_bound": 1}))
    for code, path in enumerate([PINNED / "certificate-v1.json", "false.json", "missing.json"]):
        command = [sys.executable, "-m", "wearcheck", path, "--json"]
        ran = run_process(command, {"PYTHONPATH": ""}, cwd=tmp_path)
        printed = json.loads(ran.stdout)
        assert (ran.returncode, printed["valid"], "reason" in printed) == (code, not code, code > 0)
        assert printed.keys() >= {"total_tardiness", "lower_bound", "gap"}

"""Wear from simulated logs, and from there to a plan."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.files import saved
from tests.logs import RATES, simulated
from tests.wearsched.running import run
from wearsched import InputError, fit, read, write_result

PINNED = Path(__file__).parent / "pinned" / "fit-v1.json"
JOBS = "job,due,family,p_A (min),p_B (min)\nx,300,Steel,120,60\ny,300,Tin,30,\n"


@pytest.mark.parametrize("rows", [40, 400])
def test_the_intervals_cover_the_truth_about_95_times_in_100(rows):
    covered = []
    for seed in range(100):
        found = fit(simulated(seed, rows)[0])
        told = [(each, RATES[f]) for f, each in found.wear["A"].items() if each["rate"] is not None]
        covered += [each["low"] <= rate <= each["high"] for each, rate in told]
        assert all(0 <= each["low"] <= each["rate"] <= each["high"] for each, _ in told)
        assert rows < 400 or max(abs(each["rate"] - rate) for each, rate in told) < 0.003
    assert len(covered) > 200
    assert 0.91 < np.mean(covered) < 0.99


def test_without_noise_it_finds_the_truth():
    log, level = simulated(1, noise=0)
    found = fit(log)
    assert {f: each["rate"] for f, each in found.wear["A"].items()} == pytest.approx(RATES)
    assert (found.bias["A"], found.performance["A"]) == pytest.approx((1.1, level))
    assert (found.variation, found.outliers) == (pytest.approx(0, abs=1e-9), [])


def test_wild_rows_are_listed_and_spoil_nothing():
    log, _ = simulated(2)
    log.loc[[5, 90, 91, 250], "actual"] *= [8, 3, 20, 0.1]
    log.loc[300, "standard"] *= 100
    found = fit(log)
    assert [each["row"] for each in found.outliers] == [5, 90, 91, 250, 300]
    assert all(abs(found.wear["A"][f]["rate"] - rate) < 0.002 for f, rate in RATES.items())
    assert found.variation == pytest.approx(0.05, rel=0.1)


def test_a_machine_that_speeds_up_has_no_negative_rate():
    found = fit(simulated(0, rates={"Steel": -0.01})[0]).wear["A"]["Steel"]
    assert found == {"rate": 0, "low": 0, "high": 0}


def test_what_the_log_cannot_tell_gets_a_reason_and_no_number():
    few = fit(simulated(0, 4)[0])
    assert {each["reason"] for each in few.wear["A"].values()} == {"too few rows"}
    assert (few.bias["A"], few.variation) == (None, None)
    unserviced = fit(simulated(0, 60, every=math.inf)[0])
    assert (unserviced.bias["A"], unserviced.performance["A"]) == (None, None)
    assert "no service" in unserviced.warnings[-1]
    paired = fit(simulated(0, rates={"Steel": 0.02, "Brass": 0.005}, turns=True)[0])
    assert all("together" in each["reason"] for each in paired.wear["A"].values())
    assert paired.overall["A"]["rate"] == pytest.approx(0.0125, abs=0.001)


def test_a_log_in_any_order_unit_and_words(tmp_path):
    log, _ = simulated(3, 60)
    starts = pd.date_range("2025-12-20", periods=60, freq="13h").strftime("%d/%m/%Y %H:%M")
    other = log.assign(standard=60 * log.standard, Start=starts).sample(frac=1, random_state=0)
    other.columns = ["Máquina", "Alloy", "Std time (min)", "Took", "Maintenance", "Start"]
    other.to_csv(tmp_path / "log.csv", sep=";", decimal=",", index=False)
    other.to_excel(tmp_path / "log.xlsx", index=False)
    for name in "log.csv", "log.xlsx":
        found = fit(tmp_path / name, column={"family": "Alloy", "actual(h)": "Took"})
        assert found.wear["A"]["Steel"] == pytest.approx(fit(log).wear["A"]["Steel"])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            "machine,family,standard,actual,service\nA,x,1,0,",
            "row 2, column 'actual': the time is 0",
        ),
        ("machine,family,standard,actual,service\nA,x,,1,", "row 2, column 'standard'.*empty"),
        ("machine,family,standard,actual,service\nA,,1,1,", "row 2, column 'family'.*empty"),
        ("machine,family,standard,actual,service\nA,x,1,1,ok", "row 2, column 'service'.*unclear"),
        ("machine,family,standard,service\nA,x,1,", "row 1: no column gives the actual time"),
        ("machine,family,standard,actual,service,start\nA,x,1,1,,1/2/27", "row 2.*--dates"),
        ("a,b\n1,2", "no header row such as machine,family"),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(tmp_path, text, fault):
    with pytest.raises(InputError, match=f"log.csv.*{fault}"):
        fit(saved(tmp_path, text, "log.csv"))
    assert run("fit", tmp_path / "log.csv").returncode == 2


def test_the_command_writes_what_a_shop_file_can_name(tmp_path):
    log, _ = simulated(4)
    log.to_csv(tmp_path / "log.csv", index=False)
    ran = run("fit", tmp_path / "log.csv", "--json", "--out", tmp_path / "wear.json")
    found = json.loads(ran.stdout)
    shop = saved(tmp_path, 'fit = "wear.json"\n[machines.A]\n[machines.B]', "shop.toml")
    instance = read(saved(tmp_path, JOBS), shop=shop)
    rates = found["wear"]["A"]["Steel"]["rate"], found["overall"]["A"]["rate"]
    assert instance.wear[:, 0] == pytest.approx(
        [1 - (1 - rates[0]) ** 2, 1 - (1 - rates[1]) ** 0.5]
    )
    assert instance.processing[0] == pytest.approx([120 * found["bias"]["A"], 60])
    assert instance.performance.tolist() == [found["performance"]["A"], 1]
    assert "'Tin' on 'A', so the machine's overall rate" in instance.notes.warnings[-1]
    assert "'Steel' on 'B'" in instance.notes.warnings[-1]


def test_a_fit_of_format_version_1_still_opens_and_gives_way_to_a_stated_performance(tmp_path):
    instance = read(saved(tmp_path, JOBS), fit=PINNED)
    assert instance.wear[0, 0] == pytest.approx(0.04, abs=0.004)
    assert instance.performance[0] < 1
    serviced = saved(tmp_path, JOBS + "\nmachine,performance\nA,100%")
    assert read(serviced, fit=PINNED).performance[0] == 1


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"wear": None}, "has no 'wear'"),
        ({"wear": {"A": {"Steel": {"rate": -1}}}}, "'Steel', 'rate'.*from 0"),
        ({"bias": {"A": "high"}}, "'bias', 'A'.*a number"),
        ({"bias": [1]}, "must be objects"),
    ],
)
def test_a_damaged_fit_is_refused(tmp_path, change, fault):
    damaged = saved(tmp_path, json.dumps(json.loads(PINNED.read_text()) | change), "wear.json")
    with pytest.raises(InputError, match=f"wear.json.*{fault}"):
        read(saved(tmp_path, JOBS), fit=damaged)


def test_names_stay_text_in_the_chart_and_the_terminal(tmp_path):
    log = simulated(5, 60)[0].assign(machine="$x^$<b>\x1b[31m")
    log.loc[30, "actual"] *= 9
    write_result(fit(log), tmp_path / "fit.svg")
    chart = (tmp_path / "fit.svg").read_text()
    assert all(text in chart for text in ("$x^$&lt;b&gt;", "Fitted", "Service", "Left out"))
    log.to_csv(tmp_path / "log.csv", index=False)
    shown = run("fit", tmp_path / "log.csv").stdout
    assert "row 32 on $x^$<b>\\x1b[31m took" in shown


def test_a_log_with_the_newest_row_first(tmp_path):
    log, _ = simulated(6, 80)
    moments = pd.date_range("2026-01-05 06:00", periods=80, freq="5h")
    days, expected = moments.strftime("%Y-%m-%d"), fit(log).wear
    assert fit(log.assign(start=days)[::-1]).wear == expected
    mixed = log.assign(Date=days, Start=moments.strftime("%H:%M")).sample(frac=1, random_state=0)
    mixed.to_json(tmp_path / "log.json", orient="records", double_precision=15)
    assert fit(tmp_path / "log.json").wear["A"]["Steel"] == pytest.approx(expected["A"]["Steel"])
    assert "get faster" in fit(log[::-1]).warnings[0]

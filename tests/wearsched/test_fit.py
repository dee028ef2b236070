"""Guards ``fit``: it recovers known wear from simulated logs, and says what a log cannot tell.

Also guards the reading of logs, and the use of a stored fit in a plan.
"""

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
from wearsched.fitting.model import build_design
from wearsched.fitting.regression import Regression
from wearsched.output.fit_output import fit_text

PINNED = Path(__file__).parent / "pinned" / "fit-v1.json"
HEADER = "machine,family,standard,actual,service"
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


def test_outliers_are_listed_and_spoil_nothing():
    log, _ = simulated(2)
    log.loc[[5, 90, 91, 250], "actual"] *= [8, 3, 20, 0.1]
    log.loc[300, "standard"] *= 100
    found = fit(log)
    assert [each["row"] for each in found.outliers] == [5, 90, 91, 250, 300]
    assert all(abs(found.wear["A"][f]["rate"] - rate) < 0.002 for f, rate in RATES.items())
    assert found.variation == pytest.approx(0.05, rel=0.1)


def test_a_machine_that_speeds_up_has_no_negative_rate():
    found = fit(simulated(0, rates={"Steel": -0.01})[0]).wear["A"]["Steel"]
    assert (found["rate"], found["low"]) == (0, 0)
    assert 0 < found["high"] < 0.001


def test_many_families_with_no_wear_do_not_add_up_to_some():
    rates = {f"T{number}": 0.0 for number in range(18)}
    fits = [fit(simulated(seed, 100, 0.2, rates, first_level=1)[0]) for seed in range(20)]
    assert np.mean([each.performance["A"] for each in fits]) >= 0.97
    clean = [each for each in fits if each.finding["A"] == "none"]
    assert len(clean) >= 18
    for each in clean:
        assert all(rate["rate"] == 0 < rate["high"] for rate in each.wear["A"].values())
        assert each.performance_interval["A"]["low"] < each.performance["A"] == 1


def test_equal_families_are_pooled_and_the_performance_has_an_interval():
    rates = {f"T{number}": 0.005 for number in range(18)}
    pooled = 0
    covered = 0
    for seed in range(20):
        log, level = simulated(seed, 100, 0.1, rates)
        found = fit(log)
        interval = found.performance_interval["A"]
        assert interval["high"] - interval["low"] < 0.35
        covered += interval["low"] <= level <= interval["high"]
        if found.finding["A"] == "pooled":
            pooled += 1
            told = {each["rate"] for each in found.wear["A"].values()} - {None}
            assert [*told] == [pytest.approx(0.005, abs=0.002)]
    assert min(pooled, covered) >= 17


def test_one_family_that_wears_is_not_lost_among_many_that_do_not():
    rates = {f"T{number}": 0.0 for number in range(17)} | {"Glass": 0.03}
    found = fit(simulated(0, 400, 0.05, rates)[0])
    assert found.finding["A"] == "by family"
    told = {f: each["rate"] for f, each in found.wear["A"].items() if each["rate"] is not None}
    assert told.pop("Glass") == pytest.approx(0.03, abs=0.003)
    assert len(told) > 14
    assert max(told.values()) < 0.004


def test_thousands_of_families_share_a_rate():
    rates = {f"T{number}": 0.005 for number in range(2000)}
    found = fit(simulated(0, 3000, 0.1, rates)[0])
    assert found.finding["A"] == "pooled"
    assert len(found.wear["A"]) > 1500
    assert found.overall["A"]["rate"] == pytest.approx(0.005, rel=0.1)


def test_real_wear_predicts_unseen_jobs():
    found = fit(simulated(0, 100)[0])
    test = found.held_out["A"]
    assert (test["jobs"], test["better"], found.doubted["A"]) == (50, True, False)
    assert test["fit"] < 0.06 < test["bias_only"] < test["standard"]
    assert "On 50 unseen jobs the fit is better than the standard times" in fit_text(found)


def test_a_passing_trouble_is_doubted_in_the_fit_and_in_the_plan(tmp_path):
    log, _ = simulated(0, 120, rates={"Steel": 0.0}, every=math.inf, first_level=1)
    log.loc[::30, "service"] = "yes"
    log["actual"] /= 1.1
    log.loc[:59, "actual"] *= np.tile(np.linspace(1, 2, 30), 2)
    found = fit(log)
    assert found.overall["A"]["low"] > 0
    assert "the fit is no better than the standard times" in fit_text(found)
    assert "do not rely on its wear" in found.warnings[0]
    write_result(found, tmp_path / "wear.json")
    warnings = read(saved(tmp_path, JOBS), fit=tmp_path / "wear.json").notes.warnings
    assert "the fit of 'A' passed no test on unseen jobs" in warnings[0]


def test_a_log_with_no_service_has_its_dependent_columns_dropped():
    found = fit(simulated(0, 120, rates={"Steel": 0.002}, every=math.inf)[0])
    design = build_design(found.curves["A"].history)
    regression = Regression(design.matrix[:-1], design.log_ratios)
    assert regression.to_basis.shape[1] == np.linalg.matrix_rank(design.matrix[:-1]) == 2
    assert np.abs(regression.coefficients).max() < 1
    assert found.wear["A"]["Steel"]["rate"] == pytest.approx(0.002, rel=0.1)


@pytest.mark.parametrize(
    ("headers", "column"),
    [
        (["Standard cycle (s)", "Actual cycle (s)", "Shots"], None),
        (["Std time (s/pc)", "actual_per_piece (s)", "Qty"], None),
        (["Plan", "Took", "N"], ["piece-standard(s)=Plan", "piece-actual(s)=Took", "quantity=N"]),
        (["Plan cycle (s)", "Ran (s/pc)", "pcs"], ["standard=Plan cycle (s)", "actual=Ran (s/pc)"]),
    ],
)
def test_times_per_piece_are_multiplied_by_the_quantity(headers, column):
    log, _ = simulated(7, 60)
    pieces = 100 * (1 + log.index % 7)
    values = 3600 * log.standard / pieces, 3600 * log.actual / pieces, pieces
    other = log.drop(columns=["standard", "actual"]).assign(
        **dict(zip(headers, values, strict=True))
    )
    assert fit(other, column=column).overall["A"] == pytest.approx(fit(log).overall["A"])


@pytest.mark.parametrize(
    ("header", "fault"),
    [
        ("Plan", "no time is per piece"),
        ("h per 1000", "a number of pieces"),
        ("1000 pcs/h", "a number of pieces"),
    ],
)
def test_an_unclear_time_per_piece_is_refused(tmp_path, header, fault):
    log = saved(tmp_path, f"machine,family,{header},actual,service,Qty\nA,x,1,1,,500")
    with pytest.raises(InputError, match=fault):
        fit(log, column=[f"standard={header}", "quantity=Qty"])


def test_times_per_piece_with_no_quantity_get_warnings():
    log, _ = simulated(7, 60)
    log.columns = ["machine", "family", "std cycle (s)", "actual cycle (s)", "service"]
    warnings = fit(log).warnings
    assert "no column gives a quantity" in warnings[0]
    assert any("an hour is unlikely" in text for text in warnings)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("start,end", "2027-03-01 20:00,2027-03-01 22:30", "2027-03-01 23:00,2027-03-02 01:15"),
        ("date,start,finish", "2027-03-01,20:00,22:30", "2027-03-01,23:00,1:15"),
        ("start,end", "2027-03-01 20:00,22:30", "2027-03-01 23:00,01:15"),
        (
            "start date,start time,end date,end time",
            "30/3/27,20:00,30/3/27,22:30",
            "30/3/27,23:00,31/3/27,01:15",
        ),
        ("start,end", "46447.5,46447.604167", "46447.9375,46448.03125"),
        ("start (min),end (min)", "0,150", "200,335"),
    ],
)
def test_actual_times_come_from_a_start_and_an_end(tmp_path, header, first, second):
    text = f"machine,family,standard (h),service,{header}\nA,x,2,,{second}\nA,x,2,,{first}"
    found = fit(saved(tmp_path, text))
    assert found.curves["A"].history.actual == pytest.approx([2.5, 2.25])
    assert "with any pause or night between" in found.warnings[0]


def test_rows_with_no_time_are_listed_and_keep_their_wear_and_services():
    log, level = simulated(1, 120, noise=0)
    log = log.astype({"actual": object})
    serviced = log.index[log.service == "yes"][0]
    log.loc[[serviced, 100, 119], "actual"] = [None, 0, "n/a"]
    found = fit(log)
    assert found.untimed == [serviced, 100, 119]
    assert f"3 rows with no time: {serviced}, 100, 119" in fit_text(found)
    assert {f: each["rate"] for f, each in found.wear["A"].items()} == pytest.approx(RATES)
    assert (found.performance["A"], found.outliers) == (pytest.approx(level), [])


def test_a_service_may_have_a_row_of_its_own_and_a_job_may_not_have_begun(tmp_path):
    rows = "A,x,1,1,,1\nA,,,3,yes,2,Total overhaul\nA,x,1,1,,3\nA,x,,2,,4\nA,,,,yes,5\nA,x,1,,,"
    found = fit(saved(tmp_path, f"{HEADER},start,note\n{rows}"))
    history = found.curves["A"].history
    assert (history.serviced.tolist(), history.ends_serviced) == ([False, True, False], True)
    assert found.untimed == [3, 5, 6, 7]


@pytest.mark.parametrize(
    "totals",
    [
        "Total,,9,10,",
        ",,9,10,",
        ",Grand total,9,10,2",
        "A total,,3,3,",
        "Total,All,9,10,",
        "A,Total,3,3,",
    ],
)
def test_a_row_of_totals_is_no_job(tmp_path, totals):
    notices = []
    text = f"{HEADER}\nA,x,1,1,yes\nA,x,2,2,\nB,x,6,7,yes\n{totals}"
    found = fit(saved(tmp_path, text), notify=notices.append)
    assert {name: len(each.history.rows) for name, each in found.curves.items()} == {"A": 2, "B": 1}
    assert any("ignored the totals in row 5" in notice for notice in notices)


def test_a_plan_warns_of_a_performance_from_an_old_log(tmp_path):
    log, _ = simulated(4, 60, rates={"Steel": 0.02}, every=10)
    found = fit(log.assign(start=pd.date_range(end="2027-02-02 15:00", periods=60, freq="5h")))
    assert found.last_day == {"A": "2027-02-02"}
    write_result(found, tmp_path / "wear.json")
    jobs = "job,due (h),family,p_A (h)\nx,5,Steel,2\n"

    def warnings(text, start):
        return read(saved(tmp_path, text), fit=tmp_path / "wear.json", start=start).notes.warnings

    assert (
        "'A' is 393 days old: its log ends on 2027-02-02" in warnings(jobs, "2028-03-01 06:00")[0]
    )
    assert not warnings(jobs, "2027-02-04 06:00")
    assert not warnings(jobs + "\nmachine,performance\nA,90%", "2028-03-01 06:00")


def test_what_the_log_cannot_tell_gets_a_reason_and_no_number():
    few = fit(simulated(0, 4)[0])
    assert {each["reason"] for each in few.wear["A"].values()} == {"too few rows"}
    assert (few.bias["A"], few.variation) == (None, None)
    unserviced = fit(simulated(0, 60, every=math.inf)[0])
    assert (unserviced.bias["A"], unserviced.performance["A"]) == (None, None)
    assert "no service" in unserviced.warnings[-1]
    pair = {"Steel": 0.02, "Brass": 0.005}
    paired = fit(simulated(0, noise=0.2, rates=pair, turns=True)[0])
    assert all("together" in each["reason"] for each in paired.wear["A"].values())
    assert paired.overall["A"]["rate"] == pytest.approx(0.0125, abs=0.001)
    # With less noise, the step after each job does tell the two apart.
    apart = fit(simulated(0, rates=pair, turns=True)[0]).wear["A"]
    assert apart["Brass"]["low"] <= 0.005 < 0.0125 < apart["Steel"]["low"] <= 0.02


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
        (f"{HEADER}\nA,x,1,0,", "row 2, column 'actual': the time is empty or 0, and no row"),
        (f"{HEADER}\nA,x,1,1,\nA,x,1,-1,", "row 3, column 'actual': the time in hours is -1"),
        (f"{HEADER}\nA,x,1,1,\nA,x,1,1,\n,,5,5,", "row 4, column 'machine'.*empty"),
        (f"{HEADER},start\nA,x,1,1,,1\nA,x,1,1,,", "row 3, column 'start'.*empty"),
        ("machine,family,standard,service,start,end\nA,x,1,,5,4", "row 2.*before the start"),
        ("machine,family,standard,service,start,end\nA,x,1,,2027-03-01,2027-03-02", "time of day"),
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
        ({"last_day": {"A": 5}}, "'last_day', 'A'.*a date"),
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
    days = moments.strftime("%Y-%m-%d")
    expected = fit(log).wear
    assert fit(log.assign(start=days)[::-1]).wear == expected
    mixed = log.assign(Date=days, Start=moments.strftime("%H:%M")).sample(frac=1, random_state=0)
    mixed.to_json(tmp_path / "log.json", orient="records", double_precision=15)
    assert fit(tmp_path / "log.json").wear["A"]["Steel"] == pytest.approx(expected["A"]["Steel"])
    assert "get faster" in fit(log[::-1]).warnings[0]

"""The formats of Delorme et al. and of Vallada and Ruiz, on tiny files of our own."""

from fractions import Fraction

import pytest

from tests.files import saved
from wearcore.errors import InputError, SizeError
from wearcore.evaluation import evaluate
from wearcore.schedule import Schedule
from wearfiles import read, write
from wearfiles.writing.exact_numbers import exact_data

DELORME = "2\n3\n10 20 30 \n1 4 \n1.10 1.05 \n1.50 1.01 \n1.00 1.25 \n"
VALLADA = (
    "3  2  1\n2\n\t0\t5\t1\t6\n\t0\t7\t1\t8\n\t0\t9\t1\t4\n"
    "SSD\nM0\n0\t1\t2\n3\t0\t4\n5\t6\t0\nM1\n0\t10\t20\n30\t0\t40\n50\t60\t0\n"
)


@pytest.mark.parametrize("line_break", ["\n", "\r\n", "\r"])
def test_a_factor_slows_the_later_jobs_until_a_service(tmp_path, line_break):
    instance = read(saved(tmp_path, DELORME.replace("\n", line_break)), notify=pytest.fail)
    assert (instance.objective, instance.has_due_dates) == ("makespan", False)
    assert evaluate(instance, [[0, 1, 2], []]).value == pytest.approx(10 + 22 + 30 * 1.65)
    serviced = Schedule([[], [0, 1, 2]], services={2})
    assert evaluate(instance, serviced).value == pytest.approx(10 + 21 + 4 + 30)


def test_a_certificate_has_the_true_factors(tmp_path):
    factors = [f"1.{thousandths:03}" for thousandths in range(1000)]
    text = "\n".join(["1", "1000", "1 " * 1000, "2", *factors, ""])
    wear = exact_data(read(saved(tmp_path, text)))["wear"]
    assert [1 / (1 - Fraction(str(loss))) for (loss,) in wear] == list(map(Fraction, factors))


@pytest.mark.parametrize("line_break", ["\n", "\r\n"])
def test_a_matrix_goes_from_row_to_column_and_a_first_job_has_no_changeover(tmp_path, line_break):
    instance = read(saved(tmp_path, VALLADA.replace("\n", line_break)), notify=pytest.fail)
    assert (instance.objective, instance.machines) == ("makespan", ("M0", "M1"))
    assert evaluate(instance, [[2, 0], [1]]).value == 9 + 5 + 5
    assert evaluate(instance, [[], [0, 2, 1]]).value == 6 + 20 + 4 + 60 + 8


@pytest.mark.parametrize("text", [DELORME, VALLADA])
def test_the_user_may_choose_any_objective_that_needs_no_due_dates(tmp_path, text):
    path = saved(tmp_path, text)
    instance = read(path, objective="completion")
    assert instance == read(path).replace(objective="completion")
    write(instance, tmp_path / "copy.csv")
    assert read(tmp_path / "copy.csv") == instance
    for objective in "tardiness", "late-jobs":
        with pytest.raises(InputError, match=f"jobs.csv: the objective {objective} needs due"):
            read(path, objective=objective)


@pytest.mark.parametrize("text", [DELORME, VALLADA])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, text):
    whole = read(saved(tmp_path, text))
    assert read(saved(tmp_path, text.rstrip())) == whole
    for length in range(len(text.rstrip())):
        with pytest.raises(InputError, match=r"jobs\.csv"):
            read(saved(tmp_path, text[:length]), objective="makespan")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DELORME.replace("2\n3\n", "3\n2\n"), "row 3: expected 2 numbers for the jobs' times, but"),
        (DELORME.replace("1.50", "0.05"), "row 6: a factor must be 1 or more, not 0.05"),
        (DELORME.replace("1.50", "1,50"), "row 6: expected the factors of job 2, but '1,50' is no"),
        (DELORME.replace("20", "-20"), "row 3: .* '-20' is no number of 0 or more"),
        (DELORME + "1.02 1.03\n", "row 8: expected the end of the file"),
        ("4\n7\n9\n3\n", "row 3: .* begins as those of Delorme"),
        ("0\n0\n", "at least one job and one machine"),
        (VALLADA.replace("2  1", "2  2"), "row 1: the third number counts the stages"),
        (VALLADA.replace("\n2\n", "\n3\n"), "row 2: expected the number of machines again"),
        (VALLADA.replace("0\t7\t1", "1\t7\t0"), "row 4: job 2 must name the machines 0 to 1"),
        (VALLADA.replace("SSD", "Resources"), "row 6: expected 'SSD'"),
        (VALLADA.replace("M0", "M1"), "row 7: expected 'M0'"),
        (VALLADA.replace("3\t0\t4", "3\t9\t4"), "row 9: the changeover from job 2 to itself"),
        (VALLADA + "Resources\n1\n", "row 15: expected the end of the file"),
    ],
)
def test_a_damaged_or_merely_similar_file_is_refused_at_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


@pytest.mark.parametrize("text", ["2\n999999999\n", "999999999 2 1\n2\n"])
def test_a_size_is_refused_before_it_is_used(tmp_path, text):
    with pytest.raises(SizeError, match="more than the limit"):
        read(saved(tmp_path, text))


def test_a_factor_that_lost_its_decimal_point_gets_a_warning(tmp_path):
    (warning,) = read(saved(tmp_path, DELORME.replace("1.50", "150"))).notes.warnings
    assert "row 6: job 2 slows a machine 150 times" in warning

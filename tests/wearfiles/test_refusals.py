"""What is wrong or ambiguous is refused, with its place and its cause."""

import pytest

from tests.files import CLEAN, saved, with_header
from wearcore.errors import InputError
from wearfiles import read

LONG = "job,machine,time,due\nA,M1,8,18\nA,M2,9,18\nB,M1,8,9\n"
OVERFLOW = "job,due,p_M1,e_M1\n" + "".join(f"J{job},1,1,0.999999\n" for job in range(60))

FAULTS = {
    "negative time": (CLEAN.replace("B,-9,8", "B,-9,-8"), "row 3, column 'p_M1'.*0 or more"),
    "rows count empty ones": (
        "Plan\n\n" + CLEAN.replace("B,-9,8,2", "\nB,-9,8,-2"),
        "row 6, column 'p_M2'",
    ),
    "nan": (CLEAN.replace("9.5", "NaN"), "row 2, column 'p_M2': 'NaN' is not a number"),
    "infinite time": (CLEAN.replace("9.5", "1e999"), "row 2, column 'p_M2'.*too large"),
    "dash for a time": (CLEAN.replace("9.5", "-"), "leave the cell empty"),
    "python spelling": (CLEAN.replace("9.5", "1_0"), "not a number"),
    "superscript": (CLEAN.replace("9.5", "2²"), "not a number"),
    "percent time": (CLEAN.replace("9.5", "9%"), "column 'p_M2'.*percentage"),
    "no such time": (CLEAN.replace("9.5", "1:75"), "not a number, or a time such as 1:30"),
    "negative wear": (CLEAN.replace("0.0357", "-0.1"), "row 3, column 'e_M1'.*at least 0"),
    "wear of 100%": (CLEAN.replace("0.0357", "100%"), "row 3, column 'e_M1'.*below 1"),
    "bare percentage": (CLEAN.replace("0.0538", "5.38"), "row 2, column 'e_M1'.*--wear-percent"),
    "fractions under %": (with_header("job,due,p_M1,p_M2,e_M1 (%),e_M2 (%)"), "--wear-percent"),
    "empty wear": (CLEAN.replace("0.0357", ""), "row 3, column 'e_M1'.*write 0"),
    "no due dates": ("job,due,p_A\nA,,1", "row 2, column 'due'.*empty"),
    "negative weight": ("job,due,p_A,weight\nA,1,2,-3", "row 2, column 'weight'"),
    "overflow": (OVERFLOW, r"row \d\d, column 'e_M1'.*overflow"),
    "no machine": (CLEAN.replace("C,2,3", "C,2,"), "row 4.*no machine can run"),
    "duplicate job": (CLEAN.replace("C,", "A,"), "row 4.*duplicate.*row 2"),
    "nameless job": (CLEAN.replace("B,", ","), "row 3.*no name"),
    **{
        f"date {date}": (CLEAN.replace("18", date), "row 2, column 'due'.*calendar date")
        for date in ("2026-03-01", "01/03/2026", "1.3.26", "1-Mar", "2026-03-01 08:00", "3/1")
    },
    "date as digits": ("job,due,p_A\nA,20260301,2", "calendar date"),
    "date as day number": ("job,due date,p_A\nA,46082,2", "calendar date"),
    "1,234": ("job;due;p_A\nA;1;1,234", "row 2, column 'p_A'.*1.234 or 1234.*--decimal"),
    "1.234": ("job;due;p_A\nA;1;1.234", "--decimal"),
    "quoted 1,234": ('job,due,p_A\nA,1,"1,234"', "--decimal"),
    "1,234 among both marks": ("job;due;p_A;p_B\nA;1,5;2.5;1,234", "--decimal"),
    "short row": (CLEAN.replace("8,2,0", "8,0"), "row 3.*has 5"),
    "cut-off file": ("job,due,p_A,p_B\nA,1,2,3\nB,1,2", "row 3.*has 3"),
    "short row shifts a number": ("job,due,p_A,qty\nA,1,2,3\nB,2,3", "row 3.*has 3"),
    "unquoted decimal comma": (CLEAN.replace("9.5", "9,5"), "row 2.*has 7.*quotes"),
    "spill into an empty cell": ("job,due,p_A,p_B\nA,1,2,3\nB,1,2,\nC,1,2,5,", "row 4.*has 5"),
    "spill under an empty header": ("job,due,p_A,\nA,1,2,\nB,1,2,5", "row 3.*no header"),
    "open quote": ('job,due,p_A,notes\nA,1,2,"big\nB,1,2,x\n', "row 2.*quote"),
    "two stray quotes": ('job,due,p_A,notes\nA,1,2,"big\nB,1,2,12"\nC,1,2,x', "row 2.*quote"),
    "job above the header": ("Z,1,2,3,0,0\n" + CLEAN, "row 1.*above the header"),
    "name alone": (CLEAN + "\nD\n", "row 6"),
    "totals that do not add up": (CLEAN + "Total,5,70,70,0,0", "row 5.*delete the row"),
    "duplicate time column": (with_header("job,due,p_M1,P_m1,e_M1,e_M2"), "duplicate"),
    "duplicate wear column": (with_header("job,due,p_M1,p_M2,e_M1,wear M1"), "duplicate"),
    "two due columns": ("job,due,entrega,p_A\nA,1,2,3", "'due', 'entrega'.*--column ignore="),
    "two job columns": ("job,job,due,p_A\nA,B,2,3", "'job', 'job'"),
    "no due column": (
        with_header("job,deu,p_M1,p_M2,e_M1,e_M2"),
        "due date.*--column due=HEADER.*'deu'",
    ),
    "no time column": ("job,due,Lathe\nA,1,2", "times.*--column time=HEADER.*'Lathe'"),
    "wear but no time column": (with_header("job,due,p_M1,p_M3,e_M1,e_M2"), "'M2' has wear but no"),
    "wear but empty times": ("job,due,p_A,p_B,e_A,e_B\nA,1,2,,0,0.1", "'B' has wear but no times"),
    "one wear column misspelt": (with_header("job,due,p_M1,p_M2,e_M1,waer M2"), "'waer M2'"),
    **{
        f"misspelt {name}": (f"job,due,p_M1,{name}\nA,1,2,0.5", f"'{name}'.*misspelt.* {meant}")
        for meant, names in {
            "wear": ("waer_M1", "wera", "deteriroation M1", "waerM1"),
            "weights": ("wieght", "weigth", "wght", "pseo"),
        }.items()
        for name in names
    },
    "machine or not": ("job,due,time Saw,time Mill,drying time\nA,1,2,3,4", "'drying' a machine"),
    "column of totals": ("job,due,p_A,p_B,p_total\nA,1,2,3,5", "'p_total'.*a machine"),
    "shared and own times": ("job,due,time,p_M1\nA,1,2,3", "all machines"),
    "shared and own wear": ("job,due,p_M1,e_M1,wear\nA,1,2,0,0", "all machines"),
    "mixed units": ("job,due (days),p_M1 (h)\nA,1,2", "days convert to hours only with.*--hours"),
    "one time column": ("job,due,time\nA,1,2", "--machines"),
    "one time column in other words": ("job,due,Standard time,Actual time\nA,1,2,3", "--machines"),
    "long: pair twice": (LONG + "A,M1,7,18", "row 5.*duplicate of row 2"),
    "long: due dates differ": (LONG + "B,M2,7,10", "row 5, column 'due'.*10 here but 9 in row 4"),
    "long: machine respelt": (LONG + "C,m 1,7,10", "row 5.*'m 1' the same as 'M1'"),
    "long: job respelt": (LONG + "b,M2,7,9", "row 5.*'b' the same as 'B'"),
    "long: any machine": (LONG + "C,any,7,9", "row 5.*not one machine"),
    "long: ditto": (LONG + ",M2,7,9", "row 5, column 'job'.*every row"),
    "long: negative time": (LONG + "B,M2,-7,9", "row 5, column 'time'"),
    "newer version": ("format_version,job,due\n5,A,1", "newer.*upgrade"),
    "no header": ("A,1,2\nB,3,4", "no header"),
    "header alone": (CLEAN.split("\n")[0], "no jobs"),
    "empty": (" \n", "is empty"),
    "stray byte in utf-8": ("job,due,p_A\nPiñón,1,2\n".encode() + b"\xe9,1,2", "row 3.*not UTF-8"),
    "cut-off utf-16": (CLEAN.encode("utf-16")[:-1], "not utf-16"),
    "binary": (bytes(range(256)), "not text"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(50), "save it as plain .xlsx"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_refused_with_its_place_and_cause(tmp_path, fault):
    content, message = FAULTS[fault]
    with pytest.raises(InputError, match=r"jobs\.csv.*" + message):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"machines": 3}, "2 machines of its own"),
        ({"machines": 0}, "1 or more"),
        ({"machines": 10**9}, "limit of 200"),
        ({"decimal": "dot"}, "point or comma"),
        ({"decimal": "comma"}, "'9.5' is not a number with that --decimal"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"sheet": "Jobs"}, "not a workbook"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, CLEAN), **options)


@pytest.mark.parametrize("name", ["missing.csv", ".", "a\0b"])
def test_an_unreadable_path_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match="cannot read"):
        read(tmp_path / name)

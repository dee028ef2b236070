"""Tables as people save them give the clean file's instance."""

import io
import re
import subprocess
import sys

import pytest

from tests.files import CLEAN, SMALL, saved, with_header
from tests.samples import EXAMPLE_PATH, paper_example
from wearcore.instance import Instance
from wearfiles import example, read
from wearsched import fit

SEMICOLONS = CLEAN.replace(",", ";")
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)
PERCENTS = "A,18,8,9.5,5.38,1.26\nB,-9,8,2,3.57,0\nC,2,3,,9.68,\n"
LONG = (
    "job,machine,time,wear,due\nA,M1,8,0.0538,18\nB,M1,8,0.0357,-9\nA,M2,9.5,0.0126,18\n"
    "C,M1,3,0.0968,2\nB,M2,2,0,\n"
)


def with_column(header, *cells):
    return "\n".join(f"{a},{b}" for a, b in zip([HEADER, *ROWS], [header, *cells], strict=True))


FORMS = {
    "clean": CLEAN,
    **{
        codec: CLEAN.encode(codec)
        for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "garbled byte-order mark": "ï»¿" + CLEAN,
    "long, with an unusual time header": LONG.replace("time", "Estimated time"),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "sep line for an odd separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "mixed marks": SEMICOLONS.replace("9.5", "9,5"),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
        for line in CLEAN.splitlines()
    ),
    "percent signs": SEMICOLONS.replace("0.0538", "5,38\u00a0%").replace("0.0126", "1,26%"),
    "percent header": "job,due,time M1,time M2,wear M1 (%),wear M2 %\n" + PERCENTS,
    "percent in a row of units": HEADER + "\n,h,h,h,%,%\n" + PERCENTS,
    "two-row header": ",,Time,,Wear (%),\nJob,Due,M1,M2,M1,M2\n" + PERCENTS,
    "two-row header, labels on top": "Job,Due,Time,,Wear,\n,,M1,M2,M1,M2\n" + BODY,
    "exponents": CLEAN.replace("0.0538", "5.38E-02"),
    "typographic minus": CLEAN.replace("-9", "\u22129"),
    "accounting minus": CLEAN.replace("-9", "(9)"),
    "trailing minus": CLEAN.replace("-9", "9-"),
    "full-width digits": CLEAN.replace("18", "\uff11\uff18"),
    "padding": CLEAN.replace(",", " , "),
    "title": "Plan, week 3; draft\nJob: gearbox\nDue,2026-01-05\n\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("B,", HEADER + "\nB,"),
    "footnote": CLEAN + "\nSource: planning office\n",
    "totals": CLEAN + "Total,,19,11.5,,\n",
    "totals of every column": CLEAN + "TOTAL:,11,19,11.5,0.1863,0.0126\n",
    "unnamed totals": CLEAN + ",,19,11.5,,\n",
    "index column": "\n".join(f"{i or ''},{line}" for i, line in enumerate([HEADER, *ROWS])),
    "dash for unused wear": CLEAN.replace("0.0968,", "0.0968,-"),
    "omitted notes": f"{HEADER},notes\n{ROWS[0]},rush\n{ROWS[1]}\n{ROWS[2]}",
    "version column": with_column("format_version", 1, 1, 1),
    "long": LONG,
    "long, in Spanish": "Trabajo,Máquina,Tiempo de proceso,Deterioro,Fecha de entrega\n"
    + LONG.split("\n", 1)[1],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_file_gives_the_same_instance(tmp_path, form):
    assert read(saved(tmp_path, FORMS[form])) == SMALL


@pytest.mark.parametrize(
    "header",
    [
        "JOB , Due,P_M1,p M2,E_m1,e-M2",
        "Job ID,Due Date (min),Processing time M1 (min),Processing time M2 [min],Wear M1,Wear M2",
        "task,deadline,M1 time,M2 time,M1 wear,M2 wear",
        "JobName,DueDate,timeM1,timeM2,wearM1,wearM2",
        "order,due_days,time (M1),time (M2),deterioration rate on M1,deterioration rate on M2",
        "Trabajo,Fecha límite,Tiempo en M1,Duración M2,Desgaste M1,Factor de deterioro M2",
        "j,d_j,pM1,pM2,eM1,eM2",
        "job,due,M1,M2,e_M1,e_M2",
    ],
)
def test_headers_in_any_wording(tmp_path, header):
    assert read(saved(tmp_path, with_header(header))) == SMALL


@pytest.mark.parametrize("name", ["Max", "Day", "Press 50 tons", "Lathe (old)", "Setup", "e", "J"])
def test_whatever_follows_p_is_a_machine(tmp_path, name):
    assert read(saved(tmp_path, f"job,due,p_M1,p_{name}\nA,1,2,3")).machines == ("M1", name)


def test_wear_follows_its_machine_in_any_column_order(tmp_path):
    text = "wear Mill,Lathe,weight,due,wear Lathe,job,Mill\n0.1,4,3,7,0.2,A,5"
    expected = Instance([[4, 5]], [[0.2, 0.1]], [7], [3], ["A"], ["Lathe", "Mill"])
    assert read(saved(tmp_path, text)) == expected


@pytest.mark.parametrize(
    "header",
    [
        *(
            "quantity",
            "cooling time",
            "total time",
            "cost M1",
            "weight (kg)",
            "height",
        ),
        *("year", "priority", "P.O. number", "machine", "id", "note wieght", "item count"),
        *("po_number", "op_code"),
    ],
)
def test_an_extra_column_of_numbers_is_ignored_and_named(tmp_path, header):
    notices = []
    text = f"job,due,p_M1,p_M2,{header}\nA,1,2,3,40\nB,4,5,6,50"
    instance = read(saved(tmp_path, text), notify=notices.append)
    assert instance == Instance([[2, 3], [5, 6]], None, [1, 4], jobs="AB")
    assert (header in "".join(instance.notes.warnings)) != header.startswith("note")


@pytest.mark.parametrize("header", ["notes", "e-mail", "time zone", "customer", ""])
def test_an_extra_column_of_text_is_ignored_and_named(tmp_path, header):
    notices = []
    text = with_column(header, "x", '"y,\nz"', "")
    assert read(saved(tmp_path, text), notify=notices.append) == SMALL
    assert (header or ": 7 ") in notices[0]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (FORMS["totals"], "totals in row 5"),
        (FORMS["footnote"], "from row 6"),
        (LONG, "'C' on 'M2' (1 of 6"),
        (CLEAN.replace("0.0538", "5.38%"), "row 3, column 'e_M1': unlike other wear"),
        (CLEAN.replace("9.5", ""), "row 2, column 'e_M2': there is wear but no time"),
        (CLEAN.replace("18", '"1,800"'), "read '1,800' as 1800"),
        (with_column("weight", "", "", ""), "every job weighs 1"),
        ("job,due,p_M1,p_M2\nA,1,2,", "machine 'M2' has no times"),
        ("job,due,Saw time,Mill time\nA,1,2,3", "each for a machine's times"),
        ("job,due,p_M1\nA,46000,2", "calendar date"),
    ],
)
def test_a_judgement_is_announced(tmp_path, text, notice):
    notices = []
    read(saved(tmp_path, text), notify=notices.append)
    assert notice in "\n".join(notices)


def test_the_example_is_read_without_a_notice():
    assert example() == read(EXAMPLE_PATH, notify=pytest.fail) == paper_example()


@pytest.mark.parametrize(
    ("row", "decimal", "times"),
    [
        ("1,234;2,5", None, [1.234, 2.5]),
        ("1.234;2,5", None, [1234, 2.5]),
        ("1,234;2.5", None, [1234, 2.5]),
        ("1,234;0,125", None, [1.234, 0.125]),
        ("1.234,5;1 234", None, [1234.5, 1234]),
        ("1,234;2", "point", [1234, 2]),
        ("1,234;2", "comma", [1.234, 2]),
        ("1.234;2", ",", [1234, 2]),
    ],
)
def test_the_decimal_mark_comes_from_the_other_numbers_or_the_user(tmp_path, row, decimal, times):
    path = saved(tmp_path, f"job;due;p_A;p_B\nA;1;{row}")
    assert read(path, decimal=decimal).processing.tolist() == [times]


def test_a_point_is_decimal_between_commas(tmp_path):
    assert read(saved(tmp_path, "job,due,p_A\nA,1,1.234")).processing[0, 0] == 1.234


def test_wear_percent_scales_only_bare_numbers(tmp_path):
    path = saved(tmp_path, f"{HEADER}\n{PERCENTS.replace('3.57', '3.57%')}")
    assert read(path, wear_percent=True) == SMALL


@pytest.mark.parametrize("header", ["job,due,time,wear", "job,due,p,e", "job,due,p_M1,e_M1"])
def test_one_time_column_serves_identical_machines(tmp_path, header):
    instance = read(saved(tmp_path, f"{header}\nA,1,2,0.1\nB,3,4,0.2"), machines=3)
    assert instance == Instance([[2] * 3, [4] * 3], [[0.1] * 3, [0.2] * 3], [1, 3], jobs="AB")


def test_one_wear_column_serves_all_machines(tmp_path):
    instance = read(saved(tmp_path, "job,due,p_A,p_B,wear\nA,1,2,3,0.1"))
    assert instance.wear.tolist() == [[0.1, 0.1]]


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp1252", ("Piñón", "Ñandú", "Größe – 5 €")),  # noqa: RUF001
        ("cp1252", ("é", "O’Neill", "nº 3")),  # noqa: RUF001
        ("cp1251", ("Шестерня большая", "Корпус насоса", "Крышка подшипника")),
        ("gbk", ("大齿轮加工", "电机外壳生产", "轴承盖的安装")),
    ],
)
def test_a_code_page_is_detected_and_announced(tmp_path, codec, names):
    notices = []
    text = "job,due,p_M1\n" + "".join(f"{name},1,2\n" for name in names)
    assert read(saved(tmp_path, text.encode(codec)), notify=notices.append).jobs == names
    assert "--encoding" in notices[0]


def test_the_user_can_name_the_encoding(tmp_path):
    path = saved(tmp_path, "job,due,p_M1\nčep,1,2".encode("cp1250"))
    assert read(path, encoding="cp1250", notify=pytest.fail).jobs == ("čep",)


def test_names_are_kept_as_typed(tmp_path):
    names = ("007", "7", "1.50", "NA", "#12", "'t Hooft", "Total rebuild", "=1+1")
    text = "job,due,p_01\n" + "".join(f"{name},1,2\n" for name in names)
    instance = read(saved(tmp_path, text))
    assert (instance.jobs, instance.machines) == (names, ("01",))


@pytest.mark.parametrize(
    "stream", [io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))), io.StringIO(CLEAN)]
)
def test_standard_input(monkeypatch, stream):
    monkeypatch.setattr(sys, "stdin", stream)
    assert read("-") == SMALL


def test_a_plain_csv_loads_no_heavy_library():
    code = (
        "import sys, wearfiles; wearfiles.example();"
        "sys.exit(bool({'openpyxl', 'charset_normalizer'} & set(sys.modules)))"
    )
    root = EXAMPLE_PATH.parents[2]
    assert subprocess.run([sys.executable, "-c", code], cwd=root).returncode == 0


def test_the_samples_in_the_manual_are_valid(tmp_path):
    manual = (EXAMPLE_PATH.parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    samples = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)
    assert [*fit(saved(tmp_path, samples.pop())).wear["Press A"]] == ["Brass", "Steel"]
    jobs = saved(tmp_path, "job,due,p_A (min)\nRed,1,1\nBlue,1,1\n\n" + samples.pop(3))
    assert read(jobs).changeover[0]["Blue"] == {"Red": 90}
    jobs = saved(tmp_path, "job,due,p_A,family\nx,1,1,Black\ny,1,1,White\n\n" + samples.pop(3))
    assert read(jobs).changeover[0]["Black"]["White"] == 2
    samples[0] += "\n" + samples.pop(2)  # The machines' table.
    assert [read(saved(tmp_path, text)).num_jobs for text in samples] == [3, 2, 2, 3, 3, 2]

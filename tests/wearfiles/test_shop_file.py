"""With a shop file nothing is guessed, and a mistake in it gets its key and the cure."""

import sys
import tomllib
from pathlib import Path

import pytest

from tests.files import AWKWARD_NAMES, CLEAN, SMALL, saved
from tests.wearfiles import (
    test_order_columns,
    test_order_dates,
    test_order_machines,
    test_order_times,
)
from tests.wearsched.running import run
from wearcore.errors import InputError
from wearfiles import read, write
from wearfiles.cells.rows import typed
from wearsched.output.shop_draft import draft_shop_file

READINGS = {
    **test_order_columns.READINGS,
    **test_order_dates.READINGS,
    **test_order_machines.READINGS,
    **test_order_times.READINGS,
}
INF = float("inf")
SHOP = (Path(__file__).parent / "pinned" / "shop-v1.toml").read_text()
ORDERS = """Lot,Article,State,Ordered,Left,Takt,Runs on,Class,Promise
L1,Rod,firm,900,360,20,"Saw 1, saw 2",rush,12/05/2028
L2,Cap,firm,100,100,36,,usual,16/05/2028
L3,Pin,void,5,5,1,Mill,usual,01/06/2028
"""


def read_with(folder, shop=SHOP, orders=ORDERS, **options):
    path = saved(folder, shop, "shop.toml")
    return read(saved(folder, orders), shop=path, **({"start": "2028-05-11 09:00"} | options))


def test_the_pinned_shop_file_says_all_that_is_needed(tmp_path):
    instance = read_with(tmp_path)
    assert (instance.machines, instance.notes.warnings) == (("Saw 1", "Saw 2", "Jet"), ())
    assert instance.processing.tolist() == [[2, 2, INF], [1, 1, 1]]
    assert (instance.due.tolist(), instance.weights.tolist()) == ([14, 22], [4, 1])
    assert (instance.service[0], instance.performance[1]) == (0.75, 0.9)
    assert instance.notes.labels == {
        "Article": {"L1": "Rod", "L2": "Cap"},
        "Left": {"L1": "360", "L2": "100"},
    }


def test_a_flag_overrides_a_key(tmp_path):
    assert read_with(tmp_path, hours="Mon-Fri 07:00-11:00").due.tolist() == [6, 10]
    instance = read_with(tmp_path, column="quantity=Ordered")
    assert instance.processing[0, 0] == 5
    assert "does not name 'Left'" in instance.notes.warnings[0]


def test_the_day_s_table_of_machines_adds_to_the_shop_file(tmp_path):
    table = saved(tmp_path, "machine,performance\nSaw 1,60%\nSaw 2,", "today.csv")
    instance = read_with(tmp_path, machines=table)
    assert (instance.performance.tolist(), instance.service.tolist()) == ([0.6, 0.9], [0.75, INF])
    assert "leaves out 'Jet'" in instance.notes.warnings[0]


def test_a_column_that_it_does_not_name_is_not_guessed(tmp_path):
    orders = ORDERS.replace("Promise\n", "Promise,Setup\n").replace("2028\n", "2028,3\n")
    instance = read_with(tmp_path, orders=orders)
    assert instance == read_with(tmp_path)
    assert "shop.toml does not name 'Setup'" in instance.notes.warnings[0]


MISTAKES = {
    ("hours =", "huors ="): "shop.toml: unknown key 'huors'; did you mean 'hours'",
    ('"Mon-Fri 07:00-15:00"', '"weekdays"'): "as in .Mon-Fri.*shop.toml, the key 'hours'",
    ("[2028-05-15]", '["15-17 May"]'): "write a range.*the key 'closed'",
    ('"day-first"', '"european"'): "one of day-first.*the key 'dates'",
    ('"day-first"', "true"): "key 'dates': write it as in dates = ",
    ("rush = 4", 'rush = "a lot"'): "0 or more.*the key 'priority'",
    ("State =", "Stage ="): "'stage', but the columns are.*the key 'only'",
    ('"Lot" =', '"Batch" ='): r"\[columns\] in .*shop.toml names 'Batch', but the columns are",
    ('"due"', '"deadline"'): "key 'Promise': unknown role 'deadline': choose from",
    ('unit = "s"', 'unit = "kg"'): "key 'Takt': unknown unit 'kg'",
    ('unit = "s"', 'units = "s"'): "key 'Takt': unknown key 'units'; did you mean 'unit'",
    ('"Saw 2"]', '"Saw 3"]'): r"row 2, column 'Runs on'.*names no machine 'saw 2'.*add \[machines",
    ("service =", "servise ="): r"\[machines.'Saw 1'\]: unknown key 'servise'",
    ('"0:45"', '"soon"'): r"\[machines.'Saw 1'\], key 'service': 'soon' is not a number",
    ('"90%"', "-1.0"): r"\[machines.'Saw 2'\], key 'performance'.*above 0",
    ("[machines.Jet]", '[machines.Jet]\nsheet = "A"'): "move it above the first",
    ('"Lot" = "job"', '"Lot" = job'): "invalid TOML.*line 9.*quotes",
    ("format_version = 1", "format_version = 99"): "upgrade",
    **{
        ("format_version = 1", f'{key} = "{path}"'): "put a path in single quotes.*or write /"
        for key in ("fit", "changeover")
        for path in (r"C:\Users\me\wear.json", r"D:\shop\wear.json", r"C:\new\times.csv")
    },
    ("rush = 4", "rush = " + "9" * 5000): r"line \d: this number is too long",
    ("rush = 4", "rush = 0x" + "f" * 5000): r"line \d: this number is too long",
    ("hours = ", "hours =\N{NO-BREAK SPACE}"): r"line \d.*a no-break space",
    ('"Lot" =', '\N{ZERO WIDTH SPACE}"Lot" ='): "line 9.*a zero width space",
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gets_its_key_and_the_cure(tmp_path, mistake):
    with pytest.raises(InputError, match=MISTAKES[mistake]):
        read_with(tmp_path, SHOP.replace(*mistake))


def test_a_header_s_machine_must_be_named_too(tmp_path):
    with pytest.raises(InputError, match=r"column 'p_M2'.*names no machine 'M2'"):
        read_with(tmp_path, "[machines.M1]", CLEAN)
    write(SMALL, tmp_path / "jobs.json")
    with pytest.raises(InputError, match="names no machine 'M2'"):
        read(tmp_path / "jobs.json", shop=tmp_path / "shop.toml")


# A draft leaves out how busy a machine is, and JSON's objects are no table for it.
@pytest.mark.parametrize("kind", [kind for kind in READINGS if kind != "objects"])
def test_a_draft_reads_as_the_guesses_did(tmp_path, kind):
    text, options, _ = READINGS[kind]
    path = saved(tmp_path, text)
    shop = saved(tmp_path, draft_shop_file(path, options)[0], "shop.toml")
    instance = read(path, shop=shop, start=options.get("start"))
    assert (instance, instance.notes.warnings) == (read(path, **options), ())


def test_a_draft_keeps_awkward_names_as_text(tmp_path):
    names = [name for name in AWKWARD_NAMES if name != "job"]
    instance = SMALL.replace(
        processing=[[1] * len(names)] * 3,
        wear=None,
        eligible=None,
        machines=names,
        ready=0,
        performance=1,
        service=None,
    )
    write(instance, path := tmp_path / "jobs.csv")
    shop = saved(tmp_path, draft_shop_file(path, {})[0], "shop.toml")
    assert list(tomllib.loads(shop.read_text())["machines"]) == names


def test_init_shows_what_to_check_and_never_replaces_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(
        tmp_path,
        "Task,Resource,Hours,Weight,Scrap,Due\nA,Kiln,4,700,3,04/05/28\nB,later,1,2,1,5/5/28",
    )
    ran = run("init", "jobs.csv")
    assert ran.returncode == 0
    for word in "'later'", "'Weight'", "'Scrap'", "dates:":
        assert word in ran.stderr
    before = Path("shop.toml").read_text()
    assert list(tomllib.loads(before)["machines"]) == ["Kiln", "later"]
    assert (run("init", "jobs.csv").returncode, Path("shop.toml").read_text()) == (2, before)


def test_init_drafts_what_it_can_of_a_table_that_it_cannot_read(tmp_path):
    text, checks = draft_shop_file(saved(tmp_path, ORDERS), {})
    assert set(tomllib.loads(text)["columns"]) == set(ORDERS.splitlines()[0].split(","))
    assert "could not all be guessed" in checks[0]


def test_a_machine_that_the_day_s_table_lacks_is_asked_for_there(tmp_path):
    table = saved(tmp_path, "machine,performance\nSaw 1,60%", "today.csv")
    with pytest.raises(InputError, match=r"today.csv names no machine.*add a row for 'saw 2'"):
        read_with(tmp_path, machines=table)
    orders = saved(tmp_path, "job,on,time,due\nA,M1;M3,1,2")
    with pytest.raises(InputError, match=r"--machines 2 names no.*list 'M3'.*--machines FILE"):
        read(orders, machines=2, column="machines=on")


def test_a_draft_of_an_unreadable_table_gives_each_role_once(tmp_path):
    orders = saved(tmp_path, "ID,JobNo,Name,Duration,Hours\n1,J-10,Cutter,2,3\n2,J-11,Cutter,3,4")
    text, checks = draft_shop_file(orders, {})
    roles = {"ID": "label", "JobNo": "job", "Name": "label", "Duration": "time", "Hours": "label"}
    assert tomllib.loads(text)["columns"] == roles
    assert "'Hours': not used, as 'Duration' has the role time" in checks


@pytest.mark.parametrize("matrix", ["m.csv", "sub/m.csv", "sub/1"])
def test_init_writes_paths_that_start_from_the_shop_file(tmp_path, monkeypatch, matrix):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    saved(tmp_path, "job,family,time (h),due (h)\nA,Red,1,2\nB,Blue,1,2")
    saved(tmp_path, "from,Red,Blue\nRed,,1\nBlue,2,", matrix)
    saved(tmp_path, '{"wear": {}, "bias": {"M1": 2}}', "wear.json")
    options = "--machines", 1, "--changeover", matrix, "--fit", "wear.json"
    assert run("init", "jobs.csv", *options, "-o", "sub/shop.toml").returncode == 0
    instance = read("jobs.csv", shop="sub/shop.toml")
    assert instance.changeover == ({"Red": {"Blue": 1}, "Blue": {"Red": 2}},)
    assert instance.processing.tolist() == [[2], [2]]


@pytest.mark.parametrize(
    ("text", "unix", "windows"),
    [
        ("job=ID", "job=ID", "job=ID"),
        ("time(min)=Run time", "'time(min)=Run time'", '"time(min)=Run time"'),
        ("R&D (%).csv", "'R&D (%).csv'", '"R&D (%).csv"'),
        (r"C:\shop\jobs.csv", r"'C:\shop\jobs.csv'", r"C:\shop\jobs.csv"),
        ('label=2" pipe', "'label=2\" pipe'", "..."),
        ("label=$cost", "'label=$cost'", "..."),
    ],
)
def test_a_suggested_command_is_quoted_for_the_platform(monkeypatch, text, unix, windows):
    for platform, expected in ("linux", unix), ("win32", windows):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            quoted = typed(text)
        assert quoted == expected


@pytest.mark.parametrize(("no", "yes"), [("no", "yes"), ("0", "1"), ("", "x")])
def test_a_lone_column_of_yes_or_no_bars_its_machine(tmp_path, no, yes):
    shop = """machines = ["A", "B"]
        [columns]
        job = "job"
        time = "time"
        due = "due"
        ok = { role = "machines", machine = "A" }"""
    orders = f"job,time,due,ok\nx,2,8,{no}\ny,3,1,{yes}"
    instance = read_with(tmp_path, shop, orders, start=None)
    assert (instance.processing.tolist(), instance.notes.warnings) == ([[INF, 2], [3, 3]], ())


def test_machines_as_a_list_of_tables_are_not_taken_for_names(tmp_path):
    with pytest.raises(InputError, match="key 'machines': list only their names"):
        read_with(tmp_path, '[[machines]]\nname = "M1"', CLEAN)

"""A moulding shop's export: tools, cavities, scrap, groups of machines, and * for any family."""

import json
import tomllib
from pathlib import Path

import pytest

from tests.files import AWKWARD_NAMES, saved
from tests.samples import awkward, with_tools
from tests.wearsched.running import run
from wearcore.schedule import Schedule
from wearsched import InputError, Instance, evaluate, fit, read, read_schedule, write
from wearsched.output.shop_draft import draft_shop_file

HERE = Path(__file__).parent
INF = float("inf")
SUFFIXES = [".csv", ".json", ".xlsx"]
MOULDS = (
    "job,mould,status,time (h),due (h)\nA,T-1,open,6,6\nB,T-1,open,6,6\nC,-,open,1,9\nD,T-9,,1,9"
)
PIECES = (
    "job,Order Qty,Remaining Qty,Cycle time (s),Cavities,Scrap %,due (h)\nA,8000,2400,30,4,{},24"
)
GROUPS = "job,Press group,time (h),due (h)\nA,150T,6,6\nB,150t,6,6\nC,350T,6,6"
PRESSES = '[machines]\nP1 = {group = "150T"}\nP2 = {group = ["150T", "new"]}\nP3 = {group = "350T"}'
COLOURS = "job,family,time (h),due (h)\nA,Black,2,2\nB,White,2,4\nC,Red,2,20"


def read_with(folder, jobs, shop, **options):
    return read(saved(folder, jobs), shop=saved(folder, shop, "shop.toml"), **options)


def test_a_tool_counts_only_once_it_is_declared(tmp_path):
    path = saved(tmp_path, MOULDS)
    undeclared = read(path, machines=2)
    assert (undeclared.tool, undeclared.format_version) == (None, 1)
    assert "the role tool keeps each on one machine" in undeclared.notes.warnings[0]
    declared = read(path, machines=2, column="tool=mould")
    assert (declared.tool, declared.family) == (("T-1", "T-1", None, "T-9"), None)


def test_one_column_may_be_the_family_and_the_tool(tmp_path):
    jobs = MOULDS.replace("C,-", "C,T-2")
    columns = '[columns]\njob = "job"\n"time (h)" = "time"\n"due (h)" = "due"\nmould = '
    shop = f"machines = 2\nchangeover = 1\n{columns}"
    expected = read(
        saved(tmp_path, jobs), machines=2, changeover=1, column=["family=mould", "tool=Mould"]
    )
    assert expected.family == expected.tool == ("T-1", "T-1", "T-2", "T-9")
    assert read_with(tmp_path, jobs, shop + '["family", "tool"]') == expected
    assert read_with(tmp_path, jobs, shop + '"tool"') == expected
    assert read_with(tmp_path, jobs, shop + '"family"', column="tool=mould") == expected
    with pytest.raises(InputError, match="key 'mould': it cannot be due and tool"):
        read_with(tmp_path, jobs, shop + '["due", "tool"]')


def test_the_shop_file_counts_copies_even_of_a_tool_that_is_not_needed_today(tmp_path):
    shop = 'machines = 2\nonly = "status=open"\ncopies = { "t-1" = 2, "T-9" = 3 }'
    assert read_with(tmp_path, MOULDS, shop, column="tool=mould").copies == {"T-1": 2}


@pytest.mark.parametrize(
    ("copies", "column", "message"),
    [
        ('"T-1" = 0', "tool=mould", "tool 'T-1': the count of copies is 0"),
        ('"T-1" = "two"', "tool=mould", "tool 'T-1': .*a whole number"),
        ('"T-11" = 2', "tool=mould", "unknown tool 'T-11'.*did you mean"),
        ('"T-1" = 2', None, "no job needs a tool"),
    ],
)
def test_bad_copies_are_refused_with_their_key(tmp_path, copies, column, message):
    with pytest.raises(InputError, match=f"shop.toml, key 'copies': {message}"):
        read_with(tmp_path, MOULDS, f"machines = 2\ncopies = {{ {copies} }}", column=column)


@pytest.mark.parametrize(
    ("second", "warning"),
    [("T1", "'T-1', 'T1' are planned as different tools"), ("T-1 + T-9", "a tool of its own")],
)
def test_a_tool_that_may_be_another_gets_a_warning(tmp_path, second, warning):
    path = saved(tmp_path, MOULDS.replace("B,T-1", f"B,{second}"))
    assert warning in read(path, machines=2, column="tool=mould").notes.warnings[-1]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_tools_round_trip_exactly(tmp_path, suffix):
    names = [*AWKWARD_NAMES, "-", "none"]
    odd = Instance([[1, 2]] * len(names), None, [9] * len(names), tool=names, mounted=names[:2])
    kinds = "plain", "floor: changeover"
    drawn = [with_tools(awkward(kind, seed), seed) for kind in kinds for seed in range(3)]
    for instance in odd.replace(copies=dict.fromkeys(names, 2)), *drawn:
        write(instance, tmp_path / f"jobs{suffix}")
        assert read(tmp_path / f"jobs{suffix}") == instance


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_version_4_still_open(suffix):
    """The pinned files are never rewritten: users keep files like them."""
    instance = Instance(
        [[4, 5], [3, 3], [2, None], [1, 1]],
        0.05,
        [4, 6, 9, 9],
        jobs="ABCD",
        machines=["Press 1", "Press 2"],
        family=["T-1", "T-1", "=T-2", "hand"],
        changeover=1.5,
        tool=["T-1", "T-1", "=T-2", None],
        copies={"=T-2": 2},
        mounted=[None, "T-1"],
    )
    assert read(HERE / "pinned" / f"instance-v4{suffix}") == instance
    schedule = read_schedule(HERE / "pinned" / f"schedule-v4{suffix}", instance, notify=pytest.fail)
    assert schedule == Schedule([[0, 2], [1, 3]])


@pytest.mark.parametrize(("scrap", "hours"), [("", 5), ("20", 6.25), ("20%", 6.25)])
def test_cavities_and_scrap_change_the_time_for_the_remaining_quantity(tmp_path, scrap, hours):
    instance = read(saved(tmp_path, PIECES.format(scrap)), machines=1)
    assert instance.processing.item() == pytest.approx(hours)
    assert "quantity = 'Remaining Qty'; cavities = 'Cavities'; scrap" in instance.notes.summary


def test_cavities_and_scrap_are_not_guessed_where_they_could_mean_another_thing(tmp_path):
    jobs = PIECES.format(0.2).replace("Cycle time (s)", "Time per piece (s)").replace(" %", "")
    instance = read(path := saved(tmp_path, jobs), machines=1)
    assert instance.processing.item() == 20
    assert "the role cavities divides" in instance.notes.warnings[0]
    declared = read(path, machines=1, column=["cavities=Cavities", "scrap=Scrap"])
    assert declared.processing.item() == pytest.approx(6.25)


def test_a_fraction_under_a_percent_header_gets_a_warning(tmp_path):
    warnings = read(saved(tmp_path, PIECES.format(0.02)), machines=1).notes.warnings
    assert "row 2, column 'Scrap %': a scrap of 0.02 was read as 0.02%" in warnings[-1]


@pytest.mark.parametrize(
    ("change", "column", "message"),
    [
        ((",4,", ",0,"), None, "row 2, column 'Cavities': the count of cavities is 0"),
        ((",4,", ",2.5,"), None, "row 2, column 'Cavities'.*whole number"),
        ((",7,", ",100,"), None, "row 2, column 'Scrap %': the scrap is 100%"),
        ((",7,", ",-1,"), None, "row 2, column 'Scrap %': the scrap is -1%"),
        ((" %", ""), "scrap=Scrap", r"the scrap is 700%.*scrap\(%\)=Scrap"),
        (("Cycle time", "Time"), "cavities=Cavities", "'Cavities': no time is per piece"),
    ],
)
def test_bad_cavities_and_scrap_are_refused_at_their_cell(tmp_path, change, column, message):
    with pytest.raises(InputError, match=f"jobs.csv.*{message}"):
        read(saved(tmp_path, PIECES.format(7).replace(*change)), machines=1, column=column)


def test_a_group_stands_for_its_machines(tmp_path):
    jobs = GROUPS + '\nD,"new, P3",1,9'
    instance = read_with(tmp_path, jobs, PRESSES, column="machine=Press group")
    assert instance.eligible.tolist() == [[1, 1, 0], [1, 1, 0], [0, 0, 1], [0, 1, 1]]
    table = saved(tmp_path, "machine,group\nP1,150T\nP2,150T; new\nP3,350T", "presses.csv")
    assert read(tmp_path / "jobs.csv", machines=table, column="machine=Press group") == instance


def test_an_unknown_group_is_refused(tmp_path):
    jobs = GROUPS.replace("350T", "500T")
    message = "row 4, column 'Press group'.*no machine '500T'.*no such group, only '150T'"
    with pytest.raises(InputError, match=message):
        read_with(tmp_path, jobs, PRESSES, column="machine=Press group")
    table = saved(tmp_path, "machine,group\nP1,150T", "presses.csv")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "jobs.csv", machines=table, column="machine=Press group")
    with pytest.raises(InputError, match="key 'group': the group 'P1' has the name of a machine"):
        read_with(tmp_path, GROUPS, PRESSES.replace("new", "P1"), column="machine=Press group")


def test_a_named_pair_goes_before_a_wildcard_and_one_wildcard_before_two(tmp_path):
    pairs = "from,to,changeover\n*,*,0:30\nBlack,White,2:00\nBlack,*,1:00\n*,Red,0:45"
    machines = saved(tmp_path, "machine,set_up_for\nM1,Green", "machines.csv")
    instance = read(
        saved(tmp_path, COLOURS), machines=machines, changeover=saved(tmp_path, pairs, "c.csv")
    )
    assert instance.changeover[0] == {
        "Black": {"White": 2, "Red": 1},
        "White": {"Black": 0.5, "Red": 0.75},
        "Red": {"Black": 0.5, "White": 0.5},
        "Green": {"Black": 0.5, "White": 0.5, "Red": 0.75},
    }
    assert instance.format_version == 3
    assert evaluate(instance.replace(set_up_for=["Blue"]), [[2, 0, 1]]).start[2] == 0.75


def test_a_wildcard_hides_no_misspelt_family_and_is_none_beside_a_family_of_its_name(tmp_path):
    rule = {"*": {"*": 1}, "black": {"White": 2}}
    instance = read(saved(tmp_path, COLOURS), machines=1, changeover=rule)
    assert "'Black', 'black' are planned as different families" in instance.notes.warnings[0]
    with pytest.raises(InputError, match="unknown family 'Black'"):
        read(saved(tmp_path, COLOURS.replace("Red", "*")), machines=1, changeover=rule)


def test_fitted_wear_goes_by_the_wear_family(tmp_path):
    rates = {"wear": {"M1": {"PP": {"rate": 0.01}, "ABS": {"rate": 0.02}}}}
    options = {"machines": 1, "fit": saved(tmp_path, json.dumps(rates), "wear.json")}
    path = saved(tmp_path, "job,family,Resin,time (h),due (h)\nA,T-1,PP,1,9\nB,T-1,ABS,1,9")
    instance = read(path, column="wear-family=Resin", **options)
    assert instance.wear[:, 0] == pytest.approx([0.01, 0.02])
    assert "give their column the role wear-family" in read(path, **options).notes.warnings[-1]
    assert tomllib.loads(draft_shop_file(path, options)[0])["columns"]["Resin"] == "wear-family"


def test_a_presses_log_is_understood_and_a_warning_for_all_is_said_once(tmp_path):
    rows = (f"P{press},PP,1,1.1," for press in range(3) for _ in range(2))
    log = saved(tmp_path, "\n".join(["Press,Resin,Std Run Hrs,Act Run Hrs,PM Before", *rows]))
    warnings = fit(log, column="wear-family=Resin").warnings
    assert {text.partition(":")[0] for text in warnings} == {"machines 'P0', 'P1', 'P2'"}


def test_init_drafts_the_roles_of_an_export_and_asks_for_the_machines_of_each_group(tmp_path):
    export, shop = HERE / "floor" / "erp.xlsx", tmp_path / "shop.toml"
    assert "the groups '350T', '150T'" in run("init", export, "-o", shop).stderr
    columns = tomllib.loads(shop.read_text())["columns"]
    roles = {
        header: said if isinstance(said, str) else said["role"] for header, said in columns.items()
    }
    assert (
        roles.items()
        >= {
            "Prod. Order": "job",
            "Order Qty": "ignore",
            "Remaining Qty": "quantity",
            "Cavities": "cavities",
            "Scrap %": "scrap",
            "Mould": "tool",
            "Material": "wear-family",
            "Press Group": "machines",
        }.items()
    )
    with pytest.raises(InputError, match=r"no machine '350T'.*give some machines that group"):
        read(export, shop=shop, start="2027-03-01")
    shop.write_text(shop.read_text() + PRESSES)
    first = read(export, shop=shop, start="2027-03-01").processing[0]
    assert first == pytest.approx([INF, INF, 500 / 0.98 / 2 * 42.1 / 3600])

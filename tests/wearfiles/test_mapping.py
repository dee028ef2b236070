"""Guessing the columns changes no table, and an error's options are known without its text."""

import dataclasses
import pickle

import pytest

from tests.files import saved
from wearcore.errors import InputError
from wearfiles import read
from wearfiles.meaning.jobs.guessing import FailedGuess, guess_mapping
from wearfiles.reading import open_jobs
from wearfiles.tables.shop_file import ShopFile

EXPORT = "job,Due date,Due time,Estimated time,Setup\nA,2028-05-12,10:00,2,none\nB,2028-05-15,,3,1"


def opened(tmp_path, text):
    content, hints, floor = open_jobs(saved(tmp_path, text), {}, ShopFile(), lambda _: None)
    return content.main, hints, floor


def test_a_mapping_is_applied_to_a_copy_and_is_the_same_when_guessed_again(tmp_path):
    table, hints, floor = opened(tmp_path, EXPORT)
    before = list(table.headings), list(table.columns)
    mapping = guess_mapping(table, hints, floor)
    assert (mapping.due, mapping.due_time, mapping.times, mapping.setups) == (1, 2, (3,), (4,))
    applied = mapping.apply(table)
    assert applied.columns[1] == ("2028-05-12 10:00", "2028-05-15")
    assert applied.columns[4] == ("", "1")
    assert (table.headings[3].machine, applied.headings[3].machine) == ("Estimated", None)
    assert (list(table.headings), list(table.columns)) == before
    assert guess_mapping(table, hints, floor) == mapping
    with pytest.raises(dataclasses.FrozenInstanceError):
        mapping.job = 1


def test_a_failed_guess_keeps_the_headings_that_it_had_settled(tmp_path):
    table, hints, floor = opened(tmp_path, "job,due,Estimated time,Predecessor\nA,1,2,B")
    failed = guess_mapping(table, hints, floor)
    assert isinstance(failed, FailedGuess)
    assert "wait for others" in str(failed.error)
    assert (table.headings[2].machine, failed.table.headings[2].machine) == ("Estimated", None)


@pytest.mark.parametrize(
    ("key", "value", "jobs"),
    [
        ("sheet", '"Orders"', "job,due,p_X\nA,1,2"),
        ("encoding", '"ascii"', "job,due,p_X\nÁ,1,2"),
        ("decimal", '"comma"', "job,due,p_X\nA,1,2.5"),
        ("dates", '"year-first"', "job,due,p_X\nA,06/07/2028,2"),
        ("machines", "3", "job,due,p_X,p_Y\nA,1,2,3"),
        ("changeover", '"0:30"', "job,due,p_X,setup after red\nA,1,2,3"),
    ],
)
def test_an_error_about_an_option_names_its_key_in_the_shop_file(tmp_path, key, value, jobs):
    shop = tmp_path / "shop.toml"
    shop.write_text(f"{key} = {value}\n")
    with pytest.raises(InputError, match=rf"--{key}.*shop.toml, the key '{key}'\)$"):
        read(saved(tmp_path, jobs), shop=shop, start="2028-05-11")


def test_a_cell_that_looks_like_an_option_blames_no_key(tmp_path):
    shop = tmp_path / "shop.toml"
    shop.write_text('hours = "Mon-Fri 07:00-15:00"\n')
    with pytest.raises(InputError, match=r"'--hours' is not a number$"):
        read(saved(tmp_path, "job,due,p_X\nA,--hours,2"), shop=shop)


def test_an_error_about_an_option_can_pass_between_processes(tmp_path):
    with pytest.raises(InputError) as caught:
        read(saved(tmp_path, "job,due,time\nA,1,2"))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.options) == (str(caught.value), ("machines",))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 0, 2, 3)])
def test_a_nameless_row_with_a_machine_is_no_total_wherever_that_column_stands(tmp_path, order):
    def read_rows(last_row):
        rows = ["job,machine,time,due", "a,M1,1,5", "b,M1,2,5", last_row]
        text = "\n".join(",".join(row.split(",")[column] for column in order) for row in rows)
        return read(saved(tmp_path, text))

    assert read_rows(",,3,").processing.tolist() == [[1], [2]]
    with pytest.raises(InputError, match="row 4"):
        read_rows(",M2,3,")


def test_a_lone_column_of_yes_or_no_under_a_machine_s_name_bars_that_machine(tmp_path):
    machines = saved(tmp_path, "machine,performance\nLathe,1\nMill,1", "machines.csv")
    instance = read(saved(tmp_path, "job,time,due,Lathe\nx,2,8,no\ny,3,1,yes"), machines=machines)
    assert instance.eligible.tolist() == [[False, True], [True, True]]

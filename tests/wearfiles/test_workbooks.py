"""A workbook is read as its user sees it."""

import datetime

import pytest

from tests.files import SMALL, clean_rows, repacked, saved, workbook
from wearcore.errors import InputError
from wearfiles import read


def edited(folder, cell, value, number_format="General"):
    def edit(sheet):
        sheet[cell] = value
        sheet[cell].number_format = number_format

    return saved(folder, workbook(clean_rows(), edit), "jobs.xlsx")


def with_sheet(folder, title, rows, state="visible"):
    def edit(first):
        sheet = first.parent.create_sheet(title, 0)
        sheet.sheet_state = state
        for row in rows:
            sheet.append(row)

    return saved(folder, workbook(clean_rows(), edit), "jobs.xlsx")


@pytest.mark.parametrize(
    ("value", "number_format"),
    [(0.0538, "0.00%"), (0.0538, "0.0"), (5.38, '0.00" %"'), ("5,38 %", "@"), ("0.0538", "@")],
)
def test_wear_in_any_cell_format(tmp_path, value, number_format):
    assert read(edited(tmp_path, "E2", value, number_format)) == SMALL


def test_a_percent_cell_is_never_scaled_twice(tmp_path):
    path = edited(tmp_path, "E2", 0.0538, "0%")
    assert read(path, wear_percent=True).wear[:2, 0].tolist() == [0.0538, 0.000357]


@pytest.mark.parametrize(
    ("value", "number_format", "name"),
    [(7, "General", "7"), (7, "000", "007"), ("007", "@", "007"), (1.5, "General", "1.5")],
)
def test_names_are_read_as_shown(tmp_path, value, number_format, name):
    assert read(edited(tmp_path, "A2", value, number_format)).jobs[0] == name


@pytest.mark.parametrize(
    ("cell", "value", "number_format", "message"),
    [
        ("B2", datetime.date(2026, 3, 1), "dd/mm/yy", "column 'due'.*calendar date"),
        ("C2", "=4+4", "General", "column 'p_M1'.*no saved value"),
        ("C2", "#DIV/0!", "General", "column 'p_M1'.*error '#DIV/0!'"),
        ("A2", "#REF!", "General", "column 'job'.*error '#REF!'"),
        ("C2", True, "General", "column 'p_M1'.*not a number"),
        ("C2", "1,234", "@", "column 'p_M1'.*--decimal"),
        ("G2", 5, "General", "column 7.*no header"),
    ],
)
def test_a_cell_without_a_plain_value_is_refused(tmp_path, cell, value, number_format, message):
    with pytest.raises(InputError, match=f"jobs.xlsx, sheet 'Sheet', row 2, {message}"):
        read(edited(tmp_path, cell, value, number_format))


def test_a_formula_without_a_value_is_refused_in_the_header(tmp_path):
    with pytest.raises(InputError, match=r"row 1, column 7.*no saved value"):
        read(edited(tmp_path, "G1", '="weight"'))


def with_saved_value(folder, value):
    data = edited(folder, "C2", "=4+4").read_bytes()
    return saved(folder, repacked(data, lambda xml: xml.replace(b"<v />", b"<v>%d</v>" % value)))


def test_a_formula_gives_its_saved_value(tmp_path):
    assert read(with_saved_value(tmp_path, 8)) == SMALL


def test_zeros_that_stand_in_for_uncalculated_formulas_are_refused(tmp_path):
    with pytest.raises(InputError, match="no saved value"):
        read(with_saved_value(tmp_path, 0))


def test_merged_cells_apply_to_all_that_they_cover(tmp_path):
    def merge(sheet):
        for cells in ("A1:E1", "A3:A4", "D3:D4"):
            sheet.merge_cells(cells)

    rows = [["Plan"], ["job", "machine", "time", "due"], ["A", "X", 1, 5], [None, "Y", 2]]
    assert read(saved(tmp_path, workbook(rows, merge))).processing.tolist() == [[1, 2]]
    rows = [["job", "due", "p_X", "p_Y"], ["A", 5, 3]]
    data = workbook(rows, lambda sheet: sheet.merge_cells("C2:D2"))
    assert read(saved(tmp_path, data)).processing.tolist() == [[3, 3]]


def test_an_offset_table_with_a_note_beside_it(tmp_path):
    rows = [[], ["Plan"], *([None, *row] for row in clean_rows())]
    rows[3] += [None, 42]
    assert read(saved(tmp_path, workbook(rows))) == SMALL


@pytest.mark.parametrize(
    ("rows", "state"),
    [
        ([["Read me first"]], "visible"),
        ([["machine", "job", "due", "weight"], ["M1", "A", 1, 1]], "visible"),
        (clean_rows()[:2], "hidden"),
    ],
)
def test_other_sheets_are_ignored_and_named(tmp_path, rows, state):
    notices = []
    assert read(with_sheet(tmp_path, "Other", rows, state), notify=notices.append) == SMALL
    assert "ignored 'Other'" in notices[0]


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("Week 2", clean_rows()[:2]),
        ("More", [["job", "weight"], ["A", 2]]),
        ("Wear", [[None, "Lathe"], ["A", 0.1]]),
    ],
)
def test_jobs_on_several_sheets_need_a_choice(tmp_path, title, rows):
    path = with_sheet(tmp_path, title, rows)
    with pytest.raises(InputError, match=f"'{title}', 'Sheet'.*--sheet"):
        read(path)
    assert read(path, sheet="sheet") == SMALL
    with pytest.raises(InputError, match=f"no sheet 'X', only '{title}', 'Sheet'"):
        read(path, sheet="X")


def test_a_damaged_workbook_is_an_input_error(tmp_path):
    data = workbook(clean_rows())
    for damaged in (data[:-30], repacked(data, lambda xml: xml[:-200])):
        with pytest.raises(InputError, match="damaged"):
            read(saved(tmp_path, damaged))

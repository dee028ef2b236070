"""The quirks with which other programs and locales save a table."""

import re
from datetime import date, time

import pytest

from tests.files import repacked, saved, workbook
from wearcore.errors import InputError
from wearfiles import read

WEEK = {"start": "2028-05-11 09:00", "hours": "Mon-Fri 07:00-15:00"}  # a Thursday
ROWS = [["job", "due", "p_X"], ["A", 5, 7], ["B", 6, 8]]


def formatted(**formats):
    def edit(sheet):
        for cell, code in formats.items():
            sheet[cell].number_format = code

    return workbook(ROWS, edit)


def test_a_unit_in_the_cells_format_counts(tmp_path):
    data = formatted(B2='0 "h"', B3='0 "h"', C2='0" min"', C3="0\\ \\h")
    assert read(saved(tmp_path, data)).processing.tolist() == [[7 / 60], [8]]


@pytest.mark.parametrize("number", [28, 33, 57, 75])
def test_east_asian_and_thai_formats_are_dates_and_times(tmp_path, number):
    data = workbook([ROWS[0], ["A", date(2028, 5, 12), time(2, 30)]])
    data = repacked(
        data,
        lambda xml: re.sub(rb'(<xf numFmtId=")[1-9]\d*', rb"\g<1>%d" % number, xml),
        "xl/styles.xml",
    )
    instance = read(saved(tmp_path, data), **WEEK)
    assert (instance.due.tolist(), instance.processing.tolist()) == ([14], [[2.5]])


def test_a_hidden_row_gets_a_warning(tmp_path):
    data = workbook(ROWS, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert (
        "hidden or filtered rows are planned like the others: 3"
        in read(saved(tmp_path, data)).notes.warnings[0]
    )


def test_formulas_that_were_saved_as_0(tmp_path):
    def saved_as(*values, prefix=b""):
        answers = iter(values)
        data = workbook([ROWS[0], ["A", 5, "=B2"], ["B", 6, "=B3"]])

        def change(xml):
            xml = re.sub(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(answers), xml)
            if prefix:
                xml = re.sub(rb"<(/?)(\w)", rb"<\1x:\2", xml).replace(b"xmlns=", b"xmlns:x=")
            return xml

        return saved(tmp_path, repacked(data, change))

    with pytest.raises(InputError, match="no saved value"):
        read(saved_as(0, 0))
    assert (
        "row 3, column 'p_X': this formula is saved as 0" in read(saved_as(5, 0)).notes.warnings[0]
    )
    assert read(saved_as(5, 6, prefix=b"x")).processing.tolist() == [[5], [6]]


def test_strict_open_xml(tmp_path):
    def strict(xml):
        return re.sub(
            rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
            rb"purl.oclc.org/ooxml/\1",
            xml,
        )

    data = workbook(ROWS)
    for part in "workbook.xml", "_rels/workbook.xml.rels", "worksheets/sheet1.xml", "styles.xml":
        data = repacked(data, strict, f"xl/{part}")
    assert read(saved(tmp_path, data)).due.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("codec", "names"),
    [("gbk", ("轴承", "端盖", "垫片")), ("cp949", ("기어 가공", "펌프 조립", "베어링"))],
)
def test_a_few_chinese_names_are_not_taken_for_korean(tmp_path, codec, names):
    text = "job,due,p_X\n" + "".join(f"{name},1,2\n" for name in names)
    assert read(saved(tmp_path, text.encode(codec))).jobs == names

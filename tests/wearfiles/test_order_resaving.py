"""One order book gives the same instance as CSV in any style, as a workbook or as a DataFrame."""

import csv
import io
from datetime import datetime, timedelta

import pandas as pd
import pytest

from tests.files import saved, workbook
from tests.wearfiles.order_checks import ONE, WEEK
from wearcore.errors import InputError
from wearfiles import read

HEADER = ["Work order", "Status", "Qty", "Cycle time (min)", "Setup", "Due date"]
ORDERS = [
    ["A-1", "Open", 45, 2.5, timedelta(minutes=45), datetime(2028, 5, 12, 13, 30)],
    ["A-2", "Done", 10, 1, timedelta(0), datetime(2028, 5, 2)],
    ["A-3", "Open", 1200, 0.5, timedelta(hours=25), datetime(2028, 5, 23, 15)],
]
OPTIONS = ONE | WEEK | {"only": "status=open"}


def assert_is_the_order_book(source):
    instance = read(source, **OPTIONS)
    assert (instance.jobs, instance.notes.warnings) == (("A-1", "A-3"), ())
    assert (instance.processing.tolist(), instance.due.tolist()) == ([[2.625], [35]], [12.5, 70])
    assert "left out 1 row" in instance.notes.summary
    assert "time per piece = 'Cycle time (min)'" in instance.notes.summary


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a %d %b",
        "%Y/%m/%d",
        "%d de mayo de %Y",
    ],
)
@pytest.mark.parametrize(("separator", "clock"), [(",", " %I:%M %p"), (";", " %H:%M:%S")])
def test_a_resaved_order_book_gives_the_same_instance(tmp_path, style, separator, clock):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(HEADER)
    for *cells, cycle, setup, due in ORDERS:
        minutes, number = (
            setup // timedelta(minutes=1),
            str(cycle).replace(".", "," if separator == ";" else "."),
        )
        writer.writerow(
            [
                *cells,
                number,
                f"{minutes // 60}:{minutes % 60:02}",
                due.strftime(style + clock * bool(due.hour)),
            ]
        )
    assert_is_the_order_book(saved(tmp_path, text.getvalue()))


def test_a_workbook_and_a_dataframe_give_the_same_instance(tmp_path):
    assert_is_the_order_book(saved(tmp_path, workbook([HEADER, *ORDERS])))
    days = [[*row[:-1], (row[-1] - datetime(1899, 12, 30)) / timedelta(1)] for row in ORDERS]
    assert_is_the_order_book(saved(tmp_path, workbook([HEADER, *days])))
    frame = pd.DataFrame(ORDERS, columns=HEADER)
    assert_is_the_order_book(frame)
    assert_is_the_order_book(frame.set_index("Work order"))
    with pytest.raises(InputError, match=r"DataFrame, row 2, column 'Qty'.*empty"):
        read(frame.assign(Qty=pd.array([1, 2, None], "Int64")), **OPTIONS)

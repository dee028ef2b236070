"""Small files for the tests of the readers."""

import io
import zipfile

import openpyxl

from wearcore.instance import Instance

# ``CLEAN`` is a tidy CSV file, and ``SMALL`` the instance that it holds.
CLEAN = "job,due,p_M1,p_M2,e_M1,e_M2\nA,18,8,9.5,0.0538,0.0126\nB,-9,8,2,0.0357,0\nC,2,3,,0.0968,\n"
SMALL = Instance(
    [[8, 9.5], [8, 2], [3, None]],
    [[0.0538, 0.0126], [0.0357, 0], [0.0968, 0]],
    [18, -9, 2],
    jobs="ABC",
)
# Names that a spreadsheet, a reader or some markup might change or mistake for something else.
AWKWARD_NAMES = [
    *("=1+1", "+x", "-5", "@x", "007", "7", "1.10", "1e3", "'=1", "'t Hooft", "'", " a", "a ", "a"),
    *("A", 'say "hi"', "a,b;c\td", "x\ny", "x\r\ny", "x\ry", "\x00z", "\x1b[31m", "_x0041_"),
    *("_x000D_", "<b>", "[red]", "$x$", "Piñón", "e\u0301", "机器", "#N/A", "# 1", "Total", "job"),
    *("total rebuild", "M1 (%)", "M 1", "m1", "min", "j", "2026-01-02", "TRUE", "\ufffe", "```"),
]


def saved(folder, content, name="jobs.csv"):
    """Write text or bytes to a file in the folder, and return its path."""
    path = folder / name
    path.unlink(missing_ok=True)  # Overwriting would make some file systems wait for the disk.
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def with_header(header):
    """Return ``CLEAN`` with another first line."""
    return header + "\n" + CLEAN.split("\n", 1)[1]


def clean_rows():
    """Return ``CLEAN`` as a spreadsheet holds it: with numbers, and None for an empty cell."""
    header, *rows = (line.split(",") for line in CLEAN.splitlines())
    return [header, *([job, *(float(x) if x else None for x in rest)] for job, *rest in rows)]


def workbook(rows, edit=None):
    """Return the bytes of a workbook with these rows, after any ``edit`` of its sheet."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if edit:
        edit(book.active)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def repacked(data, change, part="xl/worksheets/sheet1.xml"):
    """Return a workbook with ``change`` applied to the bytes of one part of its archive."""
    result = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return result.getvalue()

"""Reading and writing instances and schedules. docs/formats.md describes the formats.

A table goes from bytes (source, decoding) to rows (delimited, workbook_reader), to columns under a
header (header_search, table), to their meaning (layout, values), and then to an instance.
"""

from wearcore.formats.reading import example, read, read_schedule
from wearcore.formats.writing import instance_csv, write, write_schedule, write_template

__all__ = [
    "example",
    "instance_csv",
    "read",
    "read_schedule",
    "write",
    "write_schedule",
    "write_template",
]

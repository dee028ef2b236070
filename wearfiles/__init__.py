"""Reading and writing instances and schedules. docs/formats.md describes the formats.

A file goes from bytes to ``cells``, to ``tables`` of columns under a header, to their ``meaning``.
"""

from wearfiles.reading import example, read, read_schedule
from wearfiles.writing.files import instance_csv, write, write_template

__all__ = ["example", "instance_csv", "read", "read_schedule", "write", "write_template"]

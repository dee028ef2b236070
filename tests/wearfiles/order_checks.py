"""What the tests of order books share. A table is read rightly, or with a warning, or refused."""

import re

import pytest

from tests.files import saved
from wearcore.errors import InputError
from wearfiles import read

WEEK = {"start": "2028-05-11 09:00", "hours": "Mon-Fri 07:00-15:00"}  # a Thursday
ONE = {"machines": 1}


def assert_reads(folder, text, options, expected):
    instance = read(saved(folder, text), **options)
    found = {name: getattr(instance, name).tolist() for name in expected}
    assert found == expected, found
    assert instance.notes.warnings == (), instance.notes.warnings


def assert_warns(folder, text, options, pattern):
    notices = []
    (warning,) = read(saved(folder, text), notify=notices.append, **options).notes.warnings
    assert re.search(pattern, warning), warning
    assert warning in notices, notices


def assert_refuses(folder, text, options, pattern):
    with pytest.raises(InputError, match=pattern):
        read(saved(folder, text), **options)

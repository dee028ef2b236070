"""The version of the stored formats, and the sheets and columns that we write."""

from wearcore.errors import InputError
from wearfiles.cells.rows import shown

NEWEST_VERSION = 4
GUIDE_TITLE = "Guide"
SUMMARY_TITLE = "Summary"
MACHINES_TITLE = "Machines"
SCHEDULE_COLUMNS = (
    *("machine", "position", "job", "service", "changeover", "start", "finish", "downtime", "due"),
    *("tardiness", "days_late", "late_chance", "weight"),
    *("performance", "performance_after", "release", "busy_until", "service_until", "waiting"),
    *("changeover_start", "tool_wait", "running", "late_even_if_first", "format_version"),
)


def check_version(place: str, version: object) -> None:
    """Refuse a ``format_version`` that this release does not know."""
    text = str(version).strip().removesuffix(".0")
    if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) >= 1):
        raise InputError(f"{place}: format_version must be a whole number, not {shown(text)}")
    if int(text) > NEWEST_VERSION:
        cause = f"format_version {text} is newer than this release reads (up to {NEWEST_VERSION})"
        raise InputError(f"{place}: {cause}; upgrade wearsched")

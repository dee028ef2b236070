"""The column in which a table of jobs states its objective."""

from wearcore.errors import InputError
from wearcore.instance import OBJECTIVES, checked_objective
from wearfiles.cells.rows import text_of
from wearfiles.tables.table import Table
from wearfiles.tables.vocabulary import key, resembles

# The format's version from which the column is ours, whatever it holds.
_SINCE_VERSION = 4


def objective_column(table: Table) -> int | None:
    """Return the column, if there is one. In an export, that header may stand over other text."""
    columns = [
        column
        for column, heading in enumerate(table.headings)
        if key(heading.text) == "objective"
        and not heading.declared
        and (table.version >= _SINCE_VERSION or _names_an_objective(table, column))
    ]
    return table.only(columns, "the objective")


def objective_in(table: Table, column: int | None) -> str | None:
    """Return the objective that the column states. Its cells must agree, or be empty."""
    if column is None:
        return None
    stated = None
    for row, text in enumerate(_texts(table, column)):
        if not text or text == stated:
            continue
        try:
            checked_objective(text)
        except InputError as error:
            raise table.error(str(error), row, column) from None
        if stated is not None:
            cause = f"the objective is {text} here but {stated} above; make them agree"
            raise table.error(cause, row, column)
        stated = text
    return stated


def _names_an_objective(table: Table, column: int) -> bool:
    """Return whether any cell does, if only with a slip, which must not pass for tardiness."""
    return any(resembles(text[:40], OBJECTIVES) for text in set(_texts(table, column)))


def _texts(table: Table, column: int) -> list[str]:
    return [text_of(cell).strip().lower() for cell in table.columns[column]]

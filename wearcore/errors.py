"""The errors that are the user's to mend. The command line prints them and exits with code 2."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is invalid. The message names the place and the cause."""


class CellError(InputError):
    """One job has an invalid value. A file reader uses the attributes to name its row and column.

    Attributes:
        field: What is wrong: ``job``, ``processing``, ``wear``, ``due``, ``weight``, ``release``
            or ``family``.
        job: The job's index.
        machine: The machine's index, if the value belongs to the job on one machine.
    """

    def __init__(
        self, message: str, field: str = "", job: int = 0, machine: int | None = None
    ) -> None:
        super().__init__(message)
        self.field = field
        self.job = job
        self.machine = machine


class MachineError(InputError):
    """One machine has an invalid value. A file reader uses the attributes to name its cell.

    Attributes:
        field: The argument of ``Instance`` that is wrong, such as ``ready`` or ``downtime``.
        machine: The machine's index.
    """

    def __init__(self, message: str, field: str = "", machine: int = 0) -> None:
        super().__init__(message)
        self.field = field
        self.machine = machine


class SizeError(InputError):
    """The input is past a stated limit of the package or of the chosen method."""


class OptionError(InputError):
    """Bad input whose message names ``options``, which are keywords of ``read``, in that order.

    A message names an option as the command line does, as in ``--hours``. If the option came from a
    shop file instead, this field lets the reader send the user to its key there.
    """

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


def options_of(error: Exception) -> tuple[str, ...]:
    """Return the options that the error speaks of, which are none for most errors."""
    return error.options if isinstance(error, OptionError) else ()


def input_error(message: str, options: Iterable[str]) -> InputError:
    """Return an ``OptionError`` if there are any options, and otherwise a plain ``InputError``."""
    named = tuple(options)
    return OptionError(message, *named) if named else InputError(message)


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Turn a ``ValueError`` into an ``OptionError`` whose message begins with this option."""
    try:
        yield
    except ValueError as error:
        raise OptionError(f"--{option}: {error}", option, *options_of(error)) from None

"""The errors that are the user's to mend. The command line prints them and exits with 2."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class CellError(InputError):
    """A bad value for one job, located so that a file reader can name its row and column.

    ``field`` is ``job``, ``processing``, ``wear``, ``due``, ``weight`` or ``release``; ``job``
    and ``machine`` are indices.
    """

    def __init__(self, message: str, field: str = "", job: int = 0, machine: int | None = None):
        super().__init__(message)
        self.field = field
        self.job = job
        self.machine = machine


class MachineError(InputError):
    """A bad ``ready``, ``performance`` or ``service``, for the machine with that index."""

    def __init__(self, message: str, field: str = "", machine: int = 0):
        super().__init__(message)
        self.field = field
        self.machine = machine


class SizeError(InputError):
    """The input is past a stated limit of the package or of the chosen method."""

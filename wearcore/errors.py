"""The errors that are the user's to mend. The command line prints them and exits with code 2."""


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

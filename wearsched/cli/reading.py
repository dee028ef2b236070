"""Declares the options for reading a jobs file once, for every command that reads one.

They are the parameters of ``_reading_keywords``. The decorator ``with_reading_options`` adds them
to a command, which gets their values bundled in a ``Reader``.
"""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Option

from wearsched.cli.streams import notify

if TYPE_CHECKING:
    from wearcore.instance import Instance


@dataclass(frozen=True)
class Reader:
    """Reads jobs files with a command's reading options. ``settings`` has their values, by name."""

    settings: dict[str, Any]

    def __call__(
        self, path: str, default_objective: str = "tardiness", quietly: bool = False
    ) -> "Instance":
        """Read a jobs file, and say on stderr how it was understood.

        Read ``quietly``, it gives only its warnings. ``default_objective`` applies if neither the
        options nor the files state one.
        """
        from wearcore.notes import Warned
        from wearfiles.reading import read_jobs

        told: list[str] = []

        def tell(notice: str) -> None:
            """Remember a notice, and print it unless it is to be kept quiet."""
            told.append(notice)
            if isinstance(notice, Warned) or not quietly:
                notify(notice)

        instance = read_jobs(path, self.keywords, tell, default_objective)
        summary = instance.notes.summary
        was_told = any(summary.startswith(notice) for notice in told)
        if summary and not quietly and not was_told:
            notify(summary)
        return instance

    @property
    def keywords(self) -> dict[str, Any]:
        """The options as the keywords of ``wearsched.read``, with defaults for absent ones."""
        return _reading_keywords(**self.settings)

    @property
    def objective(self) -> str | None:
        """The objective that the option names, if it is given."""
        from wearcore.instance import checked_objective

        given = self.settings.get("objective")
        return None if given is None else checked_objective(given)

    @property
    def given_options(self) -> list[str]:
        """The options that are given and need a file to read, as they are typed."""
        names = (name for name, value in self.settings.items() if value and name != "objective")
        return [f"--{name.replace('_', '-')}" for name in names]

    @property
    def other_files(self) -> list[str | None]:
        """What the options name that may be an input file, and so must not be overwritten."""
        machines = self.keywords["machines"]
        return [
            machines if isinstance(machines, str) else None,
            *map(self.settings.get, ("shop", "changeover", "fit", "continue_from")),
        ]


JOBS_FILE_HELP = "The jobs: CSV, TSV, xlsx or JSON, or - for standard input."
JobsFile: TypeAlias = Annotated[str, Argument(metavar="FILE", help=JOBS_FILE_HELP)]


def _reading_keywords(
    *,
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What to minimise: tardiness, late-jobs, completion or makespan. By default, what "
            "the shop file or the jobs file says, or else tardiness.",
        ),
    ] = None,
    shop: Annotated[
        str | None,
        Option(
            metavar="FILE", help="A shop file from 'init'. Its keys stand for the next options."
        ),
    ] = None,
    machines: Annotated[
        str | None,
        Option(
            metavar="N|FILE",
            help="Number of identical machines, for a file with one time column. Or a table with "
            "columns such as machine, ready, performance, service and hours.",
        ),
    ] = None,
    wear_percent: Annotated[
        bool, Option("--wear-percent", help="Read a wear of 5.38 as 5.38%.")
    ] = False,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The workbook's sheet that holds the jobs.")
    ] = None,
    encoding: Annotated[
        str | None,
        Option(metavar="NAME", help="The text encoding, such as cp1250, if not the one detected."),
    ] = None,
    decimal: Annotated[
        str | None,
        Option(metavar="MARK", help="The decimal mark, point or comma, where 1,234 is unclear."),
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=HEADER",
            help="Say what a column is: job, due, time, piece-time, rate, quantity, cavities, "
            "scrap, setup, release, weight, priority, wear, wear-rate, wear-family, machine, "
            "machines, family, tool, copies, label or ignore. A unit may follow the role, as in "
            "time(min). May be repeated.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="HEADER=VALUE,...", help="Plan only these rows, as in status=open."),
    ] = None,
    priority: Annotated[
        list[str] | None,
        Option(metavar="VALUE=WEIGHT,...", help="Turn priorities into weights: high=3,low=1."),
    ] = None,
    start: Annotated[
        str | None,
        Option(metavar="WHEN", help='When the plan begins: "2027-03-01 08:00", or now. For dates.'),
    ] = None,
    hours: Annotated[
        list[str] | None,
        Option(metavar="SHIFT", help='Working time: "Mon-Fri 08:00-16:00". May be repeated.'),
    ] = None,
    closed: Annotated[
        list[str] | None,
        Option(metavar="DATE", help="A holiday, or a range FROM..TO. May be repeated."),
    ] = None,
    dates: Annotated[
        str | None,
        Option(metavar="ORDER", help="day-first, month-first or year-first, if 01/02 is unclear."),
    ] = None,
    changeover: Annotated[
        str | None,
        Option(
            metavar="TIME|FILE",
            help="The time for any change of family, such as 0:30, or a from-to matrix.",
        ),
    ] = None,
    fit: Annotated[
        str | None, Option(metavar="FILE", help="Take the wear from what 'fit' wrote.")
    ] = None,
    continue_from: Annotated[
        str | None,
        Option(
            metavar="PLAN",
            help="Take the machines' state at --start from this earlier plan: .xlsx or .csv. "
            "Running jobs stay first, and the rest is the initial schedule.",
        ),
    ] = None,
) -> dict[str, Any]:
    """Return the options as keywords of ``wearsched.read``. Only ``machines`` is converted."""
    return locals() | {"machines": machines and _count_or_path(machines)}


def _count_or_path(text: str) -> int | str:
    """Return the value of ``--machines`` as a number if it is one, or else as a file's name."""
    try:
        return int(text)
    except ValueError:
        return text


def with_reading_options(
    command: Callable[..., None], only: Collection[str] = ()
) -> Callable[..., None]:
    """Add the reading options to a command, which receives them as one argument, ``read``.

    ``only`` limits them to those named. One that the command declares itself is not added.
    """
    reading = inspect.signature(_reading_keywords).parameters
    declared = inspect.signature(command).parameters
    added = {name: reading[name] for name in only or reading if name not in declared}
    own = [parameter for parameter in declared.values() if parameter.name != "read"]

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        """Run the command, with the values of the added options gathered into a ``Reader``."""
        settings = {name: arguments.pop(name) for name in added}
        command(read=Reader(settings), **arguments)

    # Typer finds a command's options in its signature and its annotations.
    parameters = [*own, *added.values()]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {item.name: item.annotation for item in parameters}
    return with_options

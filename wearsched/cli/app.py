"""Assembles the commands into one application, with its first page of help and ``--version``."""

from typing import Annotated

import typer

from wearcore import __version__
from wearsched.cli.check import check
from wearsched.cli.compare import compare
from wearsched.cli.export import export
from wearsched.cli.fit import fit
from wearsched.cli.generate import generate
from wearsched.cli.init import init
from wearsched.cli.optima import optima
from wearsched.cli.solve import solve
from wearsched.cli.streams import print_result
from wearsched.cli.study import study
from wearsched.cli.template import template
from wearsched.cli.verify import verify

# The package of each library that --version names. highspy has the version of the HiGHS within it.
_LIBRARIES = {"HiGHS": "highspy", "Pyomo": "pyomo", "numba": "numba", "numpy": "numpy"}

# Plain help starts faster than rich's, and is never cut short on a narrow terminal.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    """Print the versions of wearsched, its libraries and Python, and exit, if that is wanted."""
    if wanted:
        import platform
        from importlib.metadata import version

        libraries = ", ".join(f"{name} {version(package)}" for name, package in _LIBRARIES.items())
        print_result(f"wearsched {__version__} ({libraries}, Python {platform.python_version()})")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Show the versions of wearsched and its solvers.",
        ),
    ] = False,
) -> None:
    """Schedule jobs on parallel machines that wear, with the least tardiness, and prove it.

    --objective minimises the late jobs, the total completion time or the makespan instead.

    \b
    To get started:
      wearsched solve --example       solve a small built-in example
      wearsched template jobs.xlsx    write a starter file to fill in
      wearsched init orders.csv       describe your own export, once, in shop.toml
      wearsched solve jobs.xlsx --out plan.xlsx --out plan.html

    \b
    A jobs file (CSV, xlsx or JSON) has a row for each job:
      job,due,p_Lathe,p_Mill,e_Lathe,e_Mill
      Shaft,18,8,9,5%,1.5%

    p_ is the job's time on that machine when fresh, and e_ the share of its speed that the
    machine loses by running the job. Each command has its own --help.
    """


_COMMANDS = solve, verify, check, init, fit, template, generate, export, compare, study, optima
for command in _COMMANDS:
    app.command()(command)

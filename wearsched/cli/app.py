"""The commands, and how the program ends."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from wearcore.errors import InputError
from wearsched.cli.generate import generate
from wearsched.cli.streams import tell, tolerate_any_encoding
from wearsched.cli.version import print_version

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

# Plain help starts faster than rich's, and is never cut short on a narrow terminal.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=print_version,
            is_eager=True,
            help="Show the versions of wearsched and its solvers.",
        ),
    ] = False,
) -> None:
    """Schedule jobs on parallel machines that wear, with the least tardiness, and prove it.

    \b
    To get started:
      wearsched solve --example       solve a small built-in example
      wearsched template jobs.xlsx    write a starter file to fill in
      wearsched solve jobs.xlsx --out plan.xlsx --out plan.html

    \b
    A jobs file (CSV, xlsx or JSON) has a row for each job:
      job,due,p_Lathe,p_Mill,e_Lathe,e_Mill
      Shaft,18,8,9,5%,1.5%

    p_ is the job's time on that machine when fresh, and e_ the share of its speed that the
    machine loses by running the job. See 'wearsched COMMAND --help' for more.
    """


for command in (generate,):
    app.command()(command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    tolerate_any_encoding()
    try:
        app(arguments, prog_name="wearsched")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)

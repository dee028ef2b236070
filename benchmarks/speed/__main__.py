"""The command line of the speed benchmarks, with one command for each module that it imports."""

import sys

import typer

from benchmarks.speed.books import books
from benchmarks.speed.grid import grid
from benchmarks.speed.hedge import hedge
from benchmarks.speed.known import known
from benchmarks.speed.mechanisms import mechanisms
from benchmarks.speed.peers import peers
from benchmarks.speed.positions import positions
from benchmarks.speed.shops import shops
from benchmarks.speed.startup import startup
from benchmarks.speed.warm_start import warm_start
from wearcore.errors import InputError

app = typer.Typer(
    help="Measure wearsched. Tables go to stdout as Markdown, and progress to stderr.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    warm_start,
    positions,
    known,
    grid,
    shops,
    books,
    mechanisms,
    peers,
    hedge,
    startup,
):
    app.command()(command)

if __name__ == "__main__":
    try:
        app(prog_name="python -m benchmarks.speed")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)

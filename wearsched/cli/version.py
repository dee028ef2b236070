"""``wearsched --version``."""

import typer

from wearcore import __version__
from wearsched.cli.streams import print_result

# highspy carries the version of the HiGHS that it contains.
LIBRARIES = {"HiGHS": "highspy", "Pyomo": "pyomo", "numba": "numba", "numpy": "numpy"}


def print_version(wanted: bool) -> None:
    if wanted:
        import platform
        from importlib.metadata import version

        libraries = ", ".join(f"{name} {version(package)}" for name, package in LIBRARIES.items())
        print_result(f"wearsched {__version__} ({libraries}, Python {platform.python_version()})")
        raise typer.Exit

"""The command line: one module a command, each importing heavy libraries only when it runs."""

import sys
from collections.abc import Sequence

from wearcore.errors import InputError
from wearsched.cli.interrupts import EXIT_INTERRUPTED
from wearsched.cli.streams import tell, tolerate_any_encoding

EXIT_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit."""
    try:
        from wearsched.cli.app import app

        tolerate_any_encoding()
        app(arguments, prog_name="wearsched")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)

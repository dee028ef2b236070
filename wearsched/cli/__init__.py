"""The command line. Each command has a module, and imports heavy libraries only when it runs."""

import atexit
import gc
import sys
from collections.abc import Sequence

from wearcore.errors import InputError
from wearsched.cli.interrupts import EXIT_INTERRUPTED
from wearsched.cli.streams import tell, tolerate_any_encoding

EXIT_BAD_INPUT = 2
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit. Bad input ends with its message, and no traceback."""
    # Loading the compiler makes a great many objects, and no garbage worth looking for.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # This skips the collection at exit too.
    try:
        from wearsched.cli.app import app

        tolerate_any_encoding()
        app(arguments, prog_name="wearsched")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)

"""Telling the user that the solver is being compiled, and whether that will be needed again."""

from wearsched.cli.streams import notify

_COMPILING = "compiling the solver for this computer."


class CompilingNotice:
    """Speaks once, and at the end takes its promise back if the result could not be saved."""

    def __init__(self) -> None:
        self._said = False
        self._promised = False

    def close(self) -> None:
        if self._promised and (setback := _setback()):
            notify(f"the compiled solver was not saved. {setback}")

    def say(self) -> None:
        if not self._said:
            setback = _setback()
            self._said, self._promised = True, setback is None
            notify(f"{_COMPILING} {setback or 'Later runs skip this step.'}")


def _setback() -> str | None:
    from wearcore.kernels.cache import why_not_kept

    if cause := why_not_kept():
        return f"Every run will compile it ({cause}). Set NUMBA_CACHE_DIR to a writable folder."
    return None

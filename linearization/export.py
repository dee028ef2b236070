"""A position model as an LP or MPS file."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import pyomo.environ  # noqa: F401  (registers the file writers)

from linearization.model import build_model
from wearcore.atomic import check_writable, write_atomically
from wearcore.errors import InputError
from wearcore.instance import Instance

# Not every reader knows the OBJSENSE section, and minimising is the default.
_WRITER_OPTIONS = {".lp": {}, ".mps": {"skip_objective_sense": True}}


def export_model(instance: Instance, path: str | PathLike[str], method: str = "compact") -> None:
    """Write the model of ``build_model``, as LP or MPS by the suffix of ``path``.

    Variables are named by index, as in ``x(3_0_11)``, so no job or machine name reaches the file.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITER_OPTIONS:
        raise InputError(f"{path}: a model file must end in {' or '.join(_WRITER_OPTIONS)}")
    check_writable(path)
    model = build_model(instance, method)
    with tempfile.TemporaryDirectory() as folder, _allowing_a_constant_objective():
        draft = Path(folder, f"model{suffix}")
        options = {"symbolic_solver_labels": True, **_WRITER_OPTIONS[suffix]}
        model.write(str(draft), io_options=options)
        write_atomically(path, draft.read_bytes())


@contextmanager
def _allowing_a_constant_objective() -> Iterator[None]:
    """All weights may be 0. Pyomo's MPS writer copes with that, but says so on stdout."""

    def is_news(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("Constant objective detected")

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_news)
    try:
        yield
    finally:
        logger.removeFilter(is_news)

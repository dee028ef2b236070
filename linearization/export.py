"""Writing a position model as an LP or MPS file, for any MILP solver to read."""

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np
import pyomo.environ  # noqa: F401  (registers the file writers)

from linearization.builder import Model
from linearization.model import build_model, is_model, name_objective
from wearcore.atomic import check_writable, write_atomically
from wearcore.errors import InputError
from wearcore.instance import Instance
from wearcore.notes import Warned
from wearcore.objective import with_completion_as_tardiness

# Not every reader knows the OBJSENSE section, and minimising is the default.
_WRITER_OPTIONS = {".lp": {}, ".mps": {"skip_objective_sense": True}}
# A start time multiplies a binary variable, in which a solver tolerates an error of 1e-6. So a
# start is dangerously far from time 0 beyond this many mean job times.
_FAR_JOB_TIMES = 1_000


def export_model(
    instance: Instance | Model,
    path: str | PathLike[str],
    method: str = "compact",
    *,
    notify: Callable[[str], None] | None = None,
) -> None:
    """Write the model of ``build_model``, as LP or MPS by the suffix of ``path``.

    ``instance`` may be such a model itself, which is then written as it stands.

    Variables are named by index, as in ``x(3_0_11)``, so no job or machine name reaches the file.
    If all work starts far from time 0, the file's times count from the first start. ``notify`` is
    told of that, and of starts so far apart that a solver's tolerances could hide tardiness.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITER_OPTIONS:
        raise InputError(f"{path}: a model file must end in {' or '.join(_WRITER_OPTIONS)}")
    check_writable(path)
    if isinstance(instance, Instance):
        # Due dates move with the origin of time, and so keep the total completion time the same.
        as_tardiness = with_completion_as_tardiness(instance)
        model = build_model(_near_time_zero(as_tardiness, notify or (lambda _: None)), method)
        name_objective(model, instance)
    elif is_model(instance):
        model = instance
    else:
        kind = type(instance).__name__
        raise InputError(f"export_model needs an Instance or a model from build_model, not {kind}")
    with tempfile.TemporaryDirectory() as folder, _silencing_constant_objective_warning():
        draft = Path(folder, f"model{suffix}")
        options = {"symbolic_solver_labels": True, **_WRITER_OPTIONS[suffix]}
        try:
            model.write(str(draft), io_options=options)
        except (KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"cannot write the model as {path}: {error}") from None
        write_atomically(path, draft.read_bytes())


def _near_time_zero(instance: Instance, notify: Callable[[str], None]) -> Instance:
    """Return the instance with its times counted from the first start, if that is far from 0.

    ``notify`` is told of such a shift, and is warned if some starts are still far from the first.
    """
    openings = np.maximum(instance.release[:, None], instance.ready)[instance.eligible]
    far = _FAR_JOB_TIMES * instance.processing.min(axis=1).mean()
    origin = float(openings.min())
    if origin <= far:
        origin = 0.0
    if openings.max() - origin > far:
        notify(
            Warned(
                f"some work cannot start until over {_FAR_JOB_TIMES:,} job times after the rest. "
                "At its usual tolerances a solver may report too low a total: evaluate its schedule"
            )
        )
    if not origin:
        return instance
    notify(f"the model's times count from {origin:.15g}, the first start. The total is the same")
    return instance.replace(
        due=instance.due - origin,
        release=np.maximum(0, instance.release - origin),
        ready=np.maximum(0, instance.ready - origin),
    )


@contextmanager
def _silencing_constant_objective_warning() -> Iterator[None]:
    """Silence Pyomo's message about a constant objective inside the block.

    The objective is constant if every job's weight is 0. Pyomo's MPS writer copes with that, but
    logs a warning, which would reach stdout.
    """

    def is_worth_logging(record: logging.LogRecord) -> bool:
        """Return whether a log record is about anything but a constant objective."""
        return not record.getMessage().startswith("Constant objective detected")

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_worth_logging)
    try:
        yield
    finally:
        logger.removeFilter(is_worth_logging)

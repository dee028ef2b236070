"""From a log to what it tells of each machine."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from wearcore.atomic import PathLike
from wearcore.notes import Warned
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import listed
from wearfiles.meaning.fitted import FIT_VERSION
from wearfiles.reading import read_log
from wearfiles.tables.hints import Pairs
from wearsched.fitting.machine import Curve, MachineFit


@dataclass(frozen=True, eq=False)
class Fit:
    """What a log tells, mostly by machine. None stands for what it cannot; ``warnings`` say why.

    Attributes:
        wear: By machine and then by family, the ``rate``: the share of performance lost in a
            standard hour. It has a 95% interval from ``low`` to ``high``, or else a ``reason``.
        overall: The same for all of a machine's families together.
        bias: A fresh machine's actual time over the standard.
        performance: The machine's level after its last job.
        variation: The coefficient of variation of what the fit does not explain.
        outliers: The rows that were left out as wild.
        finding: ``none`` where the log shows no wear, ``pooled`` where it does not show that the
            families differ, or else ``by family``.
        performance_interval: The ``low`` and ``high`` ends of a 95% interval.
        held_out: The test on ``jobs`` that the fit did not see: the typical error of the ``fit``,
            of the ``standard`` times and of those with a ``bias_only``, and whether the fit is
            clearly ``better`` than the standard times.
        doubted: Whether wear was found that this test does not bear out.
        last_day: The date of the machine's last row, as in ``2027-03-01``.
        untimed: The rows that were left out for want of a time.
    """

    wear: dict[str, dict[str, dict[str, Any]]]
    overall: dict[str, dict[str, Any]]
    bias: dict[str, float | None]
    performance: dict[str, float | None]
    variation: float | None
    outliers: list[dict[str, Any]]
    warnings: list[str]
    curves: dict[str, Curve] = field(repr=False)
    finding: dict[str, str | None] = field(default_factory=dict)
    performance_interval: dict[str, dict[str, float] | None] = field(default_factory=dict)
    held_out: dict[str, dict[str, Any] | None] = field(default_factory=dict)
    doubted: dict[str, bool] = field(default_factory=dict)
    last_day: dict[str, str | None] = field(default_factory=dict)
    untimed: list[int] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that ``--json`` prints, and that a shop file can name."""
        data = {key: value for key, value in vars(self).items() if key != "curves"}
        return {"format_version": FIT_VERSION, **data}


def fit(
    log: PathLike | Frame,
    *,
    column: Pairs = None,
    only: Pairs = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    notify: Callable[[str], None] | None = None,
) -> Fit:
    """Estimate each machine's wear from the jobs that it has run.

    The log is CSV, xlsx or a DataFrame, with the columns ``machine``, ``family``, ``standard``,
    ``actual`` and ``service``. Its rows are in running order, or have a ``start``. A ``start`` and
    an ``end`` may stand for the actual time, and times per piece take a ``quantity``. The keywords
    are those of ``read``. ``write_result`` saves the outcome as JSON, or as a chart.

    Raises:
        InputError: The log is unreadable, invalid or past a limit.
    """
    options = dict(locals())
    warnings: list[str] = []

    def tell(notice: str) -> None:
        if isinstance(notice, Warned):
            warnings.append(str(notice))
        if notify:
            notify(notice)

    histories, untimed = read_log(log, options, tell)
    machines = {name: MachineFit(history) for name, history in histories.items()}
    warnings += _machine_warnings(machines)
    outliers = [
        {"machine": name, **row} for name, machine in machines.items() for row in machine.outliers()
    ]
    days = {name: history.last_day for name, history in histories.items()}
    return Fit(
        wear={name: machine.wear for name, machine in machines.items()},
        overall={name: machine.overall for name, machine in machines.items()},
        bias={name: machine.bias for name, machine in machines.items()},
        performance={name: machine.performance for name, machine in machines.items()},
        variation=_variation(list(machines.values())),
        outliers=sorted(outliers, key=lambda row: row["row"]),
        warnings=warnings,
        curves={name: machine.curve for name, machine in machines.items()},
        finding={name: machine.finding for name, machine in machines.items()},
        performance_interval={name: each.performance_interval for name, each in machines.items()},
        held_out={name: machine.held_out for name, machine in machines.items()},
        doubted={name: machine.doubt() is not None for name, machine in machines.items()},
        last_day={name: day.isoformat() if day else None for name, day in days.items()},
        untimed=untimed,
    )


def _machine_warnings(machines: dict[str, MachineFit]) -> list[str]:
    """Return each warning once, after the names of all the machines that it holds for."""
    holders: dict[str, list[str]] = {}
    for name, machine in machines.items():
        for text in machine.warnings():
            holders.setdefault(text, []).append(name)
    return [
        f"machine{'s' * (len(names) > 1)} {listed(names, len(names))}: {text}"
        for text, names in holders.items()
    ]


def _variation(machines: list[MachineFit]) -> float | None:
    """Return the coefficient of variation of the noise, over all machines."""
    regressions = [machine.model.regression for machine in machines if machine.model]
    if not regressions:
        return None
    squares = sum(each.squares for each in regressions)
    spare_rows = sum(each.spare_rows for each in regressions)
    return math.sqrt(math.expm1(min(squares / spare_rows, 700)))

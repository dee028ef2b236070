"""The public function ``fit``, which reads a log, fits each machine and gathers the results.

A *log* is a table of the jobs that machines have run. It gives each job's *family*, its *standard*
(planned) and actual time, and whether the machine was serviced just before it. A machine's
*performance* is its speed, where 1 is fresh, and *wear* is the loss of that speed as it works.
"""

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
from wearfiles.tables.hints import KeyValueOption
from wearsched.fitting.machine import Curve, MachineFit
from wearsched.fitting.model import capped_expm1


@dataclass(frozen=True, eq=False)
class Fit:
    """The wear that a log shows.

    Each dictionary is keyed by the machine's name. None stands for a figure that the log cannot
    tell, and ``warnings`` say why.

    Attributes:
        wear: By machine and then by family, the ``rate``: the share of performance lost in a
            standard hour. It has a 95% interval from ``low`` to ``high``, or else a ``reason``.
        overall: The same for all of a machine's families together.
        bias: A fresh machine's actual time over the standard.
        performance: The machine's speed after its last job, where 1 is fresh.
        variation: How much times vary about the fit: their standard deviation over their mean.
        outliers: The rows that were left out because they lie far from the fit.
        warnings: What the log cannot tell, and each reason to doubt what it does.
        curves: The jobs and their fitted values, for the chart.
        finding: ``none`` where the log shows no wear, ``pooled`` where it does not show that the
            families differ, or else ``by family``.
        performance_interval: The ``low`` and ``high`` ends of the performance's 95% interval.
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
    column: KeyValueOption = None,
    only: KeyValueOption = None,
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
    options = {
        "column": column,
        "only": only,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
        "dates": dates,
    }
    warnings: list[str] = []

    def record_notice(notice: str) -> None:
        """Pass a notice from the reader on to the caller, and keep it if it is a warning."""
        if isinstance(notice, Warned):
            warnings.append(str(notice))
        if notify:
            notify(notice)

    histories, untimed = read_log(log, options, record_notice)
    machines = {name: MachineFit(history) for name, history in histories.items()}
    warnings += _machine_warnings(machines)
    outliers = [
        {"machine": name, **row} for name, machine in machines.items() for row in machine.outliers()
    ]
    last_days = {name: history.last_day for name, history in histories.items()}
    return Fit(
        wear={name: machine.wear for name, machine in machines.items()},
        overall={name: machine.overall for name, machine in machines.items()},
        bias={name: machine.bias for name, machine in machines.items()},
        performance={name: machine.performance for name, machine in machines.items()},
        variation=_pooled_variation(list(machines.values())),
        outliers=sorted(outliers, key=lambda row: row["row"]),
        warnings=warnings,
        curves={name: machine.curve for name, machine in machines.items()},
        finding={name: machine.finding for name, machine in machines.items()},
        performance_interval={name: each.performance_interval for name, each in machines.items()},
        held_out={name: machine.held_out for name, machine in machines.items()},
        doubted={name: each.held_out_warning() is not None for name, each in machines.items()},
        last_day={name: day.isoformat() if day else None for name, day in last_days.items()},
        untimed=untimed,
    )


def _machine_warnings(machines: dict[str, MachineFit]) -> list[str]:
    """Return each distinct warning once, led by the names of all the machines that it holds for."""
    names_by_text: dict[str, list[str]] = {}
    for name, machine in machines.items():
        for text in machine.warnings():
            names_by_text.setdefault(text, []).append(name)
    warnings = []
    for text, names in names_by_text.items():
        noun = "machines" if len(names) > 1 else "machine"
        warnings.append(f"{noun} {listed(names, len(names))}: {text}")
    return warnings


def _pooled_variation(machines: list[MachineFit]) -> float | None:
    """Return the coefficient of variation of the times about their fits, over all machines.

    Returns None if no machine has enough jobs for a fit.
    """
    regressions = [machine.model.regression for machine in machines if machine.model]
    if not regressions:
        return None
    squares = sum(regression.residual_squares for regression in regressions)
    degrees_of_freedom = sum(regression.residual_df for regression in regressions)
    # The regressions are of logarithms, so this is the formula for a lognormal distribution.
    return math.sqrt(capped_expm1(squares / degrees_of_freedom))

"""From a log to what it tells of each machine, and why it cannot tell the rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wearcore.arrays import Bools, Floats
from wearcore.atomic import PathLike
from wearcore.notes import Warned
from wearfiles.cells.frames import Frame
from wearfiles.cells.rows import listed, shown
from wearfiles.meaning.fitted import FIT_VERSION
from wearfiles.meaning.log_table import History
from wearfiles.reading import read_log
from wearfiles.tables.hints import Pairs
from wearsched.fitting.regression import BIAS, RATES, Regression, regress

_FEW, _NO_SERVICE = "too few rows", "no service in the log"
_TOGETHER = "it always runs together with another family"
_LEAST_ROWS = 3
# A family runs together with others if they explain all but this share of its hours, and all but
# one job's. Its rate then stands only if its interval is this narrow beside the machine's rate.
_ENTANGLED, _SHARP = 0.25, 0.1


class Curve(NamedTuple):
    """``fitted`` is actual over standard for each job, or None with too few rows."""

    history: History
    fitted: Floats | None
    wild: Bools


@dataclass(frozen=True, eq=False)
class Fit:
    """What a log tells. None stands for what it cannot, and ``warnings`` say why.

    ``wear`` goes by machine and then by family. Each has a ``rate``, the share of performance lost
    in a standard hour, with its 95% interval from ``low`` to ``high``, or else a ``reason``.
    ``overall`` has the same for all of a machine's families together. ``bias`` is a fresh machine's
    actual time over the standard, and ``performance`` its level after its last job. ``variation``
    is the coefficient of variation of the rest. ``outliers`` are the rows that were left out.
    """

    wear: dict[str, dict[str, dict[str, Any]]]
    overall: dict[str, dict[str, Any]]
    bias: dict[str, float | None]
    performance: dict[str, float | None]
    variation: float | None
    outliers: list[dict[str, Any]]
    warnings: list[str]
    curves: dict[str, Curve] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints, and that a shop file can name."""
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
    ``actual`` and ``service``. Its rows are in running order, or have a ``start``. The keywords
    are those of ``read``. ``write_result`` saves the outcome as JSON, or as a chart.

    Raises:
        InputError: The log is unreadable, invalid or past a limit.
    """
    options, warnings = dict(locals()), list[str]()

    def tell(notice: str) -> None:
        warnings.extend([str(notice)] * isinstance(notice, Warned))
        if notify:
            notify(notice)

    machines = {name: _Machine(each) for name, each in read_log(log, options, tell).items()}
    for name, machine in machines.items():
        warnings += [f"machine {shown(name)}: {gap}" for gap in machine.gaps()]
    models = [machine.model for machine in machines.values() if machine.model]
    spread = sum(model.squares for model in models) / (sum(m.spare_rows for m in models) or 1)
    outliers = [
        {"machine": name, **row} for name, machine in machines.items() for row in machine.outliers()
    ]
    return Fit(
        wear={name: machine.wear for name, machine in machines.items()},
        overall={name: machine.overall for name, machine in machines.items()},
        bias={name: machine.bias for name, machine in machines.items()},
        performance={name: machine.performance for name, machine in machines.items()},
        variation=math.sqrt(math.expm1(min(spread, 700))) if models else None,
        outliers=sorted(outliers, key=lambda row: row["row"]),
        warnings=warnings,
        curves={name: machine.curve for name, machine in machines.items()},
    )


class _Machine:
    def __init__(self, history: History) -> None:
        self._history, self._is_serviced = history, bool(history.serviced.any())
        by_family = regress(history, history.family)
        together = regress(history, 0 * history.family) if history.family.any() else by_family
        self._mean = float(together.best[RATES]) if together else 0.0
        # A job shows its wear only in the next, and not if a service comes between.
        shows = np.bincount(history.family[:-1], ~history.serviced[1:], len(history.families))
        self.wear = {
            name: self._rate(by_family, RATES + number, shows[number])
            for number, name in enumerate(history.families)
        }
        self.overall, self.model = self._rate(together, RATES, shows.sum()), by_family or together
        self._speeds_up = bool(
            together and together.free[RATES] < -1.5 * together.half_width(RATES) - 1e-9
        )
        self.bias: float | None = None
        self.performance: float | None = None
        self.curve = Curve(history, None, np.zeros(len(history.rows), np.bool_))
        if model := self.model:
            # The noise has a mean of 1, so that a time with its bias is a mean time.
            logs = (model.design @ model.best + model.noise**2 / 2).clip(-700, 700)
            self.curve = Curve(history, np.exp(logs[:-1]), ~model.kept)
            fresh = np.eye(len(model.best))[BIAS]
            if model.can_tell(fresh):
                self.bias = math.exp(min(model.best[BIAS] + model.noise**2 / 2, 700))
            for each in filter(None, (together, by_family)):
                now = each.design[-1] * (np.arange(len(each.best)) != BIAS)
                if self.bias and each.can_tell(now):
                    self.performance = math.exp(-now @ each.best)

    def _rate(self, model: Regression | None, column: int, rows: float) -> dict[str, Any]:
        unknown = dict.fromkeys(("rate", "low", "high"))
        if model is None or rows < _LEAST_ROWS:
            return unknown | {"reason": _FEW}
        half, hours = model.half_width(column), model.design[:, column]
        steps = np.diff(hours)
        if not model.can_tell(np.eye(len(model.best))[column]) or (
            model.own_spread(column) < min(_ENTANGLED * hours.std(), steps[steps > 0].mean())
            and half > _SHARP * self._mean + 1e-9
        ):
            return unknown | {"reason": _TOGETHER}
        best, free = model.best[column], model.free[column]
        ends = best, min(best, max(0.0, free - half)), max(best, free + half)
        return {key: 0.0 - math.expm1(-end) for key, end in zip(unknown, ends, strict=True)}

    def gaps(self) -> list[str]:
        lacking: dict[str, list[str]] = {}
        for family, each in self.wear.items():
            if "reason" in each:
                lacking.setdefault(each["reason"], []).append(family)
        texts = [
            f"cannot tell the wear of {listed(names)}: {why}" for why, names in lacking.items()
        ]
        if self._speeds_up:
            texts.append(
                "jobs get faster between services; if the newest row is first, add a start"
            )
        if self.performance is None:
            what = "its performance now" if self.bias else "its bias from its performance now"
            texts.append(f"cannot tell {what}: {_FEW if self._is_serviced else _NO_SERVICE}")
        return texts

    def outliers(self) -> list[dict[str, Any]]:
        history, fitted, wild = self.curve
        if fitted is None:
            return []
        columns = history.rows, history.standard, history.actual, fitted * history.standard
        rows = zip(*(column[wild].tolist() for column in columns), strict=True)
        return [
            dict(zip(("row", "standard", "actual", "fitted"), row, strict=True)) for row in rows
        ]

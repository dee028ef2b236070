"""Proved-optimal tardiness scheduling on unrelated parallel machines that wear as they work.

>>> import wearsched
>>> result = wearsched.solve(wearsched.example())
>>> result.status, round(result.total_tardiness, 6)
('optimal', 56.985849)

Only the names in ``__all__`` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wearsched.shadowing import check_not_shadowed

check_not_shadowed()

if TYPE_CHECKING:
    from benchmarks.comparison import compare
    from linearization.export import export_model
    from linearization.model import build_model, schedule_from_model
    from milp.result import Progress, Result
    from wearcheck.verdict import Verdict
    from wearcore import __version__
    from wearcore.errors import InputError, SizeError
    from wearcore.evaluation import Evaluation
    from wearcore.generator import generate
    from wearcore.instance import Instance
    from wearcore.risk import Risk
    from wearcore.schedule import Schedule
    from wearfiles import example, read, read_schedule, write
    from wearsched.api import solve, solve_model
    from wearsched.fitting import Fit, fit
    from wearsched.output.files import write_result
    from wearsched.output.gantt.chart import plot_gantt
    from wearsched.scoring import evaluate
    from wearsched.verifying import verify

__all__ = [
    "Evaluation",
    "Fit",
    "InputError",
    "Instance",
    "Progress",
    "Result",
    "Risk",
    "Schedule",
    "SizeError",
    "Verdict",
    "__version__",
    "build_model",
    "compare",
    "evaluate",
    "example",
    "export_model",
    "fit",
    "generate",
    "plot_gantt",
    "read",
    "read_schedule",
    "schedule_from_model",
    "solve",
    "solve_model",
    "verify",
    "write",
    "write_result",
]

# Each name is imported on first use, so that `wearsched --help` loads no numerical library.
_NAMES_BY_MODULE = {
    "benchmarks.comparison": ("compare",),
    "linearization.export": ("export_model",),
    "linearization.model": ("build_model", "schedule_from_model"),
    "milp.result": ("Progress", "Result"),
    "wearcheck.verdict": ("Verdict",),
    "wearcore": ("__version__",),
    "wearcore.errors": ("InputError", "SizeError"),
    "wearcore.evaluation": ("Evaluation",),
    "wearcore.risk": ("Risk",),
    "wearfiles": ("example", "read", "read_schedule", "write"),
    "wearcore.generator": ("generate",),
    "wearcore.instance": ("Instance",),
    "wearcore.schedule": ("Schedule",),
    "wearsched.api": ("solve", "solve_model"),
    "wearsched.output.files": ("write_result",),
    "wearsched.output.gantt.chart": ("plot_gantt",),
    "wearsched.fitting": ("Fit", "fit"),
    "wearsched.scoring": ("evaluate",),
    "wearsched.verifying": ("verify",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name on its first use, and keep it so that this is not called again."""
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                globals()[name] = getattr(import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'wearsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

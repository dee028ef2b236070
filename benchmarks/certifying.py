"""Writing a result's certificate, and checking it at once."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from milp.result import OPTIMALITY_GAP, Result
from wearcheck.limits import Budget, NotACertificate
from wearcheck.verdict import Verdict, check
from wearfiles.writing.certificate import certificate_bytes


@dataclass(frozen=True)
class Check:
    """What the checker said: the ``gap`` that is proved, or else the ``failure``."""

    runtime: float
    gap: float | None = None
    failure: str | None = None

    @property
    def certifies_optimum(self) -> bool:
        return self.gap is not None and self.gap <= OPTIMALITY_GAP


def certify(result: Result) -> tuple[bytes, Check]:
    """The compressed certificate, and the check of those very bytes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate.json.gz")
        data = certificate_bytes(path, result.evaluation, result.lower_bound, result.proof)
        path.write_bytes(data)
        began = time.perf_counter()
        try:
            verdict = check(path, Budget())
        except NotACertificate as error:
            verdict = Verdict(reason=str(error))
    gap = verdict.gap if verdict.valid else None
    return data, Check(time.perf_counter() - began, gap, verdict.reason)

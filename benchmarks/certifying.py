"""Writing the certificate of a solver's result, and having the independent checker check it."""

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
    """Holds the checker's answer, and the seconds that it took.

    A valid certificate has the relative ``gap`` that it proves. Any other has the reason for its
    ``failure``.
    """

    runtime: float
    gap: float | None = None
    failure: str | None = None

    @property
    def certifies_optimum(self) -> bool:
        """Whether the certificate is valid, with a gap small enough to count as optimal."""
        return self.gap is not None and self.gap <= OPTIMALITY_GAP


def certify(result: Result) -> tuple[bytes, Check]:
    """Return a result's certificate, compressed, and the outcome of checking those very bytes."""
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
